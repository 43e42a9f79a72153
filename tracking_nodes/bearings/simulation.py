"""A bearing sensor and its faults (section 2.3 of Hernandez, with misses and false bearings added)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tracking_nodes.bearings.measurement import UNLIMITED_M
from tracking_nodes.core.geometry import Pose, wrap
from tracking_nodes.core.settings import Settings, setting


@dataclass(frozen=True)
class BearingSensorSettings(Settings):
    bearing_sigma: float = setting(0.02, "rad", "standard deviation of a bearing", low=1e-6, high=0.5)
    blind_range: float = setting(0.5, "m", "a nearer target is not seen", low=0)
    bearing_reach: float = setting(UNLIMITED_M, "m", "a farther target is not seen", low=0)
    bearing_detection: float = setting(0.9, "", "probability of detecting a target beyond it", low=0.01, high=1)
    false_bearings: float = setting(0.05, "", "share of bearings that point anywhere", low=0, high=0.9)


def measure_bearing(
    sensor: Pose, target: Sequence[float], settings: BearingSensorSettings, random: np.random.Generator
) -> float | None:
    """The bearing from the sensor's heading, in radians; None if it sees nothing."""
    dx, dy = target[0] - sensor[0], target[1] - sensor[1]
    noise, (detection, falsity, anywhere) = random.normal(0, settings.bearing_sigma), random.random(3).tolist()
    if (
        not settings.blind_range < math.hypot(dx, dy) <= settings.bearing_reach
        or detection >= settings.bearing_detection
    ):
        return None
    return wrap(math.tau * anywhere if falsity < settings.false_bearings else math.atan2(dy, dx) - sensor[2] + noise)
