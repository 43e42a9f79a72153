"""The competition on a whole drive."""

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.occupancy import OccupancyMap
from tracking_nodes.localization.batch import run_filter
from tracking_nodes.localization.beacon_map import MOST_BEACONS, BeaconMap
from tracking_nodes.localization.calibration.competition import Competition
from tracking_nodes.localization.calibration.correction import Correction
from tracking_nodes.localization.calibration.fitting import Problem
from tracking_nodes.localization.calibration.keyframes import Keyframes, start_path
from tracking_nodes.localization.calibration.verdict import verdict_of
from tracking_nodes.localization.models import priors
from tracking_nodes.localization.modes import configure
from tracking_nodes.localization.multilateration import LEAST_RANGES
from tracking_nodes.localization.settings import FilterSettings

_MOST_FAULTS = 3
_FIRST_FIX_KEYFRAMES = 4
"""They keep all their ranges, or the first fix might come later."""
MOST_KEYFRAMES, _MOST_MEANS = 4000, 40_000
"""Of a longer drive the last so many count."""


def competition_on(
    events: Array, settings: FilterSettings, beacon_map: BeaconMap, walls: OccupancyMap | None, thorough: bool
) -> Competition | None:
    """It starts from the filter's path and verdict. None if the beacons are too few to contradict each other."""
    keyframes = Keyframes(settings, (MOST_KEYFRAMES, _MOST_MEANS))
    keyframes.add(events)
    # TDoA's clock takes up one beacon. Odometry makes up for it, well enough for a result that a person reads.
    for_clock = keyframes.has_clock and not (thorough and keyframes.frames["has_odometry"].any())
    if len(np.unique(keyframes.ranges["source"] % MOST_BEACONS)) <= LEAST_RANGES + for_clock:
        return None
    run = run_filter(events, settings, beacon_map, walls=walls)
    estimates, online = run.estimates, run.estimator
    path = start_path(keyframes.frames, np.column_stack([estimates["time"], estimates["pose"][:, :2]]), beacon_map)
    config = configure(settings, beacon_map, online.models)
    competition = Competition(
        Problem(keyframes.frames, keyframes.ranges, config, settings, beacon_map, path, online.sight)
    )
    competition.run(online.review.faults, _MOST_FAULTS, thorough)
    return competition


def mended(
    events: Array, settings: FilterSettings, beacon_map: BeaconMap, walls: OccupancyMap | None
) -> tuple[Array, Correction]:
    """The events as the best explanation corrects them. If that fits well, they are without the blocked ranges."""
    if settings.mode != "calibrating" or not (
        competition := competition_on(events, settings, beacon_map, walls, False)
    ):
        return events, Correction.none(beacon_map)
    verdict = verdict_of(competition).cautious()
    correction, fit = verdict.for_a_filter(), verdict.best.fit
    is_reliable = fit.noise < priors.CLEAN_NOISE and fit.problem.has_odometry.any()
    blocked = (
        is_reliable & fit.rejects(events) & (events["time"] > fit.problem.frames["end"][:_FIRST_FIX_KEYFRAMES].max())
    )
    return correction.corrected(events[~blocked]), correction
