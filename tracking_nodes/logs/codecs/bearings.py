"""Codecs of `bearings.records`."""

from typing import Any

import numpy as np

from tracking_nodes.bearings.records import Bearing, Plan, Route
from tracking_nodes.logs.codecs import Codec, NewMessage
from tracking_nodes.logs.codecs.fields import fill_header, fill_pose, pose_of, seconds

_BEARING_NUMBERS = ("x", "y", "yaw", "bearing", "sigma", "position_sigma", "yaw_sigma")


def _decode_bearing(message: Any, arrival: float) -> Bearing:
    numbers = {name: getattr(message, name) for name in _BEARING_NUMBERS}
    return Bearing(seconds(message.header.stamp), message.sensor, missed=bool(message.missed), **numbers)


def _fill_bearing(message: Any, record: Bearing, new: NewMessage) -> None:
    fill_header(message.header, record.time)
    message.sensor, message.missed = record.sensor, bool(record.missed)
    for name in _BEARING_NUMBERS:
        setattr(message, name, float(getattr(record, name)))


def _decode_route(message: Any, arrival: float) -> Route:
    points = [(seconds(each.header.stamp), *pose_of(each.pose)) for each in message.poses]
    return Route(seconds(message.header.stamp), np.array(points, dtype=float).reshape(-1, 4))


def _fill_route(message: Any, record: Route, new: NewMessage) -> None:
    fill_header(message.header, record.time)
    for time, x, y, yaw in record.points.tolist():
        stamped = new("geometry_msgs/msg/PoseStamped")
        fill_header(stamped.header, time)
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
    Codec(Bearing, "tracking_nodes/msg/Bearing", _decode_bearing, _fill_bearing),
    Codec(Route, "nav_msgs/msg/Path", _decode_route, _fill_route),
    Codec(Plan, "tracking_nodes/msg/ManoeuvrePlan", _decode_plan, _fill_plan),
)
