"""Synthetic range logs of many kinds, written apart from the product's simulator and from the filter's model."""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import lfilter
from support.events import make_events, range_events
from support.samples import generator

from tracking_nodes.core.records import Odometry, Range, Ranges
from tracking_nodes.files.tables import write_positions, write_table
from tracking_nodes.localization.batch import run_filter
from tracking_nodes.localization.beacon_map import BeaconMap
from tracking_nodes.localization.events import ODOMETRY, TICK
from tracking_nodes.localization.reports.scores import errors_of
from tracking_nodes.localization.settings import FilterSettings
from tracking_nodes.localization.smoothing.smoother import smooth


@dataclass(frozen=True)
class Kind:
    seconds: float = 240
    size: float = 8.0
    beacons: int = 6
    heights: tuple = (0.0, 0.0)
    ceiling: bool = False
    reach: float = np.inf
    view: float = np.pi
    clustered: bool = False
    speed: float = 0.4
    reversing: bool = False
    tags: tuple = ((0.0, 0.0, 0.0),)
    tags_known: bool = True
    sigma: float = 0.06
    range_rate: float = 2.0
    together: bool = False
    correlation_s: float = 0.0
    beacon_bias: float = 0.0
    scale: float = 0.0
    bias: float = 0.0
    spikes: float = 0.0
    blocked: float = 0.0
    blocked_by: float = 0.6
    sparse: bool = False
    odometry_rate: float = 20.0
    speed_noise: float = 0.0
    odometry_noise: float = 0.01
    odometry_scale: float = 0.02
    drift: float = 0.001
    lag: float = 0.0
    commanded: bool = False
    slips: bool = False


OFF_AXLE = ((0.22, -0.1, 0.4),)
PAIR = ((0.2, 0.0, 0.0), (-0.2, 0.0, 0.0))
LAB = Kind(size=6, beacons=25, heights=(2.4, 2.4), ceiling=True, reach=3.4, range_rate=1, spikes=0.03, speed=0.2)
KINDS = {
    "plain": Kind(),
    "lab pair": replace(LAB, tags=PAIR, together=True, slips=True),
    "lab single": replace(LAB, speed=0.05),
    "off axle": Kind(tags=OFF_AXLE, heights=(0.5, 2.5), sigma=0.03, beacons=8),
    "off axle, untold": Kind(tags=OFF_AXLE, heights=(0.5, 2.5), sigma=0.03, beacons=8, tags_known=False),
    "poor odometry": Kind(odometry_noise=0.15, odometry_scale=0.1, drift=0.02, odometry_rate=5, sigma=0.1),
    "commanded": Kind(commanded=True, reversing=True, odometry_rate=50, odometry_scale=0.12, sigma=0.1, range_rate=1),
    "lagging, fast": Kind(lag=0.2, speed=1.5, size=20, odometry_rate=100, range_rate=5),
    "correlated": Kind(range_rate=25, correlation_s=1.0, sigma=0.08, together=True, beacons=4, seconds=120),
    "biased beacons": Kind(beacon_bias=0.1, bias=0.15, scale=0.02, sigma=0.05, beacons=8, range_rate=5),
    "reflections": Kind(blocked=0.3, range_rate=5, sigma=0.08, spikes=0.02),
    "reflections, four": Kind(blocked=0.2, range_rate=5, sigma=0.1, beacons=4, blocked_by=1.0),
    "sparse": Kind(sparse=True, beacons=15, size=12, reach=5, sigma=0.12, seconds=500, odometry_noise=0.04, speed=0.15),
    "noisy speeds, few in reach": Kind(
        beacons=17,
        size=10,
        reach=3,
        sigma=0.03,
        range_rate=10,
        together=True,
        tags=OFF_AXLE,
        speed_noise=0.02,
        odometry_rate=10,
        reversing=True,
        correlation_s=0.5,
    ),
    "narrow view of clusters": Kind(
        beacons=15,
        clustered=True,
        view=0.5,
        size=7,
        reach=7.5,
        commanded=True,
        speed=0.08,
        sigma=0.12,
        correlation_s=3,
        spikes=0.02,
        odometry_scale=0.1,
        seconds=900,
        odometry_rate=50,
    ),
    "many": Kind(beacons=40, size=20, reach=12, beacon_bias=0.03, sigma=0.03, range_rate=1, reversing=True),
}


