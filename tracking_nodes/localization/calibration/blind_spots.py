"""What a drive cannot show of a set-up, and how to drive instead."""

from collections.abc import Iterator

import numpy as np

from tracking_nodes.localization.beacon_map import BeaconMap, width_of
from tracking_nodes.localization.calibration import hypothesis as h
from tracking_nodes.localization.calibration.competition import Competition
from tracking_nodes.localization.calibration.findings import listed
from tracking_nodes.localization.calibration.gyro_check import turn_ratios

_LEAST_KEYFRAMES, _LEAST_TURNING = 8, 3.0
_LEAST_WIDTH = 0.2
"""Of the usual range: along a narrower path a beacon's mirror image fits nearly as well."""


def blind_spots(competition: Competition, beacon_map: BeaconMap) -> Iterator[str]:
    problem, fit, names = competition.problem, competition.best.fit, beacon_map.beacon_names
    sigma, counts = problem.settings.range_sigma, np.bincount(problem.beacons, fit.weights, len(names))
    if len(few := np.flatnonzero(counts < _LEAST_KEYFRAMES)):
        yield f"{listed(names[i] for i in few)} cannot be checked; drive at least 5 m in sight of each"
    usual = np.median(np.hypot(*(fit.beacons[problem.beacons, :2] - fit.path[problem.means["keyframe"], :2]).T))
    if (width := width_of(fit.path)) < _LEAST_WIDTH * usual:
        yield f"the path is only {width:.1f} m wide, which hides a moved beacon; drive loops through the whole room"
    free = competition.adding(competition.best, h.Fault(h.OFFSETS))
    if free and (vague := free.fit.offset_sigmas()[problem.heard].max()) > sigma:
        yield f"offsets under {2 * vague:.2f} m look like another place; drive close to the beacons, and between them"
    if not problem.has_odometry.any():
        yield "without odometry a mirrored map, the tags' order and the gyro are not checked; record it too"
    elif np.abs(fit.nodes["motion"]["turn"]).sum() < _LEAST_TURNING:
        yield "the robot hardly turns, which hides a mirrored map, the tags' mounts and the gyro; turn both ways"
    elif np.isfinite(problem.frames["gyro"]).any() and not len(turn_ratios(fit)):
        yield "the gyro was silent in every turn, so it is not checked"
