"""Odometry with ranges or fixes in, the pose out."""

import math

import numpy as np

from tracking_nodes.core.clocks import ClockOffset, clock_tolerance
from tracking_nodes.core.compiling import taking_turns
from tracking_nodes.core.component import Component
from tracking_nodes.core.geometry import Array, compose, invert
from tracking_nodes.core.records import MAP_FRAME, Odometry, PoseEstimate, Ranges, Track, Transform
from tracking_nodes.files.setups import SETUP_DESCRIPTION, Setup
from tracking_nodes.localization import state as s
from tracking_nodes.localization.files.beacon_maps import beacon_map_of, read_places
from tracking_nodes.localization.files.range_records import FILTER_SETUP
from tracking_nodes.localization.screening import is_sound, pose_events, screen_ranges
from tracking_nodes.localization.settings import FilterSettings

_BLANK = (0.0,) * 6


class PoseFilter(Component[FilterSettings]):
    """Estimates the robot's pose from odometry and beacons. It needs no initial pose."""

    defaults = FilterSettings()

    def __init__(self, settings: FilterSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        by_fix = settings.mode == "fix"
        self.input("odom", Odometry, "wheel odometry; without it, constant velocity stands in", self._on_odometry)
        self.input("ranges", Ranges, "ranges to beacons; unused in mode `fix`", self._on_ranges, expected=not by_fix)
        self.input("fix", PoseEstimate, "measured poses; used in mode `fix` only", self._on_fix, expected=by_fix)
        self.input("initialpose", PoseEstimate, "where the robot is now", self._on_given_pose, expected=False)
        self._pose = self.output("pose", PoseEstimate, "the base's pose, for each odometry message")
        self._track = self.output("track", Track, "position and velocity, for others to follow")
        self._transform = self.output("/tf", Transform, "from `map` to the odometry's frame")
        self.announce(FILTER_SETUP, SETUP_DESCRIPTION, lambda: self._setup.to_text())
        self._clock = ClockOffset(clock_tolerance(settings.rewind_window), self.health)
        self._odometry_stamps = (math.nan, math.nan)

    def start(self) -> None:
        from tracking_nodes.localization.estimator import PoseEstimator

        needs_map = self.settings.mode != "fix" or self.settings.beacons
        beacons, tags = read_places(self.settings) if needs_map else ({}, {})
        self._setup = Setup.of(self.settings, beacons, tags)
        self._beacon_map = beacon_map_of(beacons, tags)
        self._estimator = PoseEstimator(self.settings, self._beacon_map, self.health)
        with taking_turns("pose filter"):
            self._estimator.feed(np.empty((0, s.EVENT_WIDTH)))

    def publish_health(self) -> None:
        self._estimator.report()
        super().publish_health()

    def _on_odometry(self, odometry: Odometry) -> None:
        if not is_sound(odometry.time, odometry.pose):
            self.health.count("invalid odometry")
            return
        self._odometry_stamps = (odometry.time, self._odometry_stamps[0])
        for estimate in self._estimator.feed(np.array([(odometry.time, s.ODOMETRY, *odometry.pose, *_BLANK, -1)])):
            pose = self._publish(estimate)
            correction = compose(pose.pose, invert(odometry.pose))
            self._transform(Transform(pose.time, MAP_FRAME, odometry.frame or self.frame("odom"), correction))

    def _on_ranges(self, message: Ranges) -> None:
        if self.settings.mode == "fix":
            return
        links = screen_ranges(message, self._beacon_map, self.health)
        self._measure([[message.time, s.RANGE, *link, distance, *_BLANK, -1] for link, distance in links])

    def _on_fix(self, fix: PoseEstimate) -> None:
        if self.settings.mode == "fix":
            self._measure(pose_events(fix, s.FIX, self.settings.range_sigma, self.health))

    def _on_given_pose(self, pose: PoseEstimate) -> None:
        if events := pose_events(pose, s.GIVEN_POSE, self.settings.range_sigma, self.health):
            self._estimator.feed(np.array(events))

    def _measure(self, events: list[list[float]]) -> None:
        if events and (time := self._clock.correct(events[0][s.TIME], *self._odometry_stamps)) is not None:
            rows = np.array([*events, [time, s.TICK, 0.0, 0.0, 0.0, *_BLANK, -1]])
            rows[:, s.TIME] = time
            for estimate in self._estimator.feed(rows):
                self._publish(estimate)

    def _publish(self, estimate: Array) -> PoseEstimate:
        time, _, x, y, yaw, xx, xy, xa, yy, ya, aa, vx, vy, uu, uv, vv = estimate.tolist()
        pose = PoseEstimate(time, x, y, yaw, np.array([[xx, xy, xa], [xy, yy, ya], [xa, ya, aa]]))
        self._pose(pose)
        covariance = np.array([[xx, xy, 0.0, 0.0], [xy, yy, 0.0, 0.0], [0.0, 0.0, uu, uv], [0.0, 0.0, uv, vv]])
        self._track(Track(time, x, y, vx, vy, covariance, self.full_name))
        return pose
