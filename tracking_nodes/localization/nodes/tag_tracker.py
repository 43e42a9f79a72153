"""Ranges between anchors on the robot and a tag in, the tag's track out."""

import math
from dataclasses import dataclass

import numpy as np

from tracking_nodes.core.compiling import taking_turns
from tracking_nodes.core.component import Component
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.frames import FrameSettings, FrameTree
from tracking_nodes.core.geometry import Array, Pose, compose, invert
from tracking_nodes.core.records import UNKNOWN_VARIANCE, Odometry, PoseEstimate, Ranges, Text, Track, Transform
from tracking_nodes.core.settings import declarations, setting
from tracking_nodes.files.setups import SETUP_DESCRIPTION, Setup
from tracking_nodes.files.tables import Positions
from tracking_nodes.localization.events import events_of
from tracking_nodes.localization.files.beacon_maps import beacon_map_of, read_places
from tracking_nodes.localization.intake import Intake
from tracking_nodes.localization.log import FILTER_SETUP
from tracking_nodes.localization.settings import FilterSettings, RangingSettings, is_on_robot

_OWN_COVARIANCE = np.diag([0.01, 0.01, 0.01]) ** 2
"""The frame is that of the odometry, so the robot's pose in it is as good as known."""
_USUAL = FilterSettings()


@dataclass(frozen=True)
class TagTrackerSettings(FrameSettings, RangingSettings):
    beacons_frame: str = setting("base_link", "", "the robot's frame that `beacons` are in; `tags` are in the target's")
    range_sigma: float = setting(0.1, "m", "standard deviation of a good range", low=0.001, high=100)
    range_offset: float = setting(0.0, "m", "how much all ranges read long, by a tape", low=-100, high=100)
    range_bias_ratio: float = setting(
        _USUAL.range_bias_ratio, "", "what is left of that, in `range_sigma`", low=0, high=100
    )
    beacon_bias_ratio: float = setting(1.0, "", "scale of each anchor's own bias", low=0, high=100)
    acceleration_noise: float = setting(_USUAL.acceleration_noise, "m/s/√s", "of a calm target", low=1e-4, high=100)
    outlier_rate: float = setting(_USUAL.outlier_rate, "", "prior share of ranges that are echoes", low=1e-4, high=0.45)
    initial_pose: tuple[float, ...] = setting(
        (), "m, m, rad", "where the tag begins, in that frame; only its side counts"
    )
    tag_timeout: float = setting(
        0.6, "s", "no track is published once no range has fitted for so long", low=0.05, high=20
    )
    start_pose: tuple[float, ...] = setting(
        (), "m, m, rad", "publish in `map_frame`, by odometry from this pose; if empty, in the odometry's frame"
    )

    def check(self) -> None:
        if len(self.start_pose) not in (0, 3):
            raise InputError(f"start_pose has {len(self.start_pose)} numbers; give x, y and yaw, such as [0, 0, 0]")
        self.of_filter()

    def of_filter(self) -> FilterSettings:
        return _USUAL.updated({name: getattr(self, name) for name in declarations(self).keys() & declarations(_USUAL)})


