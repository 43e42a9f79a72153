"""Steers a robot that pursues nothing."""

import math

from tracking_nodes.core.component import Component
from tracking_nodes.core.latest import Latest
from tracking_nodes.core.records import Command, PoseEstimate, StampedCommand, Track
from tracking_nodes.pursuit.evasion import Evasion, EvasionSettings
from tracking_nodes.robot.heading_initialization import HeadingInitialization

_THREAT_AGE_S = 2.0
# A keyboard repeats a held key only after about this long.
_TELEOP_HOLD_S = 0.5


class Evader(Component[EvasionSettings]):
    """Drives a line, a circle, waypoints or random turns, flees from a pursuer, or passes on a person's commands."""

    defaults = EvasionSettings()

    def __init__(self, settings: EvasionSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self._evasion = Evasion(settings, self.random(settings.seed))
        self._initialization = HeadingInitialization()
        self._pose = Latest[PoseEstimate]("pose", self.health, _THREAT_AGE_S)
        self._threat = Latest[Track]("target", self.health, _THREAT_AGE_S)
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
            Command,
            "a person's commands; each holds for 0.5 s",
            lambda command: self._teleop.update(command, self.now),
            expected=False,
        )

    def reconfigure(self, settings: EvasionSettings) -> None:
        self.settings = self._evasion.settings = settings

    def _on_pose(self, pose: PoseEstimate) -> None:
        elapsed = self._pose.age(self.now)
        if self._pose.update(pose, self.now):
            self._command(StampedCommand(self.now, *self._motion(pose, elapsed if math.isfinite(elapsed) else 0.0)))

    def _motion(self, pose: PoseEstimate, elapsed: float) -> tuple[float, float]:
        if self.settings.evasion == "teleop":
            command = self._teleop.record
            return (command.v, command.w) if command and self._teleop.age(self.now) <= _TELEOP_HOLD_S else (0.0, 0.0)
        if (speed_share := self._initialization.speed_share(pose)) is not None:
            return self.settings.speed * speed_share, 0.0
        threat = self._threat.record if self._threat.age(self.now) <= _THREAT_AGE_S else None
        return self._evasion.steer(pose.pose, elapsed, (threat.x, threat.y) if threat else None)
