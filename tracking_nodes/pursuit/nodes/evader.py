"""Steers a robot that pursues nothing."""

import math
from dataclasses import dataclass

from tracking_nodes.core.component import Component
from tracking_nodes.core.latest import InputSettings, Latest, latest_maker
from tracking_nodes.core.records import Command, PoseEstimate, StampedCommand, Track
from tracking_nodes.core.settings import setting
from tracking_nodes.pursuit.evasion import Evasion, EvasionSettings
from tracking_nodes.robot.heading_initialization import HeadingInitialization

_THREAT_AGE_S = 2.0
# A keyboard repeats a held key only after about this long.
_TELEOP_HOLD_S = 0.5


@dataclass(frozen=True)
class EvaderSettings(EvasionSettings, InputSettings):
    """Its ways to drive, and its inputs' frames and clocks."""

    stamped_teleop: bool = setting(False, "", "`teleop` is a `TwistStamped`, not a `Twist`")


class Evader(Component[EvaderSettings]):
    """Drives a line, a circle, waypoints or random turns, flees from a pursuer, or passes on a person's commands."""

    defaults = EvaderSettings()

    def __init__(self, settings: EvaderSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self._evasion = Evasion(settings, self.random(settings.seed))
        self._initialization = HeadingInitialization()
        latest = latest_maker(self)
        self._pose: Latest[PoseEstimate] = latest("pose", _THREAT_AGE_S)
        self._threat: Latest[Track] = latest("target", _THREAT_AGE_S)
        self._teleop = Latest[Command]("teleop", self.health, _TELEOP_HOLD_S)
        self._command = self.output("command", StampedCommand, "the wanted motion, for the guard")
        self.input("pose", PoseEstimate, "the robot's own pose; each one is answered by a command", self._on_pose)
        self.input(
            "target",
            Track,
            "what to flee from",
            lambda track: self._threat.update(track, self.now),
            expected=settings.evasion == "flee",
        )
        self.input(
            "teleop",
            StampedCommand if settings.stamped_teleop else Command,
            "a person's commands; each holds for 0.5 s",
            lambda command: self._teleop.update(command, self.now),
            expected=False,
            type_setting="stamped_teleop",
        )

    def reconfigure(self, settings: EvaderSettings) -> None:
        self.settings = self._evasion.settings = settings

    def _on_pose(self, message: PoseEstimate) -> None:
        elapsed = self._pose.age(self.now)
        if pose := self._pose.update(message, self.now):
            self._command(StampedCommand(self.now, *self._motion(pose, elapsed if math.isfinite(elapsed) else 0.0)))

    def _motion(self, pose: PoseEstimate, elapsed: float) -> tuple[float, float]:
        if self.settings.evasion == "teleop":
            command = self._teleop.fresh(self.now)
            return (command.v, command.w) if command else (0.0, 0.0)
        if (speed_share := self._initialization.speed_share(pose)) is not None:
            return self.settings.speed * speed_share, 0.0
        threat = self._threat.fresh(self.now)
        return self._evasion.steer(pose.pose, elapsed, (threat.x, threat.y) if threat else None)