@dataclass
class Drive:
    """`odometry` and `truth` are rows of time, x, y, yaw; `ranges` of time, beacon, tag, range."""

    kind: Kind
    beacons: np.ndarray
    odometry: np.ndarray
    ranges: np.ndarray
    truth: np.ndarray

    def write(self, folder, truth=True, beacons=None):
        """As a log folder. `beacons` lists those whose positions are told."""
        told = range(len(self.beacons)) if beacons is None else beacons
        time, beacon, tag, distance = self.ranges.T
        names = {"beacon": [f"b{i:.0f}" for i in beacon], "tag": [f"t{i:.0f}" for i in tag]}
        write_table(folder / "ranges.csv", {"time": time, "range": distance, **names})
        if len(told):
            write_positions(folder / "beacons.csv", "beacon", {f"b{i}": self.beacons[i] for i in told})
        if self.kind.tags_known:
            write_positions(folder / "tags.csv", "tag", {f"t{i}": tag for i, tag in enumerate(self.kind.tags)})
        for name, rows in (("odometry", self.odometry), ("truth", self.truth if truth else [])):
            if len(rows):
                write_table(folder / f"{name}.csv", dict(zip(("time", "x", "y", "yaw"), rows.T, strict=True)))
        return folder


def _smooth_noise(rng, count, steps):
    keep = np.exp(-1 / steps)
    return lfilter([np.sqrt(1 - keep**2)], [1, -keep], rng.normal(size=count), zi=[keep * rng.normal()])[0]


def _reckon(steps, turns, start=(0.0, 0.0, 0.0)):
    yaw = start[2] + np.cumsum(turns)
    middle = yaw - turns / 2
    return np.column_stack(
        [start[0] + np.cumsum(steps * np.cos(middle)), start[1] + np.cumsum(steps * np.sin(middle)), yaw]
    )


def _wander(kind, rng, count, dt):
    """The start, and the commanded and true speed and turn rate of a robot that visits random places and pauses."""
    x, y, yaw = start = (*(rng.uniform(0.3, 0.7, 2) * kind.size).tolist(), rng.uniform(-3, 3))
    rows, v, w, goal, wait, sign = [], 0.0, 0.0, (x, y), 3.0, 1
    for step in range(count):
        if step % 10 == 0:
            if math.hypot(goal[0] - x, goal[1] - y) < 0.06 * kind.size:
                goal, wait = rng.uniform(0.15, 0.85, 2) * kind.size, max(wait, rng.choice([0, 0, 4]))
                sign = int(rng.choice([1, -1])) if kind.reversing else 1
            error = math.remainder(math.atan2(sign * (goal[1] - y), sign * (goal[0] - x)) - yaw, math.tau)
            wait -= 10 * dt
            moving = wait <= 0 and kind.speed > 0
            turn = min(max(2 * error, -0.8), 0.8)
            command = (sign * kind.speed * max(math.cos(error), 0), turn) if moving else (0, 0)
        v, w = v + (command[0] - v) * dt / 0.3, w + (command[1] - w) * dt / 0.3
        v, w = (v, w) if abs(v) + abs(w) > 1e-3 else (0.0, 0.0)
        x, y, yaw = x + v * dt * math.cos(yaw), y + v * dt * math.sin(yaw), yaw + w * dt
        rows.append((*command, v, w))
    return start, np.array(rows, dtype=float).T


def _beacons(kind, rng):
    if kind.ceiling:
        line = np.linspace(0, kind.size, round(kind.beacons**0.5))
        places = np.array([(x, y) for x in line for y in line])
    elif np.isfinite(kind.reach):
        places = rng.uniform(0, kind.size, (kind.beacons, 2))
    else:
        angles = 2 * np.pi * (np.arange(kind.beacons) + rng.uniform(0, 0.4, kind.beacons)) / kind.beacons
        places = kind.size * (0.5 + 0.6 * np.column_stack([np.cos(angles), np.sin(angles)]))
    if kind.clustered:
        places = places[::3].repeat(3, 0) + rng.normal(0, 0.15, places.shape)
    return np.column_stack([places, rng.uniform(*kind.heights, len(places))])


