"""A whole log through the pose filter: the events that the node would make of it, all at once."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from tracking_nodes.core.clocks import stamped
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.core.occupancy import OccupancyMap
from tracking_nodes.core.records import Odometry, Ranges
from tracking_nodes.core.tdoa import TDOA_TOPIC
from tracking_nodes.localization import events as e
from tracking_nodes.localization.beacon_map import BeaconMap
from tracking_nodes.localization.bulk_intake import events_at_once
from tracking_nodes.localization.calibration.monitor import MonitoredEstimator
from tracking_nodes.localization.fixes import Fixer
from tracking_nodes.localization.intake import Intake
from tracking_nodes.localization.log import EXTERNAL_POSE, RangeLog
from tracking_nodes.localization.settings import CalibratedSettings, FilterSettings, FixSettings

_LONGEST_PAUSE_S = 600.0


@dataclass(frozen=True)
class FilterRun:
    """`ranges` are the events that the filter weighed, and `outcomes` has an `Outcome` for each."""

    estimates: Array
    ranges: Array
    outcomes: Array
    estimator: MonitoredEstimator


def run_filter(
    events: Array,
    settings: FilterSettings,
    beacon_map: BeaconMap,
    health: Health | None = None,
    walls: OccupancyMap | None = None,
    reviews: bool = True,
) -> FilterRun:
    """The ranges get the `range_sigma` of these settings. Without `reviews` the set-up is taken as it is given."""
    estimator, events = MonitoredEstimator(settings, beacon_map, health or Health()), e.joined([events])
    estimator.reviews &= reviews
    if walls:
        estimator.use_walls(walls)
    ranges = np.flatnonzero(e.is_range(events))
    events["serial"][ranges], events["sigma"][ranges] = np.arange(len(ranges)), settings.range_sigma
    outcomes = e.Outcome.zeros(len(ranges))
    estimates = estimator.feed(events, outcomes)
    estimator.report()
    weighed = outcomes["sequence"] > 0
    return FilterRun(estimates, events[ranges[weighed]], outcomes[weighed], estimator)


def log_events(log: RangeLog, settings: FilterSettings, beacon_map: BeaconMap, health: Health) -> Array:
    """The events in order of arrival, made as the node makes them."""
    events = events_at_once(log, settings, beacon_map, health)
    return events_in_turn(log, settings, beacon_map, health) if events is None else events


def events_in_turn(log: RangeLog, settings: FilterSettings, beacon_map: BeaconMap, health: Health) -> Array:
    intake = Intake(settings, beacon_map, health)
    intake.imu_mount = log.imu_mount
    handlers: dict[str, Callable[[Any], list[e.Row]]] = {
        "odom": intake.odometry,
        "ranges": intake.ranges,
        TDOA_TOPIC: intake.differences,
        "sightings": intake.sightings,
        "initialpose": intake.given_pose,
        EXTERNAL_POSE: partial(intake.measured_pose, e.EXTERNAL_POSE),
        "imu": intake.imu,
        **{sensor.topic: partial(intake.added, sensor) for sensor in intake.sensors},
    }
    if settings.mode == "fix":
        handlers |= _through_fixes(intake)

    def rows() -> Iterator[e.Row]:
        for arrival, topic, record in log.events():
            yield from handlers[topic](stamped(record, arrival, topic, health))

    return e.events_of(rows())


def _through_fixes(intake: Intake) -> dict[str, Callable[[Any], list[e.Row]]]:
    """The ranges go to what a `cricket_fix` node with its default window would do."""
    fixer = Fixer(
        FixSettings(**{name: getattr(intake.settings, name) for name in vars(CalibratedSettings())}),
        intake.beacon_map,
        intake.health,
    )

    def on_odometry(message: Odometry) -> list[e.Row]:
        if rows := intake.odometry(message):
            fixer.add_odometry(message)
        return rows

    def on_ranges(message: Ranges) -> list[e.Row]:
        return intake.measured_pose(e.FIX, fix) if (fix := fixer.add_ranges(message)) else []

    return {"odom": on_odometry, "ranges": on_ranges, "sightings": lambda message: [], TDOA_TOPIC: lambda message: []}


def ordered_runs(events: Array, settings: FilterSettings) -> list[Array]:
    """The events cut where the clock jumps, and each part put in order of time, as if nothing had been late."""
    pacing = events["kind"] == (e.ODOMETRY if (events["kind"] == e.ODOMETRY).any() else e.TICK)
    steps = np.diff(events["time"][pacing])
    jumps = (steps < -settings.rewind_window - settings.odometry_timeout) | (steps > _LONGEST_PAUSE_S)
    cuts, runs = np.flatnonzero(pacing)[1:][jumps], []
    for run, paced in zip(np.split(events.copy(), cuts), np.split(pacing, cuts), strict=True):
        if paced.sum() > 2:
            times, given = run["time"][paced], run["kind"] == e.GIVEN_POSE
            run["time"][given] = times[np.cumsum(paced)[given].clip(max=len(times) - 1)]
            run = run[np.abs(run["time"] - run["time"].clip(times.min(), times.max())) < _LONGEST_PAUSE_S]
            runs.append(run[np.lexsort((run["kind"], run["time"]))])
    return runs
