"""The fields that many messages share."""

import math
from typing import Any

from tracking_nodes.core.geometry import Pose, Vector
from tracking_nodes.core.records import MAP_FRAME

PLANAR_COVARIANCE = [0, 1, 5, 6, 7, 11, 30, 31, 35]
"""Where x, y and yaw stand in ROS's flat 6 × 6 covariance."""
NOT_MEASURED = -1.0
"""What `sensor_msgs/Imu` has first in the covariance of a quantity that it lacks."""


def seconds(stamp: Any) -> float:
    return float(stamp.sec + stamp.nanosec / 1e9)


def fill_stamp(stamp: Any, time: float) -> None:
    whole = math.floor(time)
    carry, stamp.nanosec = divmod(round((time - whole) * 1e9), 10**9)
    stamp.sec = whole + carry


def fill_header(header: Any, time: float, frame: str = MAP_FRAME) -> None:
    fill_stamp(header.stamp, time)
    header.frame_id = frame


def yaw_of(rotation: Any) -> float:
    """The heading of a quaternion of any length; NaN for the zero quaternion, which is no rotation."""
    w, x, y, z = rotation.w, rotation.x, rotation.y, rotation.z
    if not (w or x or y or z):
        return math.nan
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


def fill_yaw(rotation: Any, yaw: float) -> None:
    half = yaw / 2 if math.isfinite(yaw) else math.nan
    rotation.z, rotation.w = math.sin(half), math.cos(half)


def vector_of(message: Any) -> Vector:
    return message.x, message.y, message.z


def fill_vector(message: Any, vector: Vector) -> None:
    message.x, message.y, message.z = map(float, vector)


def pose_of(pose: Any) -> Pose:
    return pose.position.x, pose.position.y, yaw_of(pose.orientation)


def fill_pose(target: Any, pose: Pose) -> None:
    target.position.x, target.position.y = float(pose[0]), float(pose[1])
    fill_yaw(target.orientation, pose[2])
