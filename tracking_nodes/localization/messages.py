"""The pose filter's own record."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tracking_nodes.core.codecs import Codec, NewMessage
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.message_fields import fill_header, fill_pose, pose_of, seconds
from tracking_nodes.core.records import PoseEstimate

_PLANAR = np.ix_((0, 1, 5), (0, 1, 5))


@dataclass(frozen=True, slots=True)
class FilteredOdometry:
    """`nav_msgs/Odometry` with covariances. The twist is forward, left and turn rates in `child_frame`."""

    pose: PoseEstimate
    child_frame: str
    twist: Array
    twist_covariance: Array

    @property
    def time(self) -> float:
        return self.pose.time


def _decode(message: Any, arrival: float) -> FilteredOdometry:
    of_pose, of_twist = (np.reshape(part.covariance, (6, 6))[_PLANAR] for part in (message.pose, message.twist))
    pose = PoseEstimate(seconds(message.header.stamp), *pose_of(message.pose.pose), of_pose, message.header.frame_id)
    twist = message.twist.twist
    rates = np.array([twist.linear.x, twist.linear.y, twist.angular.z])
    return FilteredOdometry(pose, message.child_frame_id, rates, of_twist)


def _fill(message: Any, record: FilteredOdometry, new: NewMessage) -> None:
    fill_header(message.header, record.time, record.pose.frame)
    message.child_frame_id, twist = record.child_frame, message.twist.twist
    fill_pose(message.pose.pose, record.pose.pose)
    twist.linear.x, twist.linear.y, twist.angular.z = record.twist.tolist()
    for part, covariance in ((message.pose, record.pose.covariance), (message.twist, record.twist_covariance)):
        whole = np.zeros((6, 6))
        whole[_PLANAR] = covariance
        part.covariance[:] = whole.ravel()


CODECS = (Codec(FilteredOdometry, "nav_msgs/msg/Odometry", _decode, _fill, usual=False),)
