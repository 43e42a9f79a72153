"""Codecs of `core.records`."""

import math
from typing import Any

import numpy as np
from transforms3d.euler import euler2quat, quat2euler

from tracking_nodes.core.codecs import Codec, NewMessage
from tracking_nodes.core.message_fields import (
    PLANAR_COVARIANCE,
    fill_header,
    fill_pose,
    fill_yaw,
    pose_of,
    seconds,
    yaw_of,
)
from tracking_nodes.core.records import (
    Command,
    Diagnostics,
    Flag,
    Odometry,
    PoseEstimate,
    Range,
    Ranges,
    StampedCommand,
    Text,
    Track,
    Transform,
    Transforms,
)

_PLANAR = np.array(PLANAR_COVARIANCE)
_COUNT_PREFIX = "count: "
_WARNING_SEPARATOR = " | "


def _decode_odometry(message: Any, arrival: float) -> Odometry:
    twist, header = message.twist.twist, message.header
    pose = pose_of(message.pose.pose)
    return Odometry(
        seconds(header.stamp), *pose, twist.linear.x, twist.angular.z, header.frame_id, message.child_frame_id
    )


def _fill_odometry(message: Any, record: Odometry, new: NewMessage) -> None:
    fill_header(message.header, record.time, record.frame)
    message.child_frame_id = record.child_frame
    fill_pose(message.pose.pose, record.pose)
    _fill_twist(message.twist.twist, record, new)


def _fill_twist(message: Any, record: Command | Odometry, new: NewMessage) -> None:
    message.linear.x, message.angular.z = float(record.v), float(record.w)


def _decode_stamped_command(message: Any, arrival: float) -> StampedCommand:
    return StampedCommand(seconds(message.header.stamp), message.twist.linear.x, message.twist.angular.z)


def _fill_stamped_command(message: Any, record: Command, new: NewMessage) -> None:
    fill_header(message.header, record.time, "")
    _fill_twist(message.twist, record, new)


def _decode_ranges(message: Any, arrival: float) -> Ranges:
    ranges = tuple(Range(each.beacon, each.range, each.tag) for each in message.ranges)
    return Ranges(seconds(message.header.stamp), ranges, message.header.frame_id)


def _fill_ranges(message: Any, record: Ranges, new: NewMessage) -> None:
    fill_header(message.header, record.time, record.frame)
    for each in record.ranges:
        item = new("tracking_nodes/msg/BeaconRange")
        item.beacon, item.tag, item.range = each.beacon, each.tag, float(each.range)
        message.ranges.append(item)


def _decode_pose(message: Any, arrival: float) -> PoseEstimate:
    covariance = np.asarray(message.pose.covariance)[_PLANAR].reshape(3, 3)
    return PoseEstimate(seconds(message.header.stamp), *pose_of(message.pose.pose), covariance, message.header.frame_id)


def _fill_pose(message: Any, record: PoseEstimate, new: NewMessage) -> None:
    fill_header(message.header, record.time, record.frame)
    fill_pose(message.pose.pose, record.pose)
    message.pose.covariance[_PLANAR] = record.covariance.ravel()


def _decode_track(message: Any, arrival: float) -> Track:
    covariance = np.array(message.covariance).reshape(4, 4)
    time, frame = seconds(message.header.stamp), message.header.frame_id
    return Track(time, message.x, message.y, message.vx, message.vy, covariance, message.source, frame)


def _fill_track(message: Any, record: Track, new: NewMessage) -> None:
    fill_header(message.header, record.time, record.frame)
    message.x, message.y, message.vx, message.vy = map(float, (record.x, record.y, record.vx, record.vy))
    message.covariance[:] = record.covariance.ravel()
    message.source = record.source


def _transform_of(stamped: Any) -> Transform:
    place, turn = stamped.transform.translation, stamped.transform.rotation
    roll, pitch, yaw = 0.0, 0.0, yaw_of(turn)
    if (turn.x or turn.y) and math.isfinite(yaw):
        roll, pitch, yaw = quat2euler((turn.w, turn.x, turn.y, turn.z))
    frames = stamped.header.frame_id, stamped.child_frame_id
    return Transform(seconds(stamped.header.stamp), *frames, (place.x, place.y, yaw), place.z, roll, pitch)


