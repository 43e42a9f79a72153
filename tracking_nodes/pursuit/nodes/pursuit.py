"""Steers one robot after a target."""

import math
from dataclasses import dataclass, replace

from tracking_nodes.core.component import Component
from tracking_nodes.core.geometry import Pose, largest_sigma, wrap
from tracking_nodes.core.latest import InputSettings, Latest, latest_maker
from tracking_nodes.core.plugin_settings import updated_with_plugins
from tracking_nodes.core.records import PoseEstimate, PursuitStatus, StampedCommand, Text, Track
from tracking_nodes.core.sampling import SeedSettings
from tracking_nodes.core.settings import setting
from tracking_nodes.pursuit.capture import RESTART_S, CaptureSettings, is_capture
from tracking_nodes.pursuit.controllers import Controller, load_controller
from tracking_nodes.pursuit.laws import LAWS, Engagement, Law, LawSettings, classical
from tracking_nodes.pursuit.other_robots import OtherRobots, present
from tracking_nodes.robot.detours import DetourSettings
from tracking_nodes.robot.heading_initialization import HeadingInitialization
from tracking_nodes.robot.messages import GUARD_STATE_TOPIC, STOPPED
from tracking_nodes.robot.nodes._detours import SensingDetours
from tracking_nodes.robot.steering import ahead, course_to, steer_along

_GAP_GAIN = 0.8
"""When following: speed (m/s) for each metre beyond the wanted distance."""
_BEHIND_RAD = 0.6 * math.pi
"""The robot turns on the spot while the target is further than this from its heading."""
_LOOK_AHEAD_M = 0.6


@dataclass(frozen=True)
class PursuitSettings(CaptureSettings, LawSettings, InputSettings, DetourSettings, SeedSettings):
    speed: float = setting(0.3, "m/s", "cruising speed", low=0, high=2, live=True)
    max_target_sigma: float = setting(0.5, "m", "the robot waits when the track is less certain", low=0.001, live=True)
    follow_distance: float = setting(0.0, "m", "if not 0, follow this far behind and never capture", low=0, live=True)
    follow_sigmas: float = setting(2.0, "", "the track's standard deviations added to that distance", low=0, live=True)
    teammate_tracks: tuple[str, ...] = setting((), "", "track topics of the other pursuers of its target, for the law")