def make_drive(kind=KINDS["plain"], seed=0, **changes):
    kind, rng, dt = replace(kind, **changes), generator(seed), 0.01
    count = round(kind.seconds / dt)
    time = 100 + dt * np.arange(count)
    start, (wanted_v, wanted_w, v, w) = _wander(kind, rng, count, dt)
    truth = _reckon(v * dt, w * dt, start)

    moving = (v != 0) | (w != 0)
    seen_v, seen_w = (wanted_v, wanted_w) if kind.commanded else (v, w)
    if kind.commanded:
        seen_w = seen_w * (1 + 0.15 * _smooth_noise(rng, count, 500)) + 0.03 * moving * _smooth_noise(rng, count, 300)
    if kind.slips:
        slipping = _smooth_noise(rng, count, 200) > 2.2
        seen_v, seen_w = seen_v * (1 + 0.6 * slipping), seen_w + 0.8 * slipping * seen_v
    noise = kind.odometry_noise * np.sqrt((np.abs(v) + 0.2 * np.abs(w)) * dt) * rng.normal(size=(2, count))
    if kind.speed_noise:
        noise += kind.speed_noise * np.sqrt(dt) * rng.normal(size=(2, count))
    steps = seen_v * dt * (1 + kind.odometry_scale) + noise[0]
    turns = seen_w * dt * (1 - kind.odometry_scale) + noise[1] + kind.drift * dt * moving
    every = round(1 / kind.odometry_rate / dt) if kind.odometry_rate else 10
    odometry = np.column_stack([time + kind.lag, _reckon(steps, turns)])[::every]

    beacons, rows = _beacons(kind, rng), []
    period = round(1 / kind.range_rate / dt)
    for b, beacon in enumerate(beacons):
        offset = kind.bias + kind.beacon_bias * rng.normal()
        for t, (forward, left, height) in enumerate(kind.tags):
            at = np.arange(2 if kind.together else (b * len(kind.tags) + t) * 7 % period, count, period)
            x, y, yaw = truth[at].T
            x, y = x + np.cos(yaw) * forward - np.sin(yaw) * left, y + np.sin(yaw) * forward + np.cos(yaw) * left
            distance = np.sqrt((x - beacon[0]) ** 2 + (y - beacon[1]) ** 2 + (height - beacon[2]) ** 2)
            error = rng.normal(size=len(at))
            if kind.correlation_s:
                error = 0.4 * error + 0.92 * _smooth_noise(rng, len(at), kind.correlation_s * kind.range_rate)
            measured = distance * (1 + kind.scale) + offset + kind.sigma * error
            wall = _smooth_noise(rng, len(at), 20 * kind.range_rate)
            detour = kind.blocked_by * (0.3 + np.abs(_smooth_noise(rng, len(at), 10 * kind.range_rate)))
            measured += (wall > np.quantile(wall, 1 - kind.blocked)) * (detour + kind.sigma * rng.normal(size=len(at)))
            measured *= np.where(rng.random(len(at)) < kind.spikes, rng.uniform(0.3, 2, len(at)), 1)
            heard = (distance < kind.reach) & (measured > 0)
            heard &= np.cos(np.arctan2(beacon[1] - y, beacon[0] - x) - yaw) >= np.cos(kind.view)
            if kind.sparse:
                phase = (time[at] - 100) % 100
                heard &= (phase < 40) | ((phase < 75) & (b % 4 == 0))
            rows.append(np.column_stack([time[at], np.full((len(at), 2), (b, t)), measured])[heard])
    if not kind.tags_known:  # then the listener is all that an estimate can be of
        (forward, left, _), cos, sin = kind.tags[0], np.cos(truth[:, 2]), np.sin(truth[:, 2])
        truth[:, :2] += np.column_stack([cos * forward - sin * left, sin * forward + cos * left])
    ranges = np.vstack(rows)
    ranges = ranges[np.argsort(ranges[:, 0], kind="stable")]
    return Drive(
        kind, beacons, odometry if kind.odometry_rate else odometry[:0], ranges, np.column_stack([time, truth])[::2]
    )


