"""Estimates from other nodes, made safe to compute with."""

import dataclasses
import math

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.core.latest import is_finite
from tracking_nodes.core.records import UNKNOWN_VARIANCE, Track
from tracking_nodes.network.records import Belief
from tracking_nodes.network.sensors import FARTHEST_M

MOST_SAMPLES = 4096


def state_of(track: Track) -> Array:
    return np.array([track.x, track.y, track.vx, track.vy])


def is_found(track: Track) -> bool:
    """Whether a network tracker knows of a target. Without one, it reports the position as not measured."""
    return bool(track.covariance[0, 0] < UNKNOWN_VARIANCE)


def usable_track(track: Track, sigma: float, speed_sigma: float, health: Health) -> Track | None:
    """The track with a covariance that can be used; `sigma` and `speed_sigma` stand in for blocks that say nothing."""
    if not is_finite(track) or np.abs(state_of(track)).max() > FARTHEST_M:
        health.count("tracks that are not finite")
        return None
    covariance = np.clip(track.covariance, -1e18, 1e18)
    if not (np.isfinite(covariance).all() and 0 < covariance[2, 2] + covariance[3, 3] < UNKNOWN_VARIANCE):
        covariance[2:], covariance[:, 2:] = 0, 0
        covariance[2:, 2:] = speed_sigma**2 * np.eye(2)
    if not covariance[:2, :2].any():
        health.warn("zero covariance", f"a track has a covariance of zero; assuming {sigma:g} m")
        covariance[:2, :2] = sigma**2 * np.eye(2)
    return dataclasses.replace(track, covariance=covariance)


def usable_belief(belief: Belief, health: Health) -> Belief | None:
    weights = belief.weights
    if (
        0 < len(weights) == len(belief.states) <= MOST_SAMPLES
        and math.isfinite(belief.time)
        and (np.abs(belief.states) < FARTHEST_M).all()
        and 0 <= weights.min() <= weights.max() < 1e300
        and weights.any()
        and all(0 <= each <= 1 for each in (belief.presence, *belief.doubts.values()))
    ):
        return belief
    health.count(f"beliefs that are not finite, not consistent or past {MOST_SAMPLES} samples")
    return None
