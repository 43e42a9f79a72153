"""Steers one robot after a target."""

import math
from dataclasses import dataclass

from tracking_nodes.core.component import Component
from tracking_nodes.core.geometry import Pose, largest_sigma, wrap
from tracking_nodes.core.latest import InputSettings, Latest, latest_maker
from tracking_nodes.core.plugins import load_plugin
from tracking_nodes.core.records import PoseEstimate, PursuitStatus, StampedCommand, Text, Track
from tracking_nodes.core.settings import setting
from tracking_nodes.pursuit.laws import LAWS, Engagement, Law, LawSettings, classical
from tracking_nodes.robot.detours import Detours, DetourSettings
from tracking_nodes.robot.heading_initialization import HeadingInitialization
from tracking_nodes.robot.messages import GUARD_STATE_TOPIC, STOPPED
from tracking_nodes.robot.steering import ahead, course_to, steer_along

_GAP_GAIN = 0.8
"""When following: speed (m/s) for each metre beyond the wanted distance."""
_BEHIND_RAD = 0.6 * math.pi
"""The robot turns on the spot while the target is further than this from its heading."""
_CAPTURE_SIGMAS = 4
"""A capture counts only if `capture_distance` is at least this many standard deviations of the range."""
_LOOK_AHEAD_M = 0.6
_RESTART_S = 1.0
"""A simulated clock that goes back this far has begun a new run."""


@dataclass(frozen=True)
class PursuitSettings(LawSettings, InputSettings, DetourSettings):
    speed: float = setting(0.3, "m/s", "cruising speed", low=0, high=2, live=True)
    capture_distance: float = setting(1.0, "m", "centre to centre; more than the guard's margins", low=0, live=True)
    max_target_age: float = setting(2.0, "s", "the robot waits when the track is older", low=0.05, high=120)
    max_target_sigma: float = setting(0.5, "m", "the robot waits when the track is less certain", low=0.001, live=True)
    follow_distance: float = setting(0.0, "m", "if not 0, follow this far behind and never capture", low=0, live=True)
    follow_sigmas: float = setting(2.0, "", "the track's standard deviations added to that distance", low=0, live=True)


class Pursuit(Component[PursuitSettings]):
    """Pursues any `TargetTrack`, predicted to the present, and stops for good at capture."""

    defaults = PursuitSettings()

    def __init__(self, settings: PursuitSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self.reconfigure(settings)
        latest = latest_maker(self)
        self._pose: Latest[PoseEstimate] = latest("pose", settings.max_target_age)
        self._target: Latest[Track] = latest("target", settings.max_target_age)
        self._detours = Detours(settings)
        self._initialization = HeadingInitialization()
        self._captured = self._started = False
        self._stopped_by_guard = False
        self._last_pose = -math.inf
        self._command = self.output("command", StampedCommand, "the wanted motion, for the guard")
        self._status = self.output("pursuit_status", PursuitStatus, "range, Γ and capture")
        self.input("pose", PoseEstimate, "the robot's own pose; each one is answered by a command", self._on_pose)
        self.input("target", Track, "what to pursue", lambda track: self._target.update(track, self.now))
        self.input(GUARD_STATE_TOPIC, Text, "only to log the start", self._on_guard_state, latched=True)
        self.service("resume_pursuit", "pursue again after a capture", self._resume)

    def reconfigure(self, settings: PursuitSettings) -> None:
        self._law: Law = LAWS.get(settings.law) or load_plugin(settings.law)
        self.settings = settings

    def _resume(self) -> str:
        self._captured = self._started = False
        return "pursuing"

    def _on_guard_state(self, state: Text) -> None:
        self._stopped_by_guard = state.value.startswith(STOPPED)

    def _on_pose(self, message: PoseEstimate) -> None:
        if self.now < self._last_pose - _RESTART_S:
            self._resume()
        self._last_pose = self.now
        if (pose := self._pose.update(message, self.now)) is None:
            return
        speed_share = self._initialization.speed_share(pose)
        settings, target, age = self.settings, self._target.record, self._target.age(self.now)
        if target is None or age > settings.max_target_age:
            self._command(StampedCommand(self.now, 0.0, 0.0))
            return
        lead = age - self._pose.age(self.now)
        dx, dy = target.x + target.vx * lead - pose.x, target.y + target.vy * lead - pose.y
        engagement = Engagement(pose.yaw, settings.speed, dx, dy, target.vx, target.vy)
        sigma = largest_sigma(target.covariance)
        certain = sigma <= settings.max_target_sigma
        if certain and not settings.follow_distance and engagement.range <= settings.capture_distance:
            proven = math.hypot(sigma, largest_sigma(pose.covariance)) <= settings.capture_distance / _CAPTURE_SIGMAS
            if proven and not self._captured:
                self._captured = True
                self.milestone(f"captured at {engagement.range:.2f} m")

        turn_rate = self._law(engagement, settings)
        fallback = turn_rate is None
        if self._captured or not certain:
            speed = turn_rate = 0.0
        elif speed_share is not None:
            speed, turn_rate = settings.speed * speed_share, 0.0
        elif (course := self._detour(pose.pose, engagement)) is not None:
            speed, turn_rate = steer_along(course, pose.pose, self._speed(engagement, sigma), settings.heading_gain)
        elif abs(wrap(engagement.line_of_sight - engagement.heading)) > _BEHIND_RAD:
            speed = 0.0
        else:
            speed = self._speed(engagement, sigma)
        if speed and not (self._started or self._stopped_by_guard):
            self._started = True
            self.milestone(f"started {settings.law} pursuit, {engagement.range:.2f} m from the target")
        self._command(
            StampedCommand(self.now, speed, classical(engagement, settings) if turn_rate is None else turn_rate)
        )
        self._status(
            PursuitStatus(pose.time, settings.law, engagement.range, engagement.gamma, fallback, self._captured)
        )
        warning = f"{settings.law} has no solution against this target; using classical pursuit"
        self.health.warn_if(fallback and not self._captured, "fallback", warning)

    def _detour(self, pose: Pose, engagement: Engagement) -> float | None:
        """The course to steer while an obstacle hides the target, or lies where the law's lead would go."""
        if point := self._detours.next_point(pose[:2], (pose[0] + engagement.dx, pose[1] + engagement.dy)):
            return course_to(point, pose)
        heading_blocked = self._detours.intrusion_along(pose[:2], ahead(pose, pose[2], _LOOK_AHEAD_M))
        return engagement.line_of_sight if heading_blocked else None

    def _speed(self, engagement: Engagement, target_sigma: float) -> float:
        settings = self.settings
        if not settings.follow_distance:
            return settings.speed
        gap = engagement.range - settings.follow_distance - settings.follow_sigmas * target_sigma
        receding = engagement.along_and_across(engagement.target_vx, engagement.target_vy)[0]
        return min(settings.speed, max(0.0, receding + _GAP_GAIN * gap))
