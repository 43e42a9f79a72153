"""The paper's tracker (section 6): a fix from each snapshot, then a Kalman filter with white-noise acceleration."""

import copy

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.records import UNKNOWN_VARIANCE, Track
from tracking_nodes.network.estimator import Snapshot, TrackerSettings
from tracking_nodes.network.fixes import centroid_fix, likeliest_fix
from tracking_nodes.network.sensors import Network
from tracking_nodes.network.tracks import is_found, state_of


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
        step, self.time = time - self.time, time
        motion, noise = _motion(step, self.settings.acceleration_noise)
        self._state = motion @ self._state
        self._covariance = motion @ self._covariance @ motion.T + noise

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
        observe = np.eye(2, 4) + (snapshot.time - self.time) * np.eye(2, 4, k=2)
        cross = self._covariance @ observe.T
        shrink = cross @ np.linalg.inv(np.eye(2) + information @ observe @ cross)
        gain = shrink @ information
        keep = np.eye(4) - gain @ observe
        self._state = self._state + gain @ (fix - observe @ self._state)
        self._covariance = keep @ self._covariance @ keep.T + gain @ shrink.T

    def track(self) -> Track:
        x, y, vx, vy = self._state.tolist()
        return Track(self.time, x, y, vx, vy, self._covariance, "network_kalman")

    def belief(self) -> None:
        """A Gaussian is all in its track."""

    def _fix(self, positions: Array, detected: Array) -> Array | None:
        if self.settings.snapshot_fix == "centroid":
            return centroid_fix(positions, detected)
        return likeliest_fix(self._model, positions, detected)


def _motion(step: float, acceleration_noise: float) -> tuple[Array, Array]:
    """The transition matrix and the process noise over `step` seconds."""
    coupling = step**2 / 2 * (np.eye(4, k=2) + np.eye(4, k=-2))
    noise = acceleration_noise * (np.diag(2 * [step**3 / 3] + 2 * [step]) + coupling)
    return np.eye(4) + step * np.eye(4, k=2), noise


def smoothed(tracks: list[Track], acceleration_noise: float) -> list[Track]:
    """Either tracker's estimates, each improved by the later ones (Rauch-Tung-Striebel).

    Nothing is carried back across a restart, or to or from a time when the target was not found.
    """
    result = tracks[-1:]
    for track in reversed(tracks[:-1]):
        later = result[-1]
        if later.time >= track.time and is_found(track) and is_found(later):
            motion, noise = _motion(later.time - track.time, acceleration_noise)
            predicted = motion @ track.covariance @ motion.T + noise
            gain = track.covariance @ motion.T @ np.linalg.pinv(predicted)
            x, y, vx, vy = (state_of(track) + gain @ (state_of(later) - motion @ state_of(track))).tolist()
            covariance = track.covariance + gain @ (later.covariance - predicted) @ gain.T
            track = Track(track.time, x, y, vx, vy, covariance, track.source)
        result.append(track)
    return result[::-1]
