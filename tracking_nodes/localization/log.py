"""A recorded drive: arrays, and the messages that a node would have got."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, groupby, repeat
from operator import itemgetter
from typing import Any

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.core.records import UNKNOWN_VARIANCE, Motion, Odometry, PoseEstimate, Range, Ranges
from tracking_nodes.core.tdoa import TDOA_TOPIC, RangeDifference, RangeDifferences
from tracking_nodes.localization.beacon_map import Positions
from tracking_nodes.localization.sightings.records import Sighting, Sightings

FILTER_SETUP = "filter_setup"
EXTERNAL_POSE = "external_pose"
"""The topic on which a pose filter hears another localizer."""
IMU_AXES = ("ax", "ay", "az", "wx", "wy", "wz")

_POSE: list[Any] = [("time", float), ("x", float), ("y", float), ("yaw", float)]
_ARRIVAL: list[Any] = [("arrival", float), ("order", np.int64)]
_TWIST: list[Any] = [("v", float), ("w", float), ("vy", float)]

ODOMETRY = np.dtype([*_POSE, *_TWIST, ("frame", object), ("child_frame", object), *_ARRIVAL])
RANGES = np.dtype(
    [
        ("time", float),
        ("beacon", object),
        ("tag", object),
        ("range", float),
        ("bearing", float),
        ("reference", object),
        *_ARRIVAL,
    ]
)
"""A row with a `reference` is a TDoA: its `range` is the distance to `beacon` less that to `reference`."""
IMU = np.dtype([("time", float), *((axis, float) for axis in IMU_AXES), *_ARRIVAL])
INITIAL_POSES = np.dtype([*_POSE, ("covariance", float, (3, 3)), *_ARRIVAL])
POSES = np.dtype([*_POSE, ("z", float), ("covariance", float, (3, 3)), ("frame", object), *_ARRIVAL])
TRUTH = np.dtype([*_POSE, ("z", float)])

_BLOCK = 10_000
_ABSENT = dict.fromkeys(("yaw", "z", "range", "bearing", *IMU_AXES), np.nan) | dict.fromkeys(
    ("tag", "reference", "frame", "child_frame"), ""
)


@dataclass(frozen=True)
class RangeLog:
    """Structured arrays in seconds, metres and radians; any may be empty.

    All but `truth` are in order of arrival, so their stamps (`time`) may step back, and a bag's values are as they
    were sent, finite or not. `order` numbers the messages across them; the ranges of one message share it. What was
    not measured is NaN: a range or a bearing, an axis of the IMU, a yaw or a height. A covariance of zeros is unknown.

    `imu` is in the sensor's own axes, and `imu_mount` is its 4 × 4 pose on the robot, if known. `poses` are another
    localizer's. `truth` is sorted by time, with finite x and y. `settings` are those of the filter that ran while a
    bag was recorded, and `topics` says what was read from it.
    """

    name: str
    ranges: Array
    odometry: Array = field(default_factory=lambda: np.empty(0, ODOMETRY))
    initial_poses: Array = field(default_factory=lambda: np.empty(0, INITIAL_POSES))
    truth: Array = field(default_factory=lambda: np.empty(0, TRUTH))
    beacons: Positions = field(default_factory=dict)
    tags: Positions = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    topics: dict[str, list[str]] = field(default_factory=dict)
    health: Health = field(default_factory=Health)
    imu: Array = field(default_factory=lambda: np.empty(0, IMU))
    imu_mount: Array | None = None
    poses: Array = field(default_factory=lambda: np.empty(0, POSES))
    teammates: Array = field(default_factory=lambda: np.empty(0, RANGES))
    """The rows that name another robot of its team, which are not among `ranges`."""
    tdoa: Array = field(default_factory=lambda: np.empty(0, RANGES))
    """The rows that have a `reference`, which are not among `ranges`."""
    others: dict[str, Array] = field(default_factory=dict)
    """Rows of time, x and y of each localizer to compare with. They are no events."""
    added: list[list[tuple[float, str, Any]]] = field(default_factory=list)
    """For each of the user's `sensors`, its messages as `events` gives them."""

    def events(self) -> Iterator[tuple[float, str, Any]]:
        """Each message with its time of arrival and its topic, as a node would get them."""
        seen = ~np.isnan(self.ranges["bearing"])
        topics = {
            "odom": _odometry(self.odometry),
            "ranges": _ranges(self.ranges[~seen]),
            TDOA_TOPIC: _differences(self.tdoa),
            "sightings": _sightings(self.ranges[seen]),
            "initialpose": _poses(self.initial_poses),
            EXTERNAL_POSE: _poses(self.poses),
            "imu": _imu(self.imu),
        }
        numbered = heapq.merge(
            *(zip(each, repeat(topic)) for topic, each in topics.items()), key=lambda pair: pair[0][0]
        )
        own = ((arrival, topic, record) for (_, arrival, record), topic in numbered)
        return heapq.merge(*self.added, own, key=itemgetter(0))


