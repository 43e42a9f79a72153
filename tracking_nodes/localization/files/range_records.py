"""A drive among range beacons, as arrays."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.core.records import Odometry, Range, Ranges
from tracking_nodes.core.settings import Settings, setting
from tracking_nodes.files.tables import Positions
from tracking_nodes.localization.log_records import imu_records, pose_records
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
    [("time", float), ("beacon", object), ("tag", object), ("range", float), ("bearing", float), *_ARRIVAL]
)
IMU = np.dtype([("time", float), *((axis, float) for axis in IMU_AXES), *_ARRIVAL])
INITIAL_POSES = np.dtype([*_POSE, ("covariance", float, (3, 3)), *_ARRIVAL])
POSES = np.dtype([*_POSE, ("z", float), ("covariance", float, (3, 3)), ("frame", object), *_ARRIVAL])
TRUTH = np.dtype([*_POSE, ("z", float)])

_ABSENT = dict.fromkeys(("yaw", "z", "range", "bearing", *IMU_AXES), np.nan) | dict.fromkeys(
    ("tag", "frame", "child_frame"), ""
)


@dataclass(frozen=True)
class RangeLogSettings(Settings):
    """What to take from a log."""

    beacons: str = setting("", "", "the beacon map, a CSV or YAML file; by default the log's own", path=True)
    tags: str = setting("", "", "the listeners' places on the robot, a CSV file; by default the log's own", path=True)
    robot: str = setting(
        "", "", "in a bag of several robots or radios, the part of its topics' names, or the radio's id, that marks one"
    )
    odometry_topic: str = setting("", "", "a bag's odometry, or `none`; by default found by type")
    ranges_topic: str = setting("", "", "a bag's ranges, where `*` stands for any text; by default found by type")
    range_fields: str = setting(
        "", "", "where an unknown radio's messages have their ranges: `range=FIELD,beacon=FIELD,tag=FIELD,unit=mm`"
    )
    truth_topic: str = setting("", "", "a bag's true poses, or `none`; by default found by type and name")
    imu_topic: str = setting("", "", "a bag's `sensor_msgs/Imu`, or `none`; by default found by type")
    poses: str = setting("", "", "a table of another localizer's poses in the beacons' frame, to be fused", path=True)
    poses_topic: str = setting("", "", "a bag's poses from another localizer, to be fused")


@dataclass(frozen=True)
class RangeLog:
    """Structured arrays in seconds, metres and radians; any but `ranges` may be empty.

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

    def events(self) -> Iterator[tuple[float, str, Any]]:
        """Each message with its time of arrival and its topic, as a node would get them."""
        seen = ~np.isnan(self.ranges["bearing"])
        (first_ranges, of_ranges), (first_sightings, of_sightings) = (
            _messages(self.ranges[~seen]),
            _messages(self.ranges[seen]),
        )
        odometry = (
            (order, Odometry(time, x, y, yaw, v, w, frame, child_frame))
            for time, x, y, yaw, v, w, _, frame, child_frame, _, order in (row.item() for row in self.odometry)
        )
        ranges = (
            (order, Ranges(time, tuple(Range(row[1], row[3], row[2]) for row in rows)))
            for order, time, rows in of_ranges
        )
        sightings = (
            (order, Sightings(time, tuple(Sighting(row[1], row[3], row[4], row[2]) for row in rows)))
            for order, time, rows in of_sightings
        )
        topics: dict[str, tuple[Array, Iterator[tuple[int, Any]]]] = {
            "odom": (self.odometry, odometry),
            "ranges": (first_ranges, ranges),
            "sightings": (first_sightings, sightings),
            "initialpose": (self.initial_poses, pose_records(self.initial_poses, self.initial_poses["time"])),
            EXTERNAL_POSE: (self.poses, pose_records(self.poses, self.poses["time"])),
            "imu": (self.imu, imu_records(self.imu, self.imu["time"])),
        }
        arrivals, orders = (
            np.concatenate([rows[name] for rows, _ in topics.values()]) for name in ("arrival", "order")
        )
        names = [topic for topic, (rows, _) in topics.items() for _ in range(len(rows))]
        for index in np.argsort(orders, kind="stable").tolist():
            yield float(arrivals[index]), names[index], next(topics[names[index]][1])[1]


def _messages(rows: Array) -> tuple[Array, Iterator[tuple[int, float, list[Any]]]]:
    """The first row of each message; and each one's order, stamp and rows."""
    starts = np.flatnonzero(np.diff(rows["order"], prepend=-1))
    return rows[starts], (
        (part["order"][0], float(part["time"][0]), part.tolist()) for part in np.split(rows, starts)[1:]
    )


def structured(dtype: Any, **columns: Any) -> Array:
    """An array of that type, as long as the column `time`; fields that are not given are NaN, empty or zero."""
    rows = np.zeros(len(columns["time"]), dtype)
    for name in dtype.names:
        rows[name] = columns.get(name, _ABSENT.get(name, 0))
    return rows
