"""The whole path at once, with the calibration, the noise and the outliers.

The filter runs first. It gives the path to start from, and says which motion model holds when.
"""

from dataclasses import dataclass

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.localization.beacon_map import BeaconMap
from tracking_nodes.localization.estimator import Calibration, PoseEstimator
from tracking_nodes.localization.events import GIVEN_POSE, MEASUREMENT, Outcome, is_range
from tracking_nodes.localization.filter.memory import Step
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


def smooth(events: Array, settings: FilterSettings, beacon_map: BeaconMap) -> Smoothed:
    """Of events in order of time. A given pose begins a new stretch, which is smoothed by itself."""
    events, estimator = _thinned(events), PoseEstimator(settings, beacon_map, Health())
    measured = events["kind"] == MEASUREMENT
    events["serial"][measured] = np.arange(measured.sum())
    starts = 2 * (2 + int(np.count_nonzero(events["kind"] == GIVEN_POSE)))  # each may add two steps
    outcomes, steps = Outcome.zeros(measured.sum()), Step.zeros(len(np.unique(events["time"])) + starts)
    estimates = estimator.feed(events, outcomes, steps)
    steps = steps[: estimator.memory["steps"]]
    order = np.argsort(outcomes["sequence"])[np.count_nonzero(outcomes["sequence"] == 0) :]
    measurements, outcomes = events[measured][order], outcomes[order]

    calibration, longest = {}, 0
    firsts = np.flatnonzero(steps["starts"]).tolist()
    for first, end in zip(firsts, [*firsts[1:], len(steps)], strict=False):
        own = (outcomes["step"] > first) & (outcomes["step"] <= end)
        stretch = Stretch(estimator, steps[first:end], measurements[own], outcomes[own], first)
        stretch.solve()
        stretch.write(estimates[np.searchsorted(estimates["time"], steps["time"][first]) :])
        if end - first > longest:
            calibration, longest = stretch.calibration(), end - first
    return Smoothed(estimates, calibration)


def _thinned(events: Array) -> Array:
    ranges = np.flatnonzero(is_range(events))
    time, source = events["time"][ranges], events["source"][ranges]
    period = max(
        _SHORTEST_PERIOD_S, len(np.unique(source)) * np.ptp(time) / _MOST_RANGES if len(ranges) > _MOST_RANGES else 0
    )
    slots = ((time - time[:1]) / period).astype(np.int64) * (source.max(initial=0) + 1) + source
    return np.delete(events, np.delete(ranges, np.unique(slots, return_index=True)[1]))
