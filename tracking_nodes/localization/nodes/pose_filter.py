"""Odometry, ranges and further sensors in, the pose out."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from tracking_nodes.core.compiling import taking_turns
from tracking_nodes.core.component import Component
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.frames import FrameSettings, FrameTree, MapFrame
from tracking_nodes.core.geometry import Array, largest_sigma
from tracking_nodes.core.occupancy import OccupancyMap
from tracking_nodes.core.records import UNKNOWN_VARIANCE, Motion, Odometry, PoseEstimate, Ranges, Text, Track, Transform
from tracking_nodes.core.settings import setting
from tracking_nodes.core.tdoa import TDOA_TOPIC, RangeDifferences
from tracking_nodes.files.occupancy_maps import listen_for_map, map_of
from tracking_nodes.files.setups import SETUP_DESCRIPTION, Setup
from tracking_nodes.files.tables import Positions
from tracking_nodes.localization import log
from tracking_nodes.localization.beacon_map import BeaconMap
from tracking_nodes.localization.events import BEARING, EXTERNAL_POSE, FIX, RANGE, Row, events_of
from tracking_nodes.localization.files.beacon_maps import beacon_map_of, read_places
from tracking_nodes.localization.files.calibration_folder import with_calibration
from tracking_nodes.localization.intake import Intake
from tracking_nodes.localization.map_to_odom import MapToOdom
from tracking_nodes.localization.messages import FilteredOdometry
from tracking_nodes.localization.nodes._team import TeamLink
from tracking_nodes.localization.sensors import Sensor
from tracking_nodes.localization.settings import FilterSettings
from tracking_nodes.localization.sightings.records import Sighting, Sightings
from tracking_nodes.localization.team.settings import TeamSettings

_TURN_RATE_SIGMA = 0.05
"""In rad/s, of the odometry's turn rate, which is passed on as it came."""
_MOST_LISTENERS = 16
_REMEMBERED_OUTPUTS = 100
_OWN_ODOMETRY = "'odom' is this filter's own 'odometry/filtered'; rename that with filtered_odometry_topic:="


@dataclass(frozen=True)
class PoseFilterSettings(TeamSettings, FrameSettings, FilterSettings):
    odom_frame: str = setting("", "", "the odometry's frame; by default that of its messages")
    base_frame: str = setting("", "", "the robot's frame; by default the child frame of the odometry's messages")
    publish_tf: bool = setting(True, "", "publish the transform from the map to the odometry's frame")
    transform_tolerance: float = setting(
        1.0, "s", "how far ahead that transform is stamped, as by AMCL", low=0, high=10
    )
    odom_from_tf: bool = setting(
        True, "", "fit that transform to the `odom → base_link` on `/tf`, which may be an EKF's"
    )
    publish_odometry: bool = setting(False, "", "also publish the estimate as `nav_msgs/Odometry`")
    review_setup: bool = setting(True, "", "look for mistakes in the set-up, and correct them; half of the node's work")


