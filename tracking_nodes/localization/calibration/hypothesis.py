"""What may be wrong with a set-up. A fault changes it outright, or frees some of its numbers for the fit to find."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from tracking_nodes.core.geometry import Array, rotated
from tracking_nodes.localization.beacon_map import BeaconMap
from tracking_nodes.localization.calibration.correction import Correction
from tracking_nodes.localization.models import priors
from tracking_nodes.localization.settings import FilterSettings

SCALE, COMMON_OFFSET, OFFSETS = "scale", "common offset", "offsets"
MOVED, SWAPPED, HEIGHTS = "moved", "swapped", "heights"
TAGS_SWAPPED, TAGS_TURNED, MOUNT = "tags swapped", "tags turned", "mount"
"""TAGS_TURNED has 1 or −1 quarter turns as its subject, and with MOUNT all tags are shifted alike."""
MIRRORED, WHEELS, GYRO_TURNS = "mirrored", "wheels", "gyro's turns"
"""With WHEELS the odometry is of no use, and with GYRO_TURNS only its turns are wrong."""


class Fault(NamedTuple):
    """`subjects` index the beacons, or the tags."""

    kind: str
    subjects: tuple[int, ...] = ()


Faults = frozenset[Fault]


@dataclass
class Hypothesis:
    """A set-up, with the prior standard deviations of what is free in it: `place_sigmas` (n, 3) of each beacon."""

    setup: Correction
    place_sigmas: Array
    offset_sigma: float = 0.0
    bias_sigma: float = 0.0
    scale_sigma: float = 0.0
    mount_sigma: float = 0.0
    one_height: bool = False
    """Whether the beacons' heights scatter about a common one, which is not known."""
    kinds: set[str] = field(default_factory=set)


def hypothesis_of(faults: Iterable[Fault], given: Correction, settings: FilterSettings) -> Hypothesis:
    setup = replace(given, beacons=given.beacons.copy(), tags=given.tags.copy())
    found = Hypothesis(setup, np.zeros(setup.beacons.shape))
    for kind, subjects in sorted(faults):
        found.kinds.add(kind)
        if kind == SCALE:
            found.scale_sigma = settings.range_scale_sigma
            found.bias_sigma = max(found.bias_sigma, settings.range_bias_ratio * settings.range_sigma)
        elif kind in (COMMON_OFFSET, OFFSETS):
            found.bias_sigma = max(priors.ANTENNA_DELAY_M, priors.LEAST_FAULT_SIGMAS * settings.range_sigma)
            found.offset_sigma = found.bias_sigma * (kind == OFFSETS)
        elif kind == MOVED:
            found.place_sigmas[subjects, :2] = max(priors.MOVED_M, priors.LEAST_FAULT_SIGMAS * settings.range_sigma)
        elif kind == HEIGHTS:
            level = setup.tags[:, 2].mean()
            found.one_height = bool(np.abs(setup.beacons[:, 2] - level).max() < priors.HEIGHT_SIGMA_M)
            found.place_sigmas[:, 2] = priors.HEIGHT_SIGMA_M if found.one_height else priors.MOVED_M
            setup.beacons[:, 2] += found.one_height * priors.USUAL_HEIGHT_M
        elif kind == MOUNT:
            found.mount_sigma = priors.MOUNT_M
        elif kind == TAGS_TURNED:
            setup.tags[:, :2] = rotated(setup.tags, subjects[0] * math.pi / 2)
        elif kind in (SWAPPED, TAGS_SWAPPED):
            places = setup.beacons if kind == SWAPPED else setup.tags
            places[list(subjects)] = places[list(subjects[::-1])]
    found.setup = replace(setup, mirrored=MIRRORED in found.kinds)
    return found


def named(faults: Faults, beacon_map: BeaconMap) -> str:
    names = {MOVED: beacon_map.beacon_names, SWAPPED: beacon_map.beacon_names, TAGS_SWAPPED: beacon_map.tag_names}
    parts = (
        " ".join([*(names[kind][i] for i in subjects if kind in names), kind]) for kind, subjects in sorted(faults)
    )
    return " and ".join(parts) or "sound"
