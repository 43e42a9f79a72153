"""A target at nearly constant velocity. States are (x, y, vx, vy)."""

import dataclasses

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.core.latest import is_finite
from tracking_nodes.core.records import LARGEST_VARIANCE, MAP_FRAME, UNKNOWN_VARIANCE, Track

_FARTHEST_M = 1e9


def as_track(time: float, state: Array, covariance: Array, source: str = "", frame: str = MAP_FRAME) -> Track:
    x, y, vx, vy = state.tolist()
    return Track(time, x, y, vx, vy, covariance, source, frame)


def state_of(track: Track) -> Array:
    return np.array([track.x, track.y, track.vx, track.vy])


def is_found(track: Track) -> bool:
    """Whether the tracker knows of a target. Without one, it reports the position as not measured."""
    return bool(track.covariance[0, 0] < UNKNOWN_VARIANCE)


def transition(elapsed: float) -> Array:
    return np.eye(4) + elapsed * np.eye(4, k=2)


def process_covariance(elapsed: float, density: float) -> Array:
    """For white acceleration of the given power spectral density (m²/s³)."""
    coupling = elapsed**2 / 2 * (np.eye(4, k=2) + np.eye(4, k=-2))
    return density * (np.diag([elapsed**3 / 3, elapsed**3 / 3, elapsed, elapsed]) + coupling)


def predicted(track: Track, elapsed: float, density: float) -> Track:
    """The track `elapsed` seconds on. Going back removes no uncertainty."""
    step = transition(elapsed)
    covariance = step @ track.covariance @ step.T + process_covariance(max(elapsed, 0.0), density)
    return as_track(track.time + elapsed, step @ state_of(track), covariance, track.source, track.frame)


def usable_track(track: Track, sigma: float, speed_sigma: float, health: Health) -> Track | None:
    """Another node's track with a covariance to compute with; the two sigmas stand in for blocks that say nothing."""
    if not is_finite(track) or np.abs(state_of(track)).max() > _FARTHEST_M:
        health.count("tracks that are not finite")
        return None
    covariance = np.clip(track.covariance, -LARGEST_VARIANCE, LARGEST_VARIANCE)
    if not (np.isfinite(covariance).all() and 0 < covariance[2, 2] + covariance[3, 3] < UNKNOWN_VARIANCE):
        covariance[2:], covariance[:, 2:] = 0, 0
        covariance[2:, 2:] = speed_sigma**2 * np.eye(2)
    if not covariance[:2, :2].any():
        health.warn("zero covariance", f"a track has a covariance of zero; assuming {sigma:g} m")
        covariance[:2, :2] = sigma**2 * np.eye(2)
    return dataclasses.replace(track, covariance=covariance)