_Numbered = Iterator[tuple[int, float, Any]]
"""Each message's order, its time of arrival and its record."""


def _rows(array: Array) -> Iterator[Any]:
    """As tuples, a block at a time, so that a long log stays small in memory."""
    return chain.from_iterable(array[start : start + _BLOCK].tolist() for start in range(0, len(array), _BLOCK))


def _odometry(rows: Array) -> _Numbered:
    for time, x, y, yaw, v, w, _, frame, child_frame, arrival, order in _rows(rows):
        yield order, arrival, Odometry(time, x, y, yaw, v, w, frame, child_frame)


def _ranges(rows: Array) -> _Numbered:
    for order, (first, *rest) in groupby(_rows(rows), itemgetter(-1)):
        yield order, first[-2], Ranges(first[0], tuple(Range(row[1], row[3], row[2]) for row in (first, *rest)))


def _differences(rows: Array) -> _Numbered:
    for order, (first, *rest) in groupby(_rows(rows), itemgetter(-1)):
        heard = (RangeDifference(row[1], row[5], row[3], row[2]) for row in (first, *rest))
        yield order, first[-2], RangeDifferences(first[0], tuple(heard))


def _sightings(rows: Array) -> _Numbered:
    for order, (first, *rest) in groupby(_rows(rows), itemgetter(-1)):
        seen = (Sighting(row[1], row[3], row[4], row[2]) for row in (first, *rest))
        yield order, first[-2], Sightings(first[0], tuple(seen))


def _poses(rows: Array) -> _Numbered:
    """A log of positions alone has no yaw."""
    for row in rows:
        covariance, yaw = row["covariance"].copy(), float(row["yaw"])
        if math.isnan(yaw) and "z" in row.dtype.names:
            covariance[2], covariance[:, 2], covariance[2, 2], yaw = 0, 0, UNKNOWN_VARIANCE, 0.0
        time, x, y, arrival = (float(row[name]) for name in ("time", "x", "y", "arrival"))
        yield row["order"], arrival, PoseEstimate(time, x, y, yaw, covariance)


def _imu(rows: Array) -> _Numbered:
    """An axis that the log never has reads zero. With only some of the gyro's axes, gravity cannot be used."""
    rows, absent = rows.copy(), [axis for axis in IMU_AXES if np.isnan(rows[axis]).all()]
    for axis in (*absent, *IMU_AXES[:3]) if absent else ():
        rows[axis] = 0
    has_gyro = not set(IMU_AXES[3:]) <= set(absent)
    for time, ax, ay, az, wx, wy, wz, arrival, order in _rows(rows):
        yield order, arrival, Motion(time, (ax, ay, az), (wx, wy, wz) if has_gyro else None)


def structured(dtype: Any, **columns: Any) -> Array:
    """An array of that type, as long as the column `time`; fields that are not given are NaN, empty or zero."""
    rows = np.zeros(len(columns["time"]), dtype)
    for name in dtype.names:
        rows[name] = columns.get(name, _ABSENT.get(name, 0))
    return rows