def make_drives(count, kind=KINDS["plain"], **changes):
    """A sample of drives that differ only in their seed."""
    return [make_drive(kind, seed, **changes) for seed in range(count)]


def carried_drives(count, **changes):
    """Drives in the lab whose robot is put down at 150 s, a metre or more from where it was picked up."""
    drives = (make_drive(LAB, seed, seconds=90, **changes) for seed in itertools.count())
    pairs = (pair for pair in itertools.pairwise(drives) if math.dist(*(_place_at(each, 150) for each in pair)) > 1)
    return [carried(*pair, 150) for pair in itertools.islice(pairs, count)]


def _place_at(drive, time):
    return drive.truth[np.searchsorted(drive.truth[:, 0], time), 1:3]


def carried(first, second, at):
    """The first drive until `at`, then the second, with odometry that shows no jump."""
    index = np.searchsorted(first.odometry[:, 0], at)
    end, start = first.odometry[index], second.odometry[index]
    odometry, turn = second.odometry.copy(), end[3] - start[3]
    rotation = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
    odometry[:, 1:3], odometry[:, 3] = (odometry[:, 1:3] - start[1:3]) @ rotation + end[1:3], odometry[:, 3] + turn
    pairs = {"odometry": odometry, "ranges": second.ranges, "truth": second.truth}
    joined = {
        name: np.vstack([(rows := getattr(first, name))[rows[:, 0] < at], later[later[:, 0] >= at]])
        for name, later in pairs.items()
    }
    return replace(first, **joined)


def with_errors_of_the_place(drive, amplitude):
    """Each beacon's ranges get a plane wave of the true position."""
    time, beacon = drive.ranges[:, :2].T
    x, y = (np.interp(time, drive.truth[:, 0], drive.truth[:, axis]) for axis in (1, 2))
    errors = amplitude * np.sin(2 * x * np.cos(beacon) + 2 * y * np.sin(beacon) + 2 * beacon**2)
    return replace(drive, ranges=drive.ranges + errors[:, None] * (0, 0, 0, 1))


def as_events(drive):
    """The beacon map and the events of a drive, in order of time."""
    tags = {f"t{i}": tag for i, tag in enumerate(drive.kind.tags)} if drive.kind.tags_known else None
    beacon_map = BeaconMap({f"b{i}": beacon for i, beacon in enumerate(drive.beacons)}, tags)
    time, beacon, tag, distance = drive.ranges.T
    parts = (
        range_events(time, beacon.astype(int), tag.astype(int), distance, drive.kind.sigma, beacon_map),
        make_events(drive.odometry[:, 0], ODOMETRY, *drive.odometry.T[1:]),
        make_events(np.unique(time), TICK),
    )
    events = np.concatenate(parts)
    return beacon_map, events[np.argsort(events["time"], kind="stable")]


def filter_drive(drive, reviews=False, **values):
    """The filter's run over a drive, and its errors. Reviews of the set-up take four times as long as the filter."""
    beacon_map, events = as_events(drive)
    run = run_filter(events, FilterSettings(**{"range_sigma": drive.kind.sigma, **values}), beacon_map, reviews=reviews)
    return run, errors_against(drive, run.estimates)


def smooth_drive(drive, reviews=False, **values):
    beacon_map, events = as_events(drive)
    events["sigma"] = values.get("range_sigma", drive.kind.sigma)
    return smooth(events, FilterSettings(**{"range_sigma": drive.kind.sigma, **values}), beacon_map, reviews=reviews)


def errors_against(drive, estimates):
    return errors_of(estimates, np.rec.fromarrays(drive.truth.T, names="time,x,y,yaw"))


def messages(drive):
    """The (topic, record) pairs of a drive, in order of time."""
    found = [("odom", Odometry(*row, frame="odom")) for row in drive.odometry.tolist()]
    for time, rows in itertools.groupby(drive.ranges.tolist(), key=lambda row: row[0]):
        heard = tuple(Range(f"b{beacon:.0f}", distance, f"t{tag:.0f}") for _, beacon, tag, distance in rows)
        found.append(("ranges", Ranges(time, heard)))
    return sorted(found, key=lambda pair: (pair[1].time, pair[0] == "odom"))