class Pursuit(Component[PursuitSettings]):
    """Pursues any `TargetTrack`, predicted to the present, and stops for good at capture."""

    defaults = PursuitSettings()

    def __init__(self, settings: PursuitSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self.settings = updated_with_plugins(settings, {"law": settings.law})
        latest = latest_maker(self)
        self._pose: Latest[PoseEstimate] = latest("pose", settings.max_target_age)
        self._target: Latest[Track] = latest("target", settings.max_target_age)
        self._detours = SensingDetours(self)
        self._initialization = HeadingInitialization()
        self._captured = self._started = False
        self._stopped_by_guard = False
        self._last_pose = -math.inf
        self._command = self.output("command", StampedCommand, "the wanted motion, for the guard")
        self._status = self.output("pursuit_status", PursuitStatus, "range, Γ and capture")
        self.input("pose", PoseEstimate, "the robot's own pose; each one is answered by a command", self._on_pose)
        self.input("target", Track, "what to pursue", lambda track: self._target.update(track, self.now))
        self._teammates = OtherRobots(self, lambda topic: latest(topic, settings.max_target_age), "teammate_tracks")
        self.input(GUARD_STATE_TOPIC, Text, "only to log the start", self._on_guard_state, latched=True)
        self.service("resume_pursuit", "pursue again after a capture", self._resume)

    def start(self) -> None:
        self._law = self._new_law(self.settings)

    def reconfigure(self, settings: PursuitSettings) -> None:
        if settings.law != self.settings.law:
            self._law = self._new_law(settings)
        elif isinstance(self._law, Controller):
            self._law.reconfigure(settings)
        self.settings = settings

    def _new_law(self, settings: PursuitSettings) -> Controller | Law:
        return LAWS.get(settings.law) or load_controller(settings.law, settings, self.health)

    def _resume(self) -> str:
        self._law = self._new_law(self.settings)
        self._captured = self._started = False
        return "pursuing"

    def _on_guard_state(self, state: Text) -> None:
        self._stopped_by_guard = state.value.startswith(STOPPED)

    def _on_pose(self, message: PoseEstimate) -> None:
        if self.now < self._last_pose - RESTART_S:
            self._resume()
        self._last_pose = self.now
        if (pose := self._pose.update(message, self.now)) is None:
            return
        speed_share = self._initialization.speed_share(pose)
        if (engagement := self._engagement(pose)) is None:
            self._command(StampedCommand(self.now, 0.0, 0.0))
            return
        self._detours.observe(pose, (pose.x + engagement.dx, pose.y + engagement.dy))
        settings, sigma = self.settings, largest_sigma(engagement.target_covariance)
        certain = sigma <= settings.max_target_sigma
        may_capture = certain and not (self._captured or settings.follow_distance)
        if may_capture and is_capture(engagement, settings.capture_distance):
            self._captured = True
            self.milestone(f"captured at {engagement.range:.2f} m")

        fallback, moving_at = False, settings.speed
        if self._captured or not certain:
            speed = turn_rate = 0.0
        elif speed_share is not None:
            speed, turn_rate = settings.speed * speed_share, 0.0
        elif isinstance(self._law, Controller):
            course = self._detour(pose.pose, engagement)
            speed, turn_rate = self._law.motion(engagement if course is None else replace(engagement, detour=course))
            moving_at = speed
        else:
            asked = self._law(engagement, settings)
            fallback = asked is None
            speed, turn_rate = self._steer(engagement, classical(engagement, settings) if asked is None else asked)
        if speed and not (self._started or self._stopped_by_guard):
            self._started = True
            self.milestone(f"started {settings.law} pursuit, {engagement.range:.2f} m from the target")
        self._command(StampedCommand(self.now, speed, turn_rate))
        gamma = engagement.gamma_at(moving_at)
        self._status(PursuitStatus(pose.time, settings.law, engagement.range, gamma, fallback, self._captured))
        if fallback:
            self.health.warn("fallback", f"{settings.law} has no solution against this target; using classical pursuit")
        else:
            self.health.clear("fallback")

    def _engagement(self, pose: PoseEstimate) -> Engagement | None:
        """None without a fresh track of the target."""
        age = self._pose.age(self.now)
        for target in present([self._target], self.now, age):
            teammates = present(self._teammates.tracks, self.now, age)
            return Engagement.between(pose, target, self.settings.speed, self._detours.room, teammates)
        return None

    def _steer(self, engagement: Engagement, turn_rate: float) -> tuple[float, float]:
        """The motion for a law that only turns. The node chooses the speed, and steers round obstacles."""
        pose, speed = (engagement.x, engagement.y, engagement.heading), self._speed(engagement)
        if (course := self._detour(pose, engagement)) is not None:
            return steer_along(course, pose, speed, self.settings.heading_gain)
        if not math.isfinite(turn_rate):
            return 0.0, 0.0
        return 0.0 if abs(wrap(engagement.line_of_sight - engagement.heading)) > _BEHIND_RAD else speed, turn_rate

    def _detour(self, pose: Pose, engagement: Engagement) -> float | None:
        """The course to steer while an obstacle hides the target, or lies where the law's lead would go."""
        if self._detours.is_empty:
            return None
        if point := self._detours.next_point(pose[:2], (pose[0] + engagement.dx, pose[1] + engagement.dy)):
            return course_to(point, pose)
        heading_blocked = self._detours.intrusion_along(pose[:2], ahead(pose, pose[2], _LOOK_AHEAD_M))
        return engagement.line_of_sight if heading_blocked else None

    def _speed(self, engagement: Engagement) -> float:
        settings = self.settings
        if not settings.follow_distance:
            return settings.speed
        doubt = settings.follow_sigmas * largest_sigma(engagement.target_covariance)
        gap = engagement.range - settings.follow_distance - doubt
        receding = engagement.along_and_across(engagement.target_vx, engagement.target_vy)[0]
        return min(settings.speed, max(0.0, receding + _GAP_GAIN * gap))
