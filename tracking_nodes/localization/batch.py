"""A whole log through the pose filter: the events that the node would make of it, all at once."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from tracking_nodes.core.clocks import ClockOffset, clock_tolerance, is_unstamped, warn_unstamped
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.core.records import Odometry, PoseEstimate, Range, Ranges
from tracking_nodes.localization import state as s
from tracking_nodes.localization.beacon_map import BeaconMap
from tracking_nodes.localization.estimator import PoseEstimator
from tracking_nodes.localization.fixes import Fixer
from tracking_nodes.localization.screening import find_link, is_sound, is_sound_range, pose_events
from tracking_nodes.localization.settings import FilterSettings, FixSettings

_LONGEST_PAUSE_S = 600.0


class Log(Protocol):
    """Structured arrays in order of arrival; `order` numbers the messages across the three."""

    @property
    def odometry(self) -> Array: ...
    @property
    def ranges(self) -> Array: ...
    @property
    def initial_poses(self) -> Array: ...


@dataclass(frozen=True)
class FilterRun:
    """`outcomes` has a row for each of `ranges`, which are events; it is NaN where the filter did not weigh one."""

    estimates: Array
    ranges: Array
    outcomes: Array
    estimator: PoseEstimator


def run_filter(
    events: Array, settings: FilterSettings, beacon_map: BeaconMap, health: Health | None = None
) -> FilterRun:
    estimator = PoseEstimator(settings, beacon_map, health or Health())
    ranges = events[events[:, s.KIND] == s.RANGE]
    outcomes = np.full((int(ranges[:, s.SERIAL].max(initial=-1)) + 1, s.OUTCOME_WIDTH), np.nan)
    estimates = estimator.feed(np.require(events, requirements=("C", "W")), outcomes)
    estimator.report()
    return FilterRun(estimates, ranges, outcomes[ranges[:, s.SERIAL].astype(int)], estimator)


def log_events(log: Log, settings: FilterSettings, beacon_map: BeaconMap, health: Health) -> Array:
    """The events in order of arrival, screened and with their stamps repaired."""
    odometry, odometry_order = _odometry_events(log.odometry, health)
    measured, order = _range_events(log.ranges, beacon_map, health)
    if settings.mode == "fix":
        measured, order = _fix_events(odometry, odometry_order, measured, order, settings, beacon_map, health)
    measured, order = _on_odometry_clock(measured, order, odometry, odometry_order, settings, health)
    ends = np.flatnonzero(np.diff(order, append=-1))
    ticks = _events(measured[ends, s.TIME], s.TICK)
    parts, orders = [odometry, measured, ticks], [odometry_order, order, order[ends]]
    for row in log.initial_poses:
        pose = PoseEstimate(row["time"], row["x"], row["y"], row["yaw"], row["covariance"].reshape(3, 3))
        if given := pose_events(pose, s.GIVEN_POSE, settings.range_sigma, health):
            parts.append(np.array(given))
            orders.append(np.array([row["order"]]))
    return np.vstack(parts)[np.argsort(np.concatenate(orders), kind="stable")]


def ordered_runs(events: Array, settings: FilterSettings) -> list[Array]:
    """The events cut where the clock jumps, and each part put in order of time, as if nothing had been late."""
    pacing = events[:, s.KIND] == (s.ODOMETRY if (events[:, s.KIND] == s.ODOMETRY).any() else s.TICK)
    steps = np.diff(events[pacing, s.TIME])
    jumps = (steps < -settings.rewind_window - settings.odometry_timeout) | (steps > _LONGEST_PAUSE_S)
    cuts, runs = np.flatnonzero(pacing)[1:][jumps], []
    for run, paced in zip(np.split(events.copy(), cuts), np.split(pacing, cuts), strict=True):
        if paced.sum() > 2:
            times, given = run[paced, s.TIME], run[:, s.KIND] == s.GIVEN_POSE
            run[given, s.TIME] = times[np.cumsum(paced)[given].clip(max=len(times) - 1)]
            run = run[np.abs(run[:, s.TIME] - run[:, s.TIME].clip(times.min(), times.max())) < _LONGEST_PAUSE_S]
            runs.append(run[np.lexsort((run[:, s.KIND], run[:, s.TIME]))])
    return runs


def _events(times: Array, kind: int, *columns: Array) -> Array:
    events = np.zeros((len(times), s.EVENT_WIDTH))
    events[:, s.TIME], events[:, s.KIND], events[:, s.SERIAL] = times, kind, -1
    for place, column in enumerate(columns, s.POSE):
        events[:, place] = column
    return events


def _stamps(rows: Array, topic: str, health: Health) -> Array:
    missing = is_unstamped(rows["time"], rows["arrival"])
    if missing.any():
        warn_unstamped(topic, health)
    return np.where(missing, rows["arrival"], rows["time"])


def _odometry_events(rows: Array, health: Health) -> tuple[Array, Array]:
    events = _events(_stamps(rows, "odom", health), s.ODOMETRY, rows["x"], rows["y"], rows["yaw"])
    sound = is_sound(events[:, s.TIME], events[:, s.POSE : s.COVARIANCE].T)
    health.count("invalid odometry", (~sound).sum())
    return events[sound], rows["order"][sound]


def _range_events(rows: Array, beacon_map: BeaconMap, health: Health) -> tuple[Array, Array]:
    times = _stamps(rows, "ranges", health)
    sound = is_sound_range(times, rows["range"])
    health.count("invalid ranges", (~sound).sum())
    rows, times = rows[sound], times[sound]
    beacons, beacon_of = np.unique(rows["beacon"], return_inverse=True)
    tags, tag_of = np.unique(rows["tag"], return_inverse=True)
    pairs, pair_of, counts = np.unique(beacon_of * len(tags) + tag_of, return_inverse=True, return_counts=True)
    names = ((str(beacons[pair // len(tags)]), str(tags[pair % len(tags)])) for pair in pairs)
    found = [find_link(*each, beacon_map, health, count) or (-1, -1) for each, count in zip(names, counts, strict=True)]
    beacon, tag = np.array(found).reshape(-1, 2)[pair_of].T
    known = beacon >= 0
    events = _events(times, s.RANGE, beacon, tag, rows["range"])[known]
    events[:, s.SERIAL] = np.arange(len(events))
    return events, rows["order"][known]


def _fix_events(
    odometry: Array,
    odometry_order: Array,
    ranges: Array,
    order: Array,
    settings: FilterSettings,
    beacon_map: BeaconMap,
    health: Health,
) -> tuple[Array, Array]:
    """What a `cricket_fix` node with its default window would publish."""
    fixer = Fixer(FixSettings(range_sigma=settings.range_sigma), beacon_map, health)
    tags, fixes, fix_order, fed = beacon_map.tag_names or [""], [], [], 0
    numbers, starts = np.unique(order, return_index=True)
    for number, rows in zip(numbers, np.split(ranges, starts[1:]), strict=False):
        before = int(np.searchsorted(odometry_order, number))
        for time, _, x, y, yaw in odometry[fed:before, : s.COVARIANCE].tolist():
            fixer.add_odometry(Odometry(time, x, y, yaw))
        fed = before
        heard = (
            Range(beacon_map.beacon_names[int(row[s.BEACON])], row[s.DISTANCE], tags[int(row[s.TAG])]) for row in rows
        )
        if fix := fixer.add_ranges(Ranges(rows[0, s.TIME], tuple(heard))):
            for event in pose_events(fix, s.FIX, settings.range_sigma, health):
                fixes.append(event)
                fix_order.append(number)
    return np.array(fixes).reshape(-1, s.EVENT_WIDTH), np.array(fix_order, dtype=int)


def _on_odometry_clock(
    measured: Array, order: Array, odometry: Array, odometry_order: Array, settings: FilterSettings, health: Health
) -> tuple[Array, Array]:
    tolerance = clock_tolerance(settings.rewind_window)
    _, first, message_of = np.unique(order, return_index=True, return_inverse=True)
    stamps = np.concatenate([[np.nan, np.nan], odometry[:, s.TIME]])
    latest = np.searchsorted(odometry_order, order[first]) + 1
    columns = measured[first, s.TIME], stamps[latest], stamps[latest - 1]
    if not (np.abs(columns[0] - columns[1]) > tolerance).any():
        return measured, order
    clock = ClockOffset(tolerance, health)
    corrected = [clock.correct(*each) for each in zip(*(column.tolist() for column in columns), strict=True)]
    measured[:, s.TIME] = np.array(corrected, dtype=float)[message_of]
    kept = ~np.isnan(measured[:, s.TIME])
    return measured[kept], order[kept]
