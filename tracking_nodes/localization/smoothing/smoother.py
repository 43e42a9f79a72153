"""The whole path at once, with the calibration, the noise and the outliers.

The filter runs first. It gives the path to start from, and says which motion model holds when.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.core.occupancy import OccupancyMap
from tracking_nodes.localization.beacon_map import BeaconMap
from tracking_nodes.localization.calibration.correction import Correction
from tracking_nodes.localization.calibration.whole_log import mended
from tracking_nodes.localization.estimator import Calibration, PoseEstimator
from tracking_nodes.localization.events import GIVEN_POSE, MEASUREMENT, Outcome, is_range, spaced_ranges
from tracking_nodes.localization.filter.memory import Step
from tracking_nodes.localization.relative.choice import follows_tag
from tracking_nodes.localization.settings import FilterSettings
from tracking_nodes.localization.smoothing.stretch import Stretch

_SHORTEST_PERIOD_S = 0.04
"""Faster ranges of one link repeat each other, and are left out."""
_MOST_RANGES = 400_000


@dataclass(frozen=True)
class Smoothed:
    """`estimates` are `Estimate`s, at the times of the filter's."""

    estimates: Array
    calibration: Calibration


def smooth(
    events: Array,
    settings: FilterSettings,
    beacon_map: BeaconMap,
    walls: OccupancyMap | None = None,
    reviews: bool = True,
) -> Smoothed:
    """Of events in order of time. A given pose begins a new stretch, which is smoothed by itself."""
    if follows_tag(events, settings, beacon_map):
        from tracking_nodes.localization.relative.smoother import smooth_tag

        return Smoothed(*smooth_tag(thinned(events), settings, beacon_map))
    events, correction = thinned(events), Correction.none(beacon_map)
    if reviews:
        events, correction = mended(events, settings, beacon_map, walls)
    estimates, stretches = stretches_of(events, settings, beacon_map)
    calibration, longest = {}, 0
    for stretch in stretches:
        stretch.solve()
        stretch.write(estimates)
        if len(stretch.times) > longest:
            calibration, longest = stretch.calibration(), len(stretch.times)
    return Smoothed(correction.doubted(estimates), correction.added_to(calibration))


def stretches_of(events: Array, settings: FilterSettings, beacon_map: BeaconMap) -> tuple[Array, Iterator[Stretch]]:
    """The filter's estimates, and what it leaves to be smoothed. The events get serials."""
    estimator = PoseEstimator(settings, beacon_map, Health())
    measured = events["kind"] == MEASUREMENT
    events["serial"][measured] = np.arange(measured.sum())
    starts = 2 * (2 + int(np.count_nonzero(events["kind"] == GIVEN_POSE)))  # each may add two steps
    outcomes, steps = Outcome.zeros(measured.sum()), Step.zeros(len(np.unique(events["time"])) + starts)
    estimates = estimator.feed(events, outcomes, steps)
    steps = steps[: estimator.memory["steps"]]
    order = np.argsort(outcomes["sequence"])[np.count_nonzero(outcomes["sequence"] == 0) :]
    measurements, outcomes = events[measured][order], outcomes[order]

    def stretch(first: int, end: int) -> Stretch:
        own = (outcomes["step"] > first) & (outcomes["step"] <= end)
        return Stretch(estimator, steps[first:end], measurements[own], outcomes[own], first)

    firsts = np.flatnonzero(steps["starts"]).tolist()
    return estimates, map(stretch, firsts, [*firsts[1:], len(steps)])


def thinned(events: Array, most_ranges: int = _MOST_RANGES) -> Array:
    ranges = np.flatnonzero(is_range(events))
    time, source = events["time"][ranges], events["source"][ranges]
    period = max(
        _SHORTEST_PERIOD_S, len(np.unique(source)) * np.ptp(time) / most_ranges if len(ranges) > most_ranges else 0
    )
    return spaced_ranges(events, (events["time"] - (time[0] if len(time) else 0)) / period)