class TagTracker(Component[TagTrackerSettings]):
    """Follows a tag from anchors that the robot carries, with no beacon in the room. It feeds pursuit and the guard."""

    defaults = TagTrackerSettings()

    def __init__(self, settings: TagTrackerSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        if not is_on_robot(settings.beacons_frame):
            raise InputError(f"beacons_frame is {settings.beacons_frame!r}; for beacons in the room run pose_filter")
        self.input("odom", Odometry, "of the robot that carries the anchors", self._on_odometry, expected=False)
        self.input("ranges", Ranges, "between the anchors and the tags", self._on_ranges)
        self._frames = FrameTree()
        self._frames.listen(self, moving=False)
        self._target = self.output("target", Track, "the tag; without odometry and `start_pose`, in `beacons_frame`")
        self._target_pose = self.output(
            "target_pose", PoseEstimate, "the same, with the heading that several tags give"
        )
        self._pose = self.output("pose", PoseEstimate, "the robot's own, by odometry, in the frame of `target`")
        if settings.start_pose:
            self._transform = self.output("/tf", Transform, "from `map_frame` to the odometry's frame")
        self._setup = self.output(FILTER_SETUP, Text, SETUP_DESCRIPTION, latched=True)
        self._origin: Pose | None = None
        self._is_mounted = self._is_heard = False

    def start(self) -> None:
        self._anchors, self._tags = read_places(self.settings, self.health)
        with taking_turns("tag tracker"):
            self._use_anchors(self._anchors)

    def _use_anchors(self, anchors: Positions) -> None:
        from tracking_nodes.localization.relative import tracker

        settings, places = self.settings.of_filter(), beacon_map_of(anchors, self._tags)
        self._intake = Intake(settings, places, self.health)
        self._tracker = tracker.TagTracker(settings, places, self.health)
        self._unsent_setup = Setup.of(settings, anchors, self._tags).to_text()

    def publish_health(self) -> None:
        if self._unsent_setup:
            self._setup(Text(self.now, self._unsent_setup))
            self._unsent_setup = ""
        self._tracker.report()
        super().publish_health()

    def _mount(self, base: str) -> None:
        """Odometry moves the base, so anchors that are given in another frame of the robot are put into that."""
        frame = self.settings.beacons_frame.strip("/")
        self._is_mounted = base.strip("/") in ("", frame, self.frame(frame))
        for name in () if self._is_mounted else (frame, self.frame(frame)):
            if (mount := self._frames.lookup(base, name, self.now)) is not None:
                moved = {anchor: (mount[:3] @ (*place, 1)).tolist() for anchor, place in self._anchors.items()}
                self._use_anchors({anchor: (x, y, z) for anchor, (x, y, z) in moved.items()})
                self._is_mounted = True
                break
        remedy = f"/tf_static does not join '{frame}' to the odometry's '{base}'; publish that, or set beacons_frame"
        self.health.warn_if(not self._is_mounted, "mount", remedy)

    def _on_odometry(self, odometry: Odometry) -> None:
        if not self._is_mounted:
            self._mount(odometry.child_frame)
        if not (self._is_mounted and (rows := self._intake.odometry(odometry))):
            return
        own, frame = odometry.pose, odometry.frame or self.frame("odom")
        if start := self.settings.start_pose:
            self._origin = self._origin or compose((start[0], start[1], start[2]), invert(own))
            self._transform(Transform(odometry.time, self.settings.map_frame, frame, self._origin))
            own, frame = compose(self._origin, own), self.settings.map_frame
        self._publish(self._tracker.feed(events_of(rows)), odometry.time, own, frame)
        self._pose(PoseEstimate(odometry.time, *own, _OWN_COVARIANCE.copy(), frame))

    def _on_ranges(self, message: Ranges) -> None:
        rows = self._intake.ranges(message)
        if rows and len(estimates := self._tracker.feed(events_of(rows))) and not self.settings.start_pose:
            frame = self.settings.beacons_frame
            self._publish(estimates, rows[0][0], (0.0, 0.0, 0.0), frame if "/" in frame else self.frame(frame))

    def _publish(self, estimates: Array, time: float, own: Pose, frame: str) -> None:
        is_heard = bool(len(estimates)) and time - self._tracker.belief.fitted_at <= self.settings.tag_timeout
        if is_heard != self._is_heard:
            self._is_heard = is_heard
            self.health.count("times the tag fell silent", not is_heard)
            self.health.warn_if(not is_heard, "silent tag", "the tag is silent; check its battery and its distance")
        if not is_heard:
            return
        estimate, cos, sin = estimates[-1], math.cos(own[2]), math.sin(own[2])
        turn, covariance = np.array([[cos, -sin], [sin, cos]]), np.zeros((4, 4))
        covariance[:2, :2] = turn @ estimate["covariance"][:2, :2] @ turn.T
        covariance[2:, 2:] = turn @ estimate["velocity_covariance"] @ turn.T
        x, y, yaw = compose(own, tuple(estimate["pose"].tolist()))
        vx, vy = (turn @ estimate["velocity"]).tolist()
        self._target(Track(time, x, y, vx, vy, covariance, self.full_name, frame))
        of_pose = np.diag(
            [0, 0, estimate["covariance"][2, 2] if self._tracker.belief.has_heading else UNKNOWN_VARIANCE]
        )
        of_pose[:2, :2] = covariance[:2, :2]
        self._target_pose(PoseEstimate(time, x, y, yaw, of_pose, frame))
