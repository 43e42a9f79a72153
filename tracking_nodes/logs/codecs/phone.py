"""Codecs of `phone.records`."""

from typing import Any

import numpy as np

from tracking_nodes.logs.codecs import Codec, NewMessage
from tracking_nodes.logs.codecs.fields import fill_header, seconds
from tracking_nodes.phone.grid import Grid
from tracking_nodes.phone.records import MagneticField, Motion, Scan, Step, Vector, WifiFix

PHONE_FRAME = "phone"
_NOT_MEASURED = -1.0
"""In the first cell of a covariance of `sensor_msgs/Imu`."""


def _vector(message: Any) -> Vector:
    return message.x, message.y, message.z


def _fill_vector(message: Any, vector: Vector) -> None:
    message.x, message.y, message.z = map(float, vector)


def _decode_motion(message: Any, arrival: float) -> Motion:
    turn_rate = None if message.angular_velocity_covariance[0] == _NOT_MEASURED else _vector(message.angular_velocity)
    return Motion(seconds(message.header.stamp), _vector(message.linear_acceleration), turn_rate)


def _fill_motion(message: Any, record: Motion, new: NewMessage) -> None:
    fill_header(message.header, record.time, PHONE_FRAME)
    message.orientation_covariance[0] = _NOT_MEASURED
    _fill_vector(message.linear_acceleration, record.acceleration)
    if record.turn_rate is None:
        message.angular_velocity_covariance[0] = _NOT_MEASURED
    else:
        _fill_vector(message.angular_velocity, record.turn_rate)


def _decode_field(message: Any, arrival: float) -> MagneticField:
    return MagneticField(seconds(message.header.stamp), _vector(message.magnetic_field))


def _fill_field(message: Any, record: MagneticField, new: NewMessage) -> None:
    fill_header(message.header, record.time, PHONE_FRAME)
    _fill_vector(message.magnetic_field, record.field)


def _decode_scan(message: Any, arrival: float) -> Scan:
    levels, ages = np.array(message.levels, np.float32), np.array(message.ages, np.float32)
    return Scan(seconds(message.header.stamp), tuple(message.bssids), levels, ages, tuple(message.ssids))


def _fill_scan(message: Any, record: Scan, new: NewMessage) -> None:
    fill_header(message.header, record.time, PHONE_FRAME)
    message.bssids, message.ssids = list(record.addresses), list(record.names)
    message.levels, message.ages = record.levels.tolist(), record.ages.tolist()


def _decode_step(message: Any, arrival: float) -> Step:
    return Step(seconds(message.header.stamp), message.length, message.heading, message.compass, message.aligned)


def _fill_step(message: Any, record: Step, new: NewMessage) -> None:
    fill_header(message.header, record.time)
    message.length, message.heading, message.compass = map(float, (record.length, record.heading, record.compass))
    message.aligned = record.aligned


def _decode_fix(message: Any, arrival: float) -> WifiFix:
    values, likelihood = np.array(message.log_likelihood, np.float32), None
    if len(values) and message.columns and len(values) % message.columns == 0:
        origin = complex(message.origin_x, message.origin_y)
        likelihood = Grid(origin, message.spacing, values.reshape(-1, message.columns))
    covariance = np.array(message.covariance).reshape(2, 2)
    return WifiFix(seconds(message.header.stamp), message.x, message.y, message.floor, covariance, likelihood)


def _fill_fix(message: Any, record: WifiFix, new: NewMessage) -> None:
    fill_header(message.header, record.time)
    message.x, message.y, message.floor = float(record.x), float(record.y), record.floor
    message.covariance[:] = record.covariance.ravel()
    if (grid := record.likelihood) is not None:
        message.origin_x, message.origin_y, message.spacing = grid.origin.real, grid.origin.imag, float(grid.spacing)
        message.columns, message.log_likelihood = grid.values.shape[1], grid.values.ravel().tolist()


CODECS = (
    Codec(Motion, "sensor_msgs/msg/Imu", _decode_motion, _fill_motion),
    Codec(MagneticField, "sensor_msgs/msg/MagneticField", _decode_field, _fill_field),
    Codec(Scan, "tracking_nodes/msg/WifiScan", _decode_scan, _fill_scan),
    Codec(Step, "tracking_nodes/msg/Step", _decode_step, _fill_step),
    Codec(WifiFix, "tracking_nodes/msg/WifiFix", _decode_fix, _fill_fix),
)
