"""A sensor that gives the range and the bearing of whatever is in its view."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tracking_nodes.core.geometry import Pose, wrap
from tracking_nodes.core.settings import Settings, setting
from tracking_nodes.localization.sightings.records import Sighting


@dataclass(frozen=True)
class SightingSettings(Settings):
    """The defaults are like a radio with angle of arrival."""

    sighting_period: float = setting(0.25, "s", "between two looks", low=0.02, high=600)
    sighting_view: float = setting(math.tau, "rad", "the whole angle of view, centred ahead", low=0.01, high=7)
    sighting_reach: float = setting(10.0, "m", "how far it sees", low=0.1, high=1e4)
    sighting_range_noise: float = setting(0.05, "m", "standard deviation of its ranges", low=0, high=10)
    sighting_bearing_noise: float = setting(0.03, "rad", "standard deviation of its bearings", low=0, high=1)
    sighting_mount: float = setting(0.0, "rad", "an error of all its bearings", low=-1, high=1)
    sighting_mistakes: float = setting(0.01, "", "share of sightings that get another's name", low=0, high=1)


def sight(
    settings: SightingSettings, pose: Pose, targets: Mapping[str, Sequence[float]], random: np.random.Generator
) -> list[Sighting]:
    """One look from the true `pose` at targets (x, y) in the map. Nothing hides anything."""
    seen = []
    for name, (x, y, *_) in targets.items():
        distance, bearing = math.hypot(x - pose[0], y - pose[1]), wrap(math.atan2(y - pose[1], x - pose[0]) - pose[2])
        if distance <= settings.sighting_reach and abs(bearing) <= settings.sighting_view / 2:
            called = str(random.choice(list(targets))) if random.random() < settings.sighting_mistakes else name
            distance += random.normal(0, settings.sighting_range_noise)
            bearing += random.normal(settings.sighting_mount, settings.sighting_bearing_noise)
            seen.append(Sighting(called, distance, float(wrap(bearing))))
    return seen
