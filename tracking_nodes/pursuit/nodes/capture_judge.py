"""Reports the capture of a pursuer that a user's own node steers."""

import math
from dataclasses import dataclass

from tracking_nodes.core.component import Component
from tracking_nodes.core.latest import InputSettings, Latest, latest_maker
from tracking_nodes.core.records import Odometry, PoseEstimate, PursuitStatus, Track
from tracking_nodes.pursuit.capture import RESTART_S, CaptureSettings, is_capture
from tracking_nodes.pursuit.laws import Engagement
from tracking_nodes.pursuit.other_robots import present


@dataclass(frozen=True)
class JudgeSettings(CaptureSettings, InputSettings):
    pass


class CaptureJudge(Component[JudgeSettings]):
    """Publishes `pursuit_status` by the rule of `pursuit`, and steers nothing."""

    defaults = JudgeSettings()

    def __init__(self, settings: JudgeSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        latest = latest_maker(self)
        self._pose: Latest[PoseEstimate] = latest("pose", settings.max_target_age)
        self._target: Latest[Track] = latest("target", settings.max_target_age)
        self._captured, self._speed, self._last_pose = False, 0.0, -math.inf
        self._status = self.output("pursuit_status", PursuitStatus, "range, Γ and capture")
        self.input("pose", PoseEstimate, "the robot's own pose", self._on_pose)
        self.input("target", Track, "what it pursues", lambda track: self._target.update(track, self.now))
        self.input("odom", Odometry, "its speed, for Γ", self._on_odometry, expected=False)

    def _on_odometry(self, odometry: Odometry) -> None:
        self._speed = odometry.v if math.isfinite(odometry.v) else 0.0

    def _on_pose(self, message: PoseEstimate) -> None:
        self._captured &= self.now >= self._last_pose - RESTART_S
        self._last_pose = self.now
        if (pose := self._pose.update(message, self.now)) is None:
            return
        for target in present([self._target], self.now, self._pose.age(self.now)):
            engagement = Engagement.between(pose, target, self._speed)
            if not self._captured and is_capture(engagement, self.settings.capture_distance):
                self._captured = True
                self.milestone(f"captured at {engagement.range:.2f} m")
            self._status(
                PursuitStatus(pose.time, "own node", engagement.range, engagement.gamma, False, self._captured)
            )
