"""The codec of an IMU's samples."""

from typing import Any

from tracking_nodes.core.codecs import Codec, NewMessage
from tracking_nodes.core.message_fields import NOT_MEASURED, fill_header, fill_vector, seconds, vector_of
from tracking_nodes.core.records import Motion


def _decode(message: Any, arrival: float) -> Motion:
    """What the message marks as not measured (REP 145) is left out; an acceleration is then zero."""
    turn_rate = None if message.angular_velocity_covariance[0] == NOT_MEASURED else vector_of(message.angular_velocity)
    measured = message.linear_acceleration_covariance[0] != NOT_MEASURED
    header, acceleration = message.header, vector_of(message.linear_acceleration) if measured else (0.0, 0.0, 0.0)
    return Motion(seconds(header.stamp), acceleration, turn_rate, header.frame_id)


def _fill(message: Any, record: Motion, new: NewMessage) -> None:
    fill_header(message.header, record.time, record.frame)
    message.orientation_covariance[0] = NOT_MEASURED
    fill_vector(message.linear_acceleration, record.acceleration)
    if record.turn_rate is None:
        message.angular_velocity_covariance[0] = NOT_MEASURED
    else:
        fill_vector(message.angular_velocity, record.turn_rate)


CODECS = (Codec(Motion, "sensor_msgs/msg/Imu", _decode, _fill),)
