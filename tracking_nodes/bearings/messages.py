"""The planner's records and their codecs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tracking_nodes.core.codecs import Codec, NewMessage
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.message_fields import fill_header, fill_pose, pose_of, seconds
from tracking_nodes.core.records import MAP_FRAME

BEARINGS_SETUP = "bearing_tracker_setup"


@dataclass(frozen=True, slots=True)
class Route:
    """`nav_msgs/Path`: `points` has rows of time, x, y and yaw. With none, it tells a follower to stop."""

    time: float
    points: Array
    frame: str = MAP_FRAME


@dataclass(frozen=True, slots=True)
class Plan:
    """`tracking_nodes/ManoeuvrePlan`: where sensors will be every `period` seconds from `time`, and what that gains.

    `positions` is (sensors, steps + 1, 2). `bounds`, (steps, 2), are the RMSE bounds in x and y after each step.
    """

    time: float
    period: float
    sensors: tuple[str, ...]
    positions: Array
    bounds: Array


def _decode_route(message: Any, arrival: float) -> Route:
    points = [(seconds(each.header.stamp), *pose_of(each.pose)) for each in message.poses]
    return Route(seconds(message.header.stamp), np.array(points, dtype=float).reshape(-1, 4), message.header.frame_id)


def _fill_route(message: Any, record: Route, new: NewMessage) -> None:
    fill_header(message.header, record.time, record.frame)
    for time, x, y, yaw in record.points.tolist():
        stamped = new("geometry_msgs/msg/PoseStamped")
        fill_header(stamped.header, time, record.frame)
        fill_pose(stamped.pose, (x, y, yaw))
        message.poses.append(stamped)


def _points(rows: Any, new: NewMessage) -> list[Any]:
    points = []
    for x, y in rows.reshape(-1, 2).tolist():
        points.append(new("geometry_msgs/msg/Point"))
        points[-1].x, points[-1].y = x, y
    return points


def _decode_plan(message: Any, arrival: float) -> Plan:
    positions, bounds = (
        np.array([(point.x, point.y) for point in points], dtype=float).reshape(-1, 2)
        for points in (message.positions, message.bounds)
    )
    paths = positions.reshape(len(message.sensors), len(bounds) + 1, 2)
    return Plan(seconds(message.header.stamp), message.period, tuple(message.sensors), paths, bounds)


def _fill_plan(message: Any, record: Plan, new: NewMessage) -> None:
    fill_header(message.header, record.time)
    message.period, message.sensors = float(record.period), list(record.sensors)
    message.positions, message.bounds = _points(record.positions, new), _points(record.bounds, new)


CODECS = (
    Codec(Route, "nav_msgs/msg/Path", _decode_route, _fill_route),
    Codec(Plan, "tracking_nodes/msg/ManoeuvrePlan", _decode_plan, _fill_plan),
)