class PoseFilter(Component[PoseFilterSettings]):
    """Estimates the robot's pose from beacons, with odometry and an IMU if it has them. It needs no initial pose."""

    defaults = PoseFilterSettings()

    def __init__(self, settings: PoseFilterSettings, name: str = "", namespace: str = "") -> None:
        settings = with_calibration(settings)
        super().__init__(settings, name, namespace)
        if settings.follows_tag:
            raise InputError(
                f"with beacons_frame:={settings.beacons_frame} the tag is the target, which tag_tracker follows; run "
                "that node in place of pose_filter, as localization_only.launch.py and the scenario follow_tag do"
            )
        self._intake = Intake(settings, BeaconMap({}), self.health)
        self._map_frame = MapFrame(settings.map_frame, self.health)
        by_fix, optional = settings.mode == "fix", partial(self.input, expected=False)
        self.input("odom", Odometry, "wheel odometry; without it, constant velocity stands in", self._on_odometry)
        ranged = not (by_fix or settings.teammates or (settings.sensors and not settings.beacons))
        self.input("ranges", Ranges, "ranges to beacons; unused in mode `fix`", self._on_ranges, expected=ranged)
        self._ranges_port = self.inputs[-1]
        optional(TDOA_TOPIC, RangeDifferences, "TDoA, in place of ranges or beside them", self._on_differences)
        optional("sightings", Sightings, "bearings and ranges to landmarks and teammates", self._on_sightings)
        self.input("fix", PoseEstimate, "measured poses; used in mode `fix` only", self._on_fix, expected=by_fix)
        optional("initialpose", PoseEstimate, "where the robot is now", self._on_given_pose)
        optional("imu", Motion, "a gyro's rates; the accelerometer shows it the vertical", self._on_imu)
        optional(log.EXTERNAL_POSE, PoseEstimate, "another localizer's poses", self._on_external_pose)
        for sensor in self._intake.sensors:
            self.input(sensor.topic, sensor.record_type, sensor.model.name, partial(self._on_added, sensor))
        listen_for_map(self, self._on_walls)
        self._team = TeamLink(self) if settings.teammates else None
        self._frames = FrameTree()
        follows_tf = settings.publish_tf and settings.odom_from_tf
        self._frames.listen(self, moving=follows_tf)
        self._map_to_odom = MapToOdom(self._frames if follows_tf else None, self.health)
        self._published: deque[tuple[float, float]] = deque(maxlen=_REMEMBERED_OUTPUTS)

        self._pose = self.output("pose", PoseEstimate, "the base's pose, for each odometry message")
        self._track = self.output("track", Track, "position and velocity, for others to follow")
        if settings.publish_tf:
            self._transform = self.output(
                "/tf", Transform, "from `map` to the odometry's frame, once the heading is known"
            )
        if settings.publish_odometry:
            self._filtered = self.output("odometry/filtered", FilteredOdometry, "the pose with the twist")
        self._setup = self.output(log.FILTER_SETUP, Text, SETUP_DESCRIPTION, latched=True)
        self._base_frame = settings.base_frame or self.frame("base_link")
        self._starts_logged = 0

    def read_places(self) -> tuple[Positions, Positions]:
        """The beacons and the tags."""
        needs_map = self.settings.beacons or not (self.settings.mode == "fix" or self._team or self.settings.sensors)
        return read_places(self.settings, self.health) if needs_map else ({}, {})

    def start(self) -> None:
        self._beacons, tags = self.read_places()
        self._walls = map_of(self.settings)
        with taking_turns("pose filter"):
            self._use_listeners(tags)
            self._estimator.prepare()

    def _use_listeners(self, tags: Positions) -> None:
        from tracking_nodes.localization.calibration.monitor import MonitoredEstimator

        self._tags, self._setup_is_due = tags, True
        self._intake.beacon_map = beacon_map_of(self._beacons, tags)
        self._estimator = MonitoredEstimator(self.settings, self._intake.beacon_map, self.health, self._in_background)
        self._estimator.reviews &= self.settings.review_setup
        if self._walls:
            self._estimator.use_walls(self._walls)
        if self._team:
            self._team.start(self._estimator, self._map_frame.name)

    def _in_background(self, job: Callable[[], object]) -> None:
        self.in_background(job, lambda _: None)

    def _on_walls(self, walls: OccupancyMap) -> None:
        self._walls = walls
        self._estimator.use_walls(walls)

    def publish_health(self) -> None:
        if self._setup_is_due:
            self._setup_is_due = False
            self._setup(Text(self.now, Setup.of(self.settings, self._beacons, self._tags).to_text()))
        self._estimator.report()
        if self._team:
            self._team.teammate.report_health()
        super().publish_health()

    def _on_odometry(self, odometry: Odometry) -> None:
        if odometry.frame == self._map_frame.name and odometry.pose[:2] in self._published:
            self.health.count("own estimates on odom")
            self.health.warn("own odometry", _OWN_ODOMETRY)
            return
        self._base_frame = self.settings.base_frame or odometry.child_frame or self._base_frame
        events = events_of(self._intake.odometry(odometry))
        alone = self._estimator.feed(events)
        for estimate in self._team.improve(events, alone) if self._team else alone:
            pose = self._publish(estimate, odometry.w)
            if self.settings.publish_tf:
                self._publish_transform(pose, odometry)

    def _publish_transform(self, pose: PoseEstimate, odometry: Odometry) -> None:
        frame = self.settings.odom_frame or odometry.frame or self.frame("odom")
        if (origin := self._map_to_odom.update(pose, odometry.pose, frame, self._base_frame)) is not None:
            self._transform(Transform(pose.time + self.settings.transform_tolerance, pose.frame, frame, origin))

    def _on_ranges(self, message: Ranges) -> None:
        if self.settings.mode != "fix":
            if not self.settings.tags:
                self._find_mounts({each.tag for each in message.ranges}, message.frame)
            if self._team:
                heard = [Sighting(each.beacon, each.range, tag=each.tag) for each in message.ranges]
                self._team.observe(self._intake.on_odometry_clock(RANGE, message.time), heard)
                message = replace(
                    message, ranges=tuple(each for each in message.ranges if each.beacon not in self._team.names)
                )
            self._feed(self._intake.ranges(message))

    def _on_differences(self, message: RangeDifferences) -> None:
        self._ranges_port.expected = False
        if self.settings.mode != "fix":
            if not self.settings.tags:
                self._find_mounts({each.tag for each in message.differences}, message.frame)
            self._feed(self._intake.differences(message))

    def _on_sightings(self, message: Sightings) -> None:
        self._ranges_port.expected = False
        if self._team:
            self._team.observe(self._intake.on_odometry_clock(BEARING, message.time), message.sightings)
            message = Sightings(
                message.time, tuple(each for each in message.sightings if each.target not in self._team.names)
            )
        if self.settings.mode != "fix":
            self._feed(self._intake.sightings(message))

    def _find_mounts(self, tags: set[str], frame: str) -> None:
        """A listener's frame has its name, or else is the message's. The filter starts afresh with each new one."""
        names = {tag or frame for tag in tags} - self._tags.keys() - {""}
        for name in sorted(names)[: _MOST_LISTENERS - len(self._tags)]:
            frames = (name, frame) if len(names) == 1 and not self._tags else (name,)
            if place := next(filter(None, map(self._place_of, frames)), None):
                self._use_listeners(self._tags | {name: place})

    def _place_of(self, frame: str) -> tuple[float, float, float] | None:
        """Heights count from `base_footprint`, if the robot has one."""
        mount = self._frames.lookup(self._base_frame, frame, self.now) if frame else None
        if mount is None:
            return None
        above = self._frames.lookup(self._base_frame.replace("base_link", "base_footprint"), frame, self.now)
        return float(mount[0, 3]), float(mount[1, 3]), float((mount if above is None else above)[2, 3])

    def _on_imu(self, sample: Motion) -> None:
        if self._intake.imu_mount is None:
            self._intake.imu_mount = self._frames.lookup(self._base_frame, sample.frame, self.now)
        self._feed(self._intake.imu(sample))

    def _on_fix(self, fix: PoseEstimate) -> None:
        if self.settings.mode == "fix" and (placed := self._map_frame.place(fix, "fix")):
            self._feed(self._intake.measured_pose(FIX, placed))

    def _on_external_pose(self, pose: PoseEstimate) -> None:
        if placed := self._map_frame.place(pose, log.EXTERNAL_POSE):
            self._feed(self._intake.measured_pose(EXTERNAL_POSE, placed))

    def _on_given_pose(self, pose: PoseEstimate) -> None:
        if placed := self._map_frame.place(pose, "initialpose"):
            self._feed(self._intake.given_pose(placed))
            if self._team:
                self._team.teammate.pose_was_given = True

    def _on_added(self, sensor: Sensor, record: Any) -> None:
        self._feed(self._intake.added(sensor, record))

    def _feed(self, rows: list[Row]) -> None:
        if rows:
            for estimate in self._estimator.feed(events_of(rows)):
                self._publish(estimate, math.nan)

    def _publish(self, estimate: Array, turn_rate: float) -> PoseEstimate:
        time, (x, y, yaw), frame = float(estimate["time"]), estimate["pose"].tolist(), self._map_frame.name
        pose = PoseEstimate(time, x, y, yaw, estimate["covariance"].copy(), frame)
        self._pose(pose)
        covariance = np.zeros((4, 4))
        covariance[:2, :2], covariance[2:, 2:] = pose.covariance[:2, :2], estimate["velocity_covariance"]
        vx, vy = estimate["velocity"].tolist()
        self._track(Track(time, x, y, vx, vy, covariance, self.full_name, frame))
        if self.settings.publish_odometry:
            self._published.append((x, y))
            self._filtered(_with_twist(pose, self._base_frame, estimate, turn_rate))
        self.health.values["height_change_m"] = float(estimate["height"])
        if (starts := 1 + self.health.counts["times found again"]) > self._starts_logged:
            self._starts_logged = starts
            self.milestone(f"localized at x {x:.2f} m, y {y:.2f} m, within {largest_sigma(pose.covariance):.2f} m")
        return pose


def _with_twist(pose: PoseEstimate, child_frame: str, estimate: Array, turn_rate: float) -> FilteredOdometry:
    cos, sin, known = math.cos(pose.yaw), math.sin(pose.yaw), math.isfinite(turn_rate)
    to_base = np.array([[cos, sin], [-sin, cos]])
    covariance = np.diag([0, 0, _TURN_RATE_SIGMA**2 if known else UNKNOWN_VARIANCE])
    covariance[:2, :2] = to_base @ estimate["velocity_covariance"] @ to_base.T
    twist = np.append(to_base @ estimate["velocity"], turn_rate if known else 0.0)
    return FilteredOdometry(pose, child_frame, twist, covariance)
