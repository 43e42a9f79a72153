"""The pose filter's own record, and the codecs of sightings, of TDoA and of team reports."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tracking_nodes.core.codecs import Codec, NewMessage
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.message_fields import fill_header, fill_pose, pose_of, seconds
from tracking_nodes.core.records import PoseEstimate
from tracking_nodes.core.tdoa import RangeDifference, RangeDifferences
from tracking_nodes.localization.sightings.records import Sighting, Sightings
from tracking_nodes.localization.team.records import TeamObservation, TeamReport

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


def _decode_sightings(message: Any, arrival: float) -> Sightings:
    seen = (Sighting(each.target, each.range, each.bearing, each.tag) for each in message.sightings)
    return Sightings(seconds(message.header.stamp), tuple(seen))


def _fill_sightings(message: Any, record: Sightings, new: NewMessage) -> None:
    fill_header(message.header, record.time, "")
    for each in record.sightings:
        item = new("tracking_nodes/msg/Sighting")
        item.target, item.tag, item.range, item.bearing = each.target, each.tag, float(each.range), float(each.bearing)
        message.sightings.append(item)


def _decode_differences(message: Any, arrival: float) -> RangeDifferences:
    heard = (RangeDifference(each.beacon, each.reference, each.difference, each.tag) for each in message.differences)
    return RangeDifferences(seconds(message.header.stamp), tuple(heard), message.header.frame_id)


def _fill_differences(message: Any, record: RangeDifferences, new: NewMessage) -> None:
    fill_header(message.header, record.time, record.frame)
    for each in record.differences:
        item = new("tracking_nodes/msg/RangeDifference")
        item.beacon, item.reference, item.tag = each.beacon, each.reference, each.tag
        item.difference = float(each.difference)
        message.differences.append(item)


def _floats(array: Any) -> Any:
    return tuple(array.tolist())


def _decode_report(message: Any, arrival: float) -> TeamReport:
    time, (x, y, yaw) = seconds(message.header.stamp), _floats(message.pose)
    pose = PoseEstimate(time, x, y, yaw, np.reshape(message.covariance, (3, 3)), message.header.frame_id)
    seen = tuple(
        TeamObservation(
            each.age, each.teammate, each.source, _floats(each.landmark), _floats(each.sensor), each.range, each.bearing
        )
        for each in message.observations
    )
    sensors = _floats(message.odometry), _floats(message.marker), message.range_sigma, message.bearing_sigma
    return TeamReport(time, message.robot, *sensors, seen, pose if message.located else None)


def _fill_report(message: Any, record: TeamReport, new: NewMessage) -> None:
    fill_header(message.header, record.time, record.pose.frame if record.pose else "")
    message.robot, message.odometry[:], message.marker[:] = record.robot, record.odometry, record.marker
    message.range_sigma, message.bearing_sigma = float(record.range_sigma), float(record.bearing_sigma)
    for each in record.observations:
        item = new("tracking_nodes/msg/TeamObservation")
        item.age, item.teammate, item.source = float(each.age), each.teammate, each.source
        item.landmark[:], item.sensor[:] = each.landmark, each.sensor
        item.range, item.bearing = float(each.range), float(each.bearing)
        message.observations.append(item)
    if record.pose:
        message.located, message.pose[:], message.covariance[:] = True, record.pose.pose, record.pose.covariance.ravel()


CODECS = (
    Codec(FilteredOdometry, "nav_msgs/msg/Odometry", _decode, _fill, usual=False),
    Codec(Sightings, "tracking_nodes/msg/Sightings", _decode_sightings, _fill_sightings),
    Codec(RangeDifferences, "tracking_nodes/msg/RangeDifferences", _decode_differences, _fill_differences),
    Codec(TeamReport, "tracking_nodes/msg/TeamReport", _decode_report, _fill_report),
)
