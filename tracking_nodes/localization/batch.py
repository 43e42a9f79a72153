"""A whole log through the pose filter: the events that the node would make of it, all at once."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

import numpy as np

from tracking_nodes.core.clocks import clock_tolerance, is_unstamped, warn_unstamped
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.core.records import Odometry, Range, Ranges
from tracking_nodes.localization import events as e
from tracking_nodes.localization.beacon_map import MOST_BEACONS, BeaconMap
from tracking_nodes.localization.estimator import PoseEstimator
from tracking_nodes.localization.fixes import Fixer
from tracking_nodes.localization.intake import Intake
from tracking_nodes.localization.log_records import imu_records, pose_records
from tracking_nodes.localization.models.beacon_range import DISTANCE
from tracking_nodes.localization.screening import find_link, is_sound, is_sound_range, sound_twist
from tracking_nodes.localization.settings import FilterSettings, FixSettings
from tracking_nodes.localization.sightings.observations import observe, sighting_events

Numbered = Iterable[tuple[float, Any]]
"""Records, each with its place in the order of arrival."""
_LONGEST_PAUSE_S = 600.0


class Log(Protocol):
    """Structured arrays in order of arrival; `order` numbers the messages across them."""

    @property
    def odometry(self) -> Array: ...
    @property
    def ranges(self) -> Array: ...
    @property
    def initial_poses(self) -> Array: ...
    @property
    def poses(self) -> Array: ...
    @property
    def imu(self) -> Array: ...
    @property
    def imu_mount(self) -> Array | None: ...


@dataclass(frozen=True)
class FilterRun:
    """`ranges` are the events that the filter weighed, and `outcomes` has an `Outcome` for each."""

    estimates: Array
    ranges: Array
    outcomes: Array
    estimator: PoseEstimator


def run_filter(
    events: Array, settings: FilterSettings, beacon_map: BeaconMap, health: Health | None = None
) -> FilterRun:
    """The ranges get the `range_sigma` of these settings."""
    estimator, events = PoseEstimator(settings, beacon_map, health or Health()), events.copy()
    ranges = np.flatnonzero(e.is_range(events))
    events["serial"][ranges], events["sigma"][ranges] = np.arange(len(ranges)), settings.range_sigma
    outcomes = e.Outcome.zeros(len(ranges))
    estimates = estimator.feed(events, outcomes)
    estimator.report()
    weighed = outcomes["sequence"] > 0
    return FilterRun(estimates, events[ranges[weighed]], outcomes[weighed], estimator)


def log_events(
    log: Log, settings: FilterSettings, beacon_map: BeaconMap, health: Health, added: Sequence[Numbered] = ()
) -> Array:
    """The events in order of arrival, screened and with their stamps repaired. `added` has the records of `sensors`.

    Odometry and ranges are many, so they are converted as arrays. All else goes through the node's own `Intake`.
    """
    intake = Intake(settings, health)
    odometry, odometry_order = _odometry_events(log.odometry, health)
    ranges, order = _range_events(log.ranges[np.isnan(log.ranges["bearing"])], settings, beacon_map, health)
    stamps = np.concatenate([[np.nan, np.nan], odometry["time"]])
    parts, orders = [odometry], [odometry_order]

    def take(convert: Callable[[Any], Array], records: Numbered) -> None:
        for number, record in records:
            latest = odometry_order.searchsorted(number) + 1
            intake.odometry_stamps = stamps[latest], stamps[latest - 1]
            if len(events := convert(record)):
                parts.append(events)
                orders.append(np.full(len(events), number))

    if settings.mode == "fix":
        fixer = Fixer(FixSettings(range_sigma=settings.range_sigma), beacon_map, health)
        take(partial(intake.measured_pose, model=e.FIX), _fixes(fixer, odometry, odometry_order, ranges, order))
    else:
        sighted = _sighting_events(log.ranges[~np.isnan(log.ranges["bearing"])], settings, beacon_map, health)
        for model, heard in ((e.RANGE, (ranges, order)), (e.BEARING, sighted)):
            ranges, order = _on_odometry_clock(*heard, model, stamps, odometry_order, intake)
            ends = np.flatnonzero(np.diff(order, append=-1))
            parts += [ranges, e.make_events(ranges["time"][ends], e.TICK)]
            orders += [order, order[ends]]
    take(intake.given_pose, pose_records(log.initial_poses, log.initial_poses["time"]))
    measured = pose_records(log.poses, _stamps(log.poses, "external_pose", health))
    take(partial(intake.measured_pose, model=e.EXTERNAL_POSE), measured)
    take(partial(intake.imu, mount=log.imu_mount), imu_records(log.imu, _stamps(log.imu, "imu", health)))
    for index, records in enumerate(added):
        take(partial(intake.added, index), records)
    return e.joined(parts)[np.argsort(np.concatenate(orders), kind="stable")]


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


def _stamps(rows: Array, topic: str, health: Health) -> Array:
    missing = is_unstamped(rows["time"], rows["arrival"])
    if missing.any():
        warn_unstamped(topic, health)
    return np.where(missing, rows["arrival"], rows["time"])


def _odometry_events(rows: Array, health: Health) -> tuple[Array, Array]:
    pose, twist = (rows["x"], rows["y"], rows["yaw"]), (sound_twist(rows["v"]), sound_twist(rows["w"]))
    events = e.make_events(_stamps(rows, "odom", health), e.ODOMETRY, *pose, *twist)
    sound = is_sound(events["time"], pose)
    health.count("invalid odometry", (~sound).sum())
    return events[sound], rows["order"][sound]


def _range_events(rows: Array, settings: FilterSettings, beacon_map: BeaconMap, health: Health) -> tuple[Array, Array]:
    times = _stamps(rows, "ranges", health)
    sound = is_sound_range(times, rows["range"])
    health.count("invalid ranges", (~sound).sum())
    names = list(zip(rows["beacon"][sound].tolist(), rows["tag"][sound].tolist(), strict=True))
    links = {
        (beacon, tag): find_link(str(beacon), str(tag), beacon_map, health, count) or (-1, -1)
        for (beacon, tag), count in Counter(names).items()
    }
    beacons, tags = np.array([links[name] for name in names], int).reshape(-1, 2).T
    known = beacons >= 0
    kept = np.flatnonzero(sound)[known]
    events = e.range_events(
        times[kept], beacons[known], tags[known], rows["range"][kept], settings.range_sigma, beacon_map
    )
    return events, rows["order"][kept]


def _sighting_events(
    rows: Array, settings: FilterSettings, beacon_map: BeaconMap, health: Health
) -> tuple[Array, Array]:
    names = list(zip(rows["beacon"].tolist(), rows["tag"].tolist(), strict=True))
    seen, kept = observe(_stamps(rows, "sightings", health), names, rows["range"], rows["bearing"], beacon_map, health)
    events, index = sighting_events(seen, settings)
    return events, rows["order"][kept[index]]


def _fixes(
    fixer: Fixer, odometry: Array, odometry_order: Array, ranges: Array, order: Array
) -> Iterator[tuple[float, Any]]:
    """What a `cricket_fix` node with its default window would publish."""
    beacons, tags, fed = fixer.beacon_map.beacon_names, fixer.beacon_map.tag_names or [""], 0
    numbers, starts = np.unique(order, return_index=True)
    for number, rows in zip(numbers, np.split(ranges, starts[1:]), strict=False):
        before = int(np.searchsorted(odometry_order, number))
        for row in odometry[fed:before]:
            fixer.add_odometry(Odometry(row["time"], *row["values"][:3].tolist()))
        fed = before
        heard = (
            Range(beacons[row["group"]], row["values"][DISTANCE], tags[row["source"] // MOST_BEACONS]) for row in rows
        )
        if fix := fixer.add_ranges(Ranges(rows["time"][0], tuple(heard))):
            yield number, fix


def _on_odometry_clock(
    ranges: Array, order: Array, model: int, stamps: Array, odometry_order: Array, intake: Intake
) -> tuple[Array, Array]:
    _, first, message_of = np.unique(order, return_index=True, return_inverse=True)
    latest = np.searchsorted(odometry_order, order[first]) + 1
    columns = ranges["time"][first], stamps[latest], stamps[latest - 1]
    if not (np.abs(columns[0] - columns[1]) > clock_tolerance(intake.settings.rewind_window)).any():
        return ranges, order
    corrected = []
    for stamp, newest, before in zip(*(column.tolist() for column in columns), strict=True):
        intake.odometry_stamps = newest, before
        corrected.append(intake.on_odometry_clock(model, stamp))
    ranges["time"] = np.array(corrected, dtype=float)[message_of]
    kept = ~np.isnan(ranges["time"])
    return ranges[kept], order[kept]