def _decode_transform(message: Any, arrival: float) -> Transform:
    return _transform_of(message.transforms[0]) if message.transforms else Transform(arrival, "", "", (0.0, 0.0, 0.0))


def _decode_transforms(message: Any, arrival: float) -> Transforms:
    return Transforms(arrival, tuple(map(_transform_of, message.transforms)))


def _fill_transform(message: Any, record: Transform, new: NewMessage) -> None:
    stamped = new("geometry_msgs/msg/TransformStamped")
    fill_header(stamped.header, record.time, record.parent)
    stamped.child_frame_id = record.child
    place, turn = stamped.transform.translation, stamped.transform.rotation
    place.x, place.y, place.z = float(record.pose[0]), float(record.pose[1]), float(record.z)
    if record.roll or record.pitch:
        turn.w, turn.x, turn.y, turn.z = euler2quat(record.roll, record.pitch, record.pose[2]).tolist()
    else:
        fill_yaw(turn, record.pose[2])
    message.transforms.append(stamped)


def _fill_transforms(message: Any, record: Transforms, new: NewMessage) -> None:
    for transform in record.transforms:
        _fill_transform(message, transform, new)


def _fill_flag(message: Any, record: Flag, new: NewMessage) -> None:
    message.data = bool(record.value)


def _fill_text(message: Any, record: Text, new: NewMessage) -> None:
    message.data = record.value


def _decode_diagnostics(message: Any, arrival: float) -> Diagnostics:
    time = seconds(message.header.stamp)
    if not message.status:
        return Diagnostics(time, "")
    status = message.status[0]
    counts, values = {}, {}
    for pair in status.values:
        if pair.key.startswith(_COUNT_PREFIX) and pair.value.isdecimal():
            counts[pair.key.removeprefix(_COUNT_PREFIX)] = int(pair.value)
        else:
            values[pair.key] = pair.value
    warnings = () if status.level == status.OK else tuple(status.message.split(_WARNING_SEPARATOR))
    return Diagnostics(time, status.name, warnings, counts, values)


def _fill_diagnostics(message: Any, record: Diagnostics, new: NewMessage) -> None:
    fill_header(message.header, record.time, "")
    status = new("diagnostic_msgs/msg/DiagnosticStatus")
    status.name = record.node
    status.level = status.WARN if record.warnings else status.OK
    status.message = _WARNING_SEPARATOR.join(record.warnings) or "ok"
    counts = {_COUNT_PREFIX + name: str(count) for name, count in record.counts.items()}
    for key, value in (record.values | counts).items():
        pair = new("diagnostic_msgs/msg/KeyValue")
        pair.key, pair.value = key, value
        status.values.append(pair)
    message.status.append(status)


CODECS = (
    Codec(Odometry, "nav_msgs/msg/Odometry", _decode_odometry, _fill_odometry),
    Codec(Ranges, "tracking_nodes/msg/Ranges", _decode_ranges, _fill_ranges),
    Codec(PoseEstimate, "geometry_msgs/msg/PoseWithCovarianceStamped", _decode_pose, _fill_pose),
    Codec(Track, "tracking_nodes/msg/TargetTrack", _decode_track, _fill_track),
    Codec(
        Command, "geometry_msgs/msg/Twist", lambda m, arrival: Command(arrival, m.linear.x, m.angular.z), _fill_twist
    ),
    Codec(StampedCommand, "geometry_msgs/msg/TwistStamped", _decode_stamped_command, _fill_stamped_command),
    Codec(Transform, "tf2_msgs/msg/TFMessage", _decode_transform, _fill_transform),
    Codec(Transforms, "tf2_msgs/msg/TFMessage", _decode_transforms, _fill_transforms, usual=False),
    Codec(Flag, "std_msgs/msg/Bool", lambda m, arrival: Flag(arrival, bool(m.data)), _fill_flag),
    Codec(Text, "std_msgs/msg/String", lambda m, arrival: Text(arrival, m.data), _fill_text),
    Codec(Diagnostics, "diagnostic_msgs/msg/DiagnosticArray", _decode_diagnostics, _fill_diagnostics),
)
