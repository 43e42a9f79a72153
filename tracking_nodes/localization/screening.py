"""What the nodes and a replay refuse before any arithmetic."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from tracking_nodes.core.geometry import Array, Pose
from tracking_nodes.core.health import Health
from tracking_nodes.core.records import PoseEstimate, Ranges
from tracking_nodes.localization.beacon_map import BeaconMap

LONGEST_RANGE_M = 1e5
FARTHEST = 1e8
LATEST_S = 1e11
_FASTEST = 1e3


def is_sound(time: Any, pose: Any = (0.0, 0.0, 0.0)) -> Any:
    """Of numbers or of arrays; false for NaN too."""
    return (abs(time) < LATEST_S) & (abs(pose[0]) + abs(pose[1]) + abs(pose[2]) < FARTHEST)


def is_sound_range(time: Any, distance: Any) -> Any:
    return (abs(time) < LATEST_S) & (distance > 0) & (distance < LONGEST_RANGE_M)


def find_link(beacon: str, tag: str, beacon_map: BeaconMap, health: Health, number: int = 1) -> tuple[int, int] | None:
    """The indices of a beacon and a tag. If either is unknown, `number` ranges are counted as skipped."""
    link = beacon_map.beacon_index(beacon), beacon_map.tag_index(tag)
    if link[0] < 0:
        health.count("ranges to unknown beacons", number)
        health.warn(f"unknown {beacon[:40]}", f"beacon {beacon[:40]!r} is not on the map; add it to beacons")
    elif link[1] < 0:
        health.count("ranges from unknown listeners", number)
        health.warn(f"listener {tag[:40]}", f"listener {tag[:40]!r} has no place; add it to tags")
    else:
        return link
    return None


def screen_ranges(message: Ranges, beacon_map: BeaconMap, health: Health) -> Iterator[tuple[tuple[int, int], float]]:
    """Each usable range with its link; the others are counted."""
    for each in message.ranges:
        if not is_sound_range(message.time, each.range):
            health.count("invalid ranges")
        elif link := find_link(each.beacon, each.tag, beacon_map, health):
            yield link, each.range


def sound_twist(rate: float) -> float:
    """A speed or a turn rate, with zero for nonsense."""
    return rate if abs(rate) < _FASTEST else 0.0


def sound_twists(rates: Array) -> Array:
    return np.where(np.abs(rates) < _FASTEST, rates, 0.0)


def usable_covariance(pose: PoseEstimate, topic: str, sigmas: Pose, health: Health) -> Array | None:
    """The pose's covariance, with `sigmas` on each axis that has none. None if the pose itself is unusable."""
    if not is_sound(pose.time, pose.pose):
        health.count(f"invalid {topic} messages")
        return None
    covariance, variances = pose.covariance, np.diag(pose.covariance)
    sound = (variances > 1e-12) & (variances < 1e12)
    if sound.all() and np.abs(covariance).max() < 1e12:
        covariance = (covariance + covariance.T) / 2
        if np.linalg.eigvalsh(covariance / np.sqrt(np.outer(variances, variances)))[0] > 1e-9:
            return covariance
    health.warn(f"covariance {topic}", f"'{topic}' has no usable covariance; using the configured noise")
    defaults = np.square(sigmas)
    defaults[2] = math.tau**2 if variances[2] >= 1e12 else defaults[2]
    return np.diag(np.where(sound, variances, defaults))
