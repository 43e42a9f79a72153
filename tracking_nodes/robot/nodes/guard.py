"""The safety filter on a robot's velocity commands."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tracking_nodes.core.component import FINISHED_TOPIC, Component
from tracking_nodes.core.frames import FrameTree, MapFrame
from tracking_nodes.core.geometry import Array, drive, largest_sigma
from tracking_nodes.core.latest import Latest, latest_maker
from tracking_nodes.core.records import UNKNOWN_VARIANCE, Command, Flag, PoseEstimate, StampedCommand, Text, Track
from tracking_nodes.core.settings import setting
from tracking_nodes.files.occupancy_maps import KnownRoom
from tracking_nodes.robot.base_settings import CmdVelSettings
from tracking_nodes.robot.collision_avoidance import Hazard, Margins, mapped_hazards, neighbour
from tracking_nodes.robot.governor import Governor, Hazards
from tracking_nodes.robot.hold import Hold
from tracking_nodes.robot.messages import GUARD_STATE_TOPIC, STOPPED
from tracking_nodes.robot.sensor_monitor import MonitorSettings, SensorMonitor
from tracking_nodes.robot.standstill import Standstill
from tracking_nodes.robot.wall_check import WallCheck

WATCHDOG_PERIOD_S = 0.05
_STATUS_PERIOD_S = 0.5
_OBSTACLE_AGE_S = 3.0
_DURATION = re.compile(r" [\d.]+ s(?= )")
_DOUBT_TOPIC = "pose_doubted"
_NOT_REACHING = "slowed by commands that reach the base late, or not at all"
_NO_COMMAND = "no fresh command"
_LASTING_EXCESS_S = 2.0
_STRAYED_SIGMA_M = 0.15
"""Twice this goes unnoticed by the check of the pose. A robot whose pose has strayed may also face any way."""


@dataclass(frozen=True)
class GuardSettings(MonitorSettings, CmdVelSettings):
    max_sigma: float = setting(0.25, "m", "a less certain pose, its own or a peer's, stops the robot", low=0.001)
    check_walls: bool = setting(True, "", "warn when `scan` or `sonar` reach through the known walls")
    peers: tuple[str, ...] = setting((), "", "track topics of other robots; each must stay fresh")
    obstacles: tuple[str, ...] = setting((), "", "track topics to keep away from whenever they are heard")
    team: tuple[str, ...] = setting((), "", "the other robots with a guard, so that `tracking stop` misses none")
    require_pose: bool = setting(True, "", "if false, drive without a pose, and so blind to all that it cannot sense")
    held: bool = setting(False, "", "start as after an emergency stop, which a restarted guard does")
    stamped_command: bool = setting(True, "", "`command` is a `TwistStamped`, not a `Twist`")


class Guard(Component[GuardSettings]):
    """The only publisher of `cmd_vel`. It limits each command, and sends zero whenever an input is unusable."""

    defaults = GuardSettings()

    def __init__(self, settings: GuardSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        tree, timeout = FrameTree(), settings.input_timeout
        latest = latest_maker(self, MapFrame(settings.map_frame, self.health, tree if settings.use_tf else None))
        self._command, self._manual, self._pose = (latest(topic, timeout) for topic in ("command", "manual", "pose"))
        self._peers = [latest(topic, timeout) for topic in settings.peers]
        self._obstacles = [latest(topic, max(timeout, _OBSTACLE_AGE_S)) for topic in settings.obstacles]
        self._required = [self._pose, *self._peers] if settings.require_pose else []
        self._doubted: dict[str, bool] = {}
        self._uncertain: dict[str, bool] = {}
        self._known = KnownRoom(self)
        self._sent = Command(0.0, 0.0, 0.0)
        self._state = "starting"
        self._doubt: bool | None = None
        self._ending = ""
        self._too_fast_since = math.inf
        self._standstill, self._walls = Standstill(self.health), WallCheck(self.health)

        self._cmd_vel = self.output(
            "cmd_vel", settings.cmd_vel_type, "to the robot's driver", type_setting="stamped_cmd_vel"
        )
        self._state_output = self.output(
            GUARD_STATE_TOPIC, Text, "`driving`, or why it is slowed or stopped", latched=True
        )
        self._doubt_output = self.output(_DOUBT_TOPIC, Flag, "true stops the robot's peers", latched=True)
        input_type = StampedCommand if settings.stamped_command else Command
        self.input(
            "command", input_type, "the wanted motion", self._on_command, expected=False, type_setting="stamped_command"
        )
        self.input("manual", Command, "takes over from `command` until a release", self._on_manual, expected=False)
        self.input("pose", PoseEstimate, "the robot's own", self._on_pose, expected=False)
        for source, tracks in (("peers", self._peers), ("obstacles", self._obstacles)):
            for track in tracks:
                keep = partial(self._keep, track)
                self.input(track.topic, Track, "a peer or an obstacle", keep, expected=False, topic_setting=source)
        for topic in settings.peers:
            if "/" in topic:
                beside = f"{topic.rpartition('/')[0]}/{_DOUBT_TOPIC}"
                self.input(beside, Flag, "from a peer's guard", partial(self._on_doubt, topic), latched=True)
        self.input(FINISHED_TOPIC, Text, "the run is over", lambda _: self._end("the run is over"), latched=True)
        tree.listen(self, moving=settings.use_tf)
        self._monitor = SensorMonitor(self, tree, self._on_rays)
        self._governor = Governor(settings, self._monitor)
        self._hold = Hold(self, self._on_hold)
        self.every(WATCHDOG_PERIOD_S, self._watch)
        self.every(_STATUS_PERIOD_S, lambda: self._hold.report(self._state))

    def stop(self) -> None:
        self._end("the guard is exiting")

    def _end(self, reason: str) -> None:
        self._ending = reason
        self._halt(reason)

    def _keep(self, latest: Latest, record: PoseEstimate | Track) -> None:
        if kept := latest.update(record, self.now):
            self._uncertain[latest.topic] = not largest_sigma(kept.covariance) <= self.settings.max_sigma

    def _on_pose(self, message: PoseEstimate) -> None:
        self._keep(self._pose, message)
        if pose := self._certain_pose():
            self._monitor.on_pose(pose, self._pose.age(self.now))

    def _certain_pose(self) -> PoseEstimate | None:
        pose: PoseEstimate | None = self._pose.fresh(self.now)
        return pose if pose and self.settings.require_pose and not self._uncertain["pose"] else None

    def _on_rays(self, topic: str, place: complex, directions: Array, ranges: Array, half_width: float) -> None:
        if self.settings.check_walls and not self._known.problem and (pose := self._certain_pose()):
            age = self._pose.age(self.now)
            moved = drive(pose.pose, self._sent.v * age, self._sent.w * age)
            pose = PoseEstimate(pose.time, *moved, pose.covariance)
            self._walls.compare(topic, self._known.room, pose, place, directions, ranges, half_width)

    def _on_doubt(self, peer: str, flag: Flag) -> None:
        self._doubted[peer] = flag.value

    def _on_hold(self, released: bool) -> None:
        if released:
            self._monitor.pose_check.release()
            self._try_again()
        self._watch()
        self._hold.report(self._state)

    def _try_again(self) -> None:
        self._monitor.motion.clear()
        self._governor.forgive()

    def _on_command(self, command: Command) -> None:
        if not self._hold.manual:
            self._drive(self._command, command)

    def _on_manual(self, command: Command) -> None:
        self._hold.manual = True
        self._drive(self._manual, command)

    def _watch(self) -> None:
        source = self._manual if self._hold.manual else self._command
        command = source.fresh(self.now)
        # Someone who drives by hand, and lets go, may try again.
        if (self._hold.manual or not self.settings.require_pose) and not (command and (command.v or command.w)):
            self._try_again()
        if (doubt := self._monitor.doubts_pose()) != self._doubt:
            self._doubt = doubt
            self._doubt_output(Flag(self.now, doubt))
        if reason := self._reason_to_stop(source):
            self._halt(reason)

    def _reason_to_stop(self, source: Latest) -> str:
        if reason := self._ending or self._hold.reason or self._monitor.switched_off:
            return reason
        if source is not self._manual and (reason := self._failing_input()):
            return reason
        if (command := source.fresh(self.now)) is None:
            return "under manual control until released" if source is self._manual else source.problem(self.now)
        for direction, reason in self._monitor.motion.barred.items():
            if command.v * direction >= 0 or self._sent.v * direction > 0:
                return reason
        return ""

    def _failing_input(self) -> str:
        """What stops a behaviour. A person may still creep."""
        if reason := self._monitor.problem() or self._known.problem:
            return reason
        now = self.now
        for each in self._required:
            if each.age(now) > each.timeout:
                return each.problem(now)
            if self._uncertain[each.topic]:
                return f"{each.topic} is too uncertain"
            if self._doubted.get(each.topic):
                return f"{each.topic} is doubted by its own guard"
        for each in self._obstacles:
            if reason := each.refusal(now):
                return reason
        return ""

    def _drive(self, source: Latest, command: Command) -> None:
        if not math.isfinite(abs(command.v) + abs(command.w)):
            self.health.count(f"not finite on {source.topic}")
            source.record = None
            self._halt("the command is not finite")
            return
        is_new = source.update(command, self.now)
        if reason := self._reason_to_stop(source):
            self._halt(reason)
        elif is_new:
            self._follow(command, by_hand=source is self._manual)

    def _follow(self, command: Command, by_hand: bool) -> None:
        pose, doubt = self._certain_pose(), ""
        if by_hand and (failure := self._failing_input()):
            doubt = f"a failing input: {failure}"
            pose = None if self._monitor.doubts_pose() else pose
        elif pose and (doubt := self._monitor.pose_check.doubt):
            variance = 0.0 if self._monitor.pose_check.is_steady else _STRAYED_SIGMA_M**2
            pose = replace(pose, covariance=pose.covariance + np.diag([variance, variance, UNKNOWN_VARIANCE]))
        # A localizer that does not estimate the heading gets margins in every direction instead.
        elif pose and self.settings.max_heading_sigma**2 < pose.covariance[2, 2] < UNKNOWN_VARIANCE:
            doubt = "an uncertain heading"
        known = Hazards(partial(self._hazards, pose), self._pose.age(self.now)) if pose else None
        v, w, state = self._governor.limit(command, self._sent, self.now, known, doubt, by_hand)
        if (v or w) and self._monitor.motion.base_timed_out:
            self._send(v, w, _NOT_REACHING, _NOT_REACHING, is_followed=False)
        else:
            self._send(v, w, state, state if self._governor.is_holding and not by_hand else "")
        if not by_hand:
            self._mind_speed(abs(command.v))

    def _mind_speed(self, speed: float) -> None:
        """The warning stays, so that it reaches the report."""
        limit = self.settings.max_speed
        self._too_fast_since = min(self._too_fast_since, self.now) if speed > limit else math.inf
        if self.now - self._too_fast_since >= _LASTING_EXCESS_S:
            message = f"commands asked for {speed:.3g} m/s, but max_speed holds the robot to {limit:g}; "
            self.health.warn("max_speed", message + "raise it, or ask for less")

    def _hazards(self, pose: PoseEstimate, margins: Margins, travel: float) -> Iterator[Hazard]:
        yield from mapped_hazards(pose, self._known.room, margins, travel, self.settings.outline)
        for each in (*self._peers, *self._obstacles):
            if (age := each.age(self.now)) <= each.timeout and each.record:
                yield neighbour(each.topic, pose, each.record, age, margins)

    def _halt(self, reason: str) -> None:
        """Zero at once: the robot then brakes as hard as it is set to."""
        if self._sent.v or self._sent.w:
            self.health.count(STOPPED + _DURATION.sub("", reason))
        # It is no news that a robot stands which nobody drives.
        is_undriven = not self.settings.require_pose or self._command.record is None
        is_idle = (self._hold.manual and not self._hold.reason) or (is_undriven and reason == _NO_COMMAND)
        self._send(0.0, 0.0, STOPPED + reason, "" if is_idle else reason)

    def _send(self, v: float, w: float, state: str, held_by: str, is_followed: bool = True) -> None:
        previous, self._sent = self._sent, self._cmd_vel.record_type(self.now, v, w)
        self._cmd_vel(self._sent)
        self._monitor.on_sent(self._sent)
        if not self._ending:
            self._standstill.update(previous if is_followed else Command(previous.time, 0.0, 0.0), self.now, held_by)
        if state != self._state:
            self._state = self.health.values["state"] = state
            self._state_output(Text(self.now, state))
            self._hold.report(state)
