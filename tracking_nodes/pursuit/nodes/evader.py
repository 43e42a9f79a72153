"""Steers a robot that pursues nothing."""

import math
from dataclasses import dataclass

import numpy as np

from tracking_nodes.core.component import Component
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.latest import InputSettings, Latest, latest_maker
from tracking_nodes.core.plugin_settings import updated_with_plugins
from tracking_nodes.core.records import Command, PoseEstimate, StampedCommand, Track
from tracking_nodes.core.settings import setting
from tracking_nodes.pursuit.controllers import Controller, load_controller
from tracking_nodes.pursuit.evasion import EVASIONS, Evasion, EvasionSettings
from tracking_nodes.pursuit.laws import Engagement
from tracking_nodes.pursuit.other_robots import OtherRobots, present
from tracking_nodes.robot.heading_initialization import HeadingInitialization
from tracking_nodes.robot.nodes._detours import SensingDetours

_THREAT_AGE_S = 2.0
# A keyboard repeats a held key only after about this long.
_TELEOP_HOLD_S = 0.5
_NOBODY = Track(0.0, math.nan, math.nan, math.nan, math.nan, np.full((4, 4), math.nan))


@dataclass(frozen=True)
class EvaderSettings(EvasionSettings, InputSettings):
    """Its ways to drive, and its inputs' frames and clocks."""

    stamped_teleop: bool = setting(False, "", "`teleop` is a `TwistStamped`, not a `Twist`")
    pursuer_tracks: tuple[str, ...] = setting((), "", "track topics to flee from, besides `target`")


class Evader(Component[EvaderSettings]):
    """Drives a line, a circle, waypoints or random turns, flees from its pursuers, or passes on a person's commands."""

    defaults = EvaderSettings()

    def __init__(self, settings: EvaderSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self.settings = updated_with_plugins(settings, {"evasion": settings.evasion})
        self._detours = SensingDetours(self)
        self._evasion = Evasion(settings, self.random(settings.seed), self._detours)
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
            expected=settings.evasion in ("flee", "dodge") and not settings.pursuer_tracks,
        )
        self._pursuers = OtherRobots(self, lambda topic: latest(topic, _THREAT_AGE_S), "pursuer_tracks")
        self.input(
            "teleop",
            StampedCommand if settings.stamped_teleop else Command,
            "a person's commands; each holds for 0.5 s",
            lambda command: self._teleop.update(command, self.now),
            expected=False,
            type_setting="stamped_teleop",
        )

    def start(self) -> None:
        self._controller = self._new_controller(self.settings)

    def reconfigure(self, settings: EvaderSettings) -> None:
        if settings.evasion != self.settings.evasion:
            self._controller = self._new_controller(settings)
        elif self._controller:
            self._controller.reconfigure(settings)
        self.settings = self._evasion.settings = settings

    def publish_health(self) -> None:
        places = self._evasion.walled_in() if self.settings.evasion == "waypoints" else []
        warning = f"the waypoints {places} are not on the map's floor, and are passed over; give others in waypoints"
        self.health.warn_if(bool(places), "waypoints", warning)
        super().publish_health()

    def _new_controller(self, settings: EvaderSettings) -> Controller | None:
        """None for a shipped evasion."""
        if settings.evasion in EVASIONS:
            return None
        if not isinstance(found := load_controller(settings.evasion, settings, self.health), Controller):
            raise InputError(
                f"{settings.evasion} is a function of two arguments, which only a law may be; write a class with "
                "step(self, engagement, seconds)"
            )
        return found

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
        tracks = [self._threat, *self._pursuers.tracks]
        threats = [(threat.x, threat.y) for each in tracks if (threat := each.fresh(self.now))]
        self._detours.observe(pose, min(threats, key=lambda each: math.dist(each, pose.pose[:2]), default=None))
        if self._controller is None:
            return self._evasion.steer(pose.pose, elapsed, threats)
        pursuers = present(tracks, self.now, self._pose.age(self.now))
        if not pursuers and (self._pursuers.tracks or self._threat.record):
            return 0.0, 0.0
        pursuers.sort(key=lambda each: math.hypot(each.x - pose.x, each.y - pose.y))
        nearest = pursuers[0] if pursuers else _NOBODY
        return self._controller.motion(
            Engagement.between(pose, nearest, self.settings.speed, self._detours.room, pursuers=pursuers)
        )
