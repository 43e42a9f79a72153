"""A drive among range beacons, as arrays."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.core.records import Odometry, PoseEstimate, Range, Ranges
from tracking_nodes.core.settings import Settings, setting
from tracking_nodes.files.tables import Positions

FILTER_SETUP = "filter_setup"

_POSE: list[Any] = [("time", float), ("x", float), ("y", float), ("yaw", float)]
_ARRIVAL: list[Any] = [("arrival", float), ("order", np.int64)]

ODOMETRY = np.dtype([*_POSE, ("v", float), ("w", float), *_ARRIVAL])
RANGES = np.dtype([("time", float), ("beacon", object), ("tag", object), ("range", float), *_ARRIVAL])
INITIAL_POSES = np.dtype([*_POSE, ("covariance", float, (3, 3)), *_ARRIVAL])
TRUTH = np.dtype(_POSE)


@dataclass(frozen=True)
class RangeLogSettings(Settings):
    """What to take from a log."""

    beacons: str = setting("", "", "the beacon map, a CSV file; by default the log's own", path=True)
    tags: str = setting("", "", "the listeners' places on the robot, a CSV file; by default the log's own", path=True)
    robot: str = setting("", "", "in a bag of several robots or radios, the part of its topics' names that marks one")
    odometry_topic: str = setting("", "", "a bag's odometry, or `none`; by default found by type")
    ranges_topic: str = setting("", "", "a bag's ranges, where `*` stands for any text; by default found by type")
    truth_topic: str = setting("", "", "a bag's true poses, or `none`; by default found by type and name")


@dataclass(frozen=True)
class RangeLog:
    """Structured arrays in seconds, metres and radians; any but `ranges` may be empty.

    `odometry`, `ranges` and `initial_poses` are in order of arrival, so their stamps (`time`) may step back, and a
    bag's values are as they were sent, finite or not. `order` numbers the messages across the three; the ranges of
    one message share it. `truth` is finite and sorted by time, with a yaw of NaN where it has none. `settings` are
    those of the filter that ran while a bag was recorded, and `topics` says what was read from it.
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

    def events(self) -> Iterator[tuple[float, Odometry | Ranges | PoseEstimate]]:
        """Each message with its time of arrival, as a node would get them."""
        starts = np.flatnonzero(np.diff(self.ranges["order"], prepend=-1))
        ends = np.append(starts[1:], len(self.ranges))
        orders = np.concatenate([self.odometry["order"], self.ranges["order"][starts], self.initial_poses["order"]])
        for index in map(int, np.argsort(orders, kind="stable")):
            if index < len(self.odometry):
                *values, arrival, _ = self.odometry[index].item()
                yield arrival, Odometry(*values)
            elif (index := index - len(self.odometry)) < len(starts):
                rows = self.ranges[starts[index] : ends[index]].tolist()
                yield rows[0][4], Ranges(rows[0][0], tuple(Range(row[1], row[3], row[2]) for row in rows))
            else:
                *values, arrival, _ = self.initial_poses[index - len(starts)].item()
                yield arrival, PoseEstimate(*values)


def structured(dtype: Any, **columns: Any) -> Array:
    """An array of that type, as long as the column `time`; fields that are not given are zero."""
    rows = np.zeros(len(columns["time"]), dtype)
    for name, values in columns.items():
        rows[name] = values
    return rows
