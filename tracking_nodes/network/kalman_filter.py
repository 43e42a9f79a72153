"""The paper's tracker (section 6): a fix from each snapshot, then a Kalman filter with white-noise acceleration."""

import copy

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.records import UNKNOWN_VARIANCE, Track
from tracking_nodes.core.tracks import as_track, is_found, predicted, state_of, transition
from tracking_nodes.network.estimator import Snapshot, TrackerSettings
from tracking_nodes.network.position_estimators import centroid_fix, maximum_likelihood_fix
from tracking_nodes.network.sensors import Network


class KalmanTracker:
    """Each fix is weighted by the Fisher information at it. A snapshot without a detection gives none."""

    def __init__(self, network: Network, settings: TrackerSettings, time: float, cue: Track | None) -> None:
        self.network, self.settings, self.time = network, settings, time
        self._model = settings.binary_model()
        if cue is None:
            self._state = np.array([*(network.low + network.high) / 2, 0, 0])
            self._covariance = np.diag(2 * [UNKNOWN_VARIANCE] + 2 * [settings.typical_speed**2])
        else:
            self._state, self._covariance = state_of(cue), cue.covariance

    def fork(self) -> "KalmanTracker":
        return copy.copy(self)

    def predict(self, time: float) -> None:
        ahead = predicted(self.track(), time - self.time, self.settings.acceleration_noise)
        self.time, self._state, self._covariance = time, state_of(ahead), ahead.covariance

    def update(self, snapshot: Snapshot) -> None:
        positions = self.network.positions[snapshot.sensors]
        fix = self._fix(positions, snapshot.detected)
        if fix is None:
            return
        if self.settings.fix_information == "conditioned":
            information = self._model.conditioned_information(fix - positions)
        else:
            information = self._model.information(fix - positions).sum(axis=0)
        # Written with the information, not its inverse, which sensors in one line do not have.
        jacobian = transition(snapshot.time - self.time)[:2]
        cross_covariance = self._covariance @ jacobian.T
        # The gain is this times the information, and the Joseph form's K R Kᵀ is the gain times its transpose.
        factor = cross_covariance @ np.linalg.inv(np.eye(2) + information @ jacobian @ cross_covariance)
        gain = factor @ information
        i_minus_kh = np.eye(4) - gain @ jacobian
        self._state = self._state + gain @ (fix - jacobian @ self._state)
        self._covariance = i_minus_kh @ self._covariance @ i_minus_kh.T + gain @ factor.T

    def track(self) -> Track:
        return as_track(self.time, self._state, self._covariance, "network_kalman")

    def belief(self) -> None:
        """None, since the track holds all of a Gaussian."""

    def _fix(self, positions: Array, detected: Array) -> Array | None:
        if self.settings.snapshot_fix == "centroid":
            return centroid_fix(positions, detected)
        return maximum_likelihood_fix(self._model, positions, detected)


def smoothed(tracks: list[Track], acceleration_noise: float) -> list[Track]:
    """Either tracker's estimates, each improved by the later ones (Rauch-Tung-Striebel).

    Nothing is carried back across a restart, or to or from a time when the target was not found.
    """
    result = tracks[-1:]
    for track in reversed(tracks[:-1]):
        later = result[-1]
        if later.time >= track.time and is_found(track) and is_found(later):
            ahead = predicted(track, later.time - track.time, acceleration_noise)
            gain = track.covariance @ transition(later.time - track.time).T @ np.linalg.pinv(ahead.covariance)
            state = state_of(track) + gain @ (state_of(later) - state_of(ahead))
            covariance = track.covariance + gain @ (later.covariance - ahead.covariance) @ gain.T
            track = as_track(track.time, state, covariance, track.source)
        result.append(track)
    return result[::-1]
