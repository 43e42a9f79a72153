"""The safety filter on a robot's velocity commands."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from tracking_nodes.core.component import FINISHED_TOPIC, Component
from tracking_nodes.core.frames import FrameTree, MapFrame
from tracking_nodes.core.geometry import clip, largest_sigma
from tracking_nodes.core.latest import Latest, latest_maker
from tracking_nodes.core.records import Command, Flag, PoseEstimate, StampedCommand, Text, Track
from tracking_nodes.core.settings import setting
from tracking_nodes.files.occupancy_maps import KnownRoom
from tracking_nodes.robot.base_settings import CmdVelSettings
from tracking_nodes.robot.collision_avoidance import Hazard, Margins, mapped_hazards, neighbour, safe_speed
from tracking_nodes.robot.hold import Hold
from tracking_nodes.robot.messages import GUARD_STATE_TOPIC, STOPPED
from tracking_nodes.robot.sensor_monitor import MonitorSettings, SensorMonitor

WATCHDOG_PERIOD_S = 0.05
_STATUS_PERIOD_S = 0.5
_LONGEST_STEP_S = 0.15
_OBSTACLE_AGE_S = 3.0
_DURATION = re.compile(r" [\d.]+ s(?= )")
_DOUBT_TOPIC = "pose_doubted"


@dataclass(frozen=True)
class GuardSettings(MonitorSettings, CmdVelSettings):
    max_sigma: float = setting(0.25, "m", "a less certain pose, its own or a peer's, stops the robot", low=0.001)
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
        self._margins = settings.margins()
        self._known = KnownRoom(self)
        self._sent = Command(0.0, 0.0, 0.0)
        self._state = "starting"
        self._doubt: bool | None = None
        self._ending = ""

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
        self.input("pose", PoseEstimate, "the robot's own", partial(self._keep, self._pose), expected=False)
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
        self._monitor = SensorMonitor(self, tree)
        self._hold = Hold(self, self._on_hold)
        self.every(WATCHDOG_PERIOD_S, self._watch)
        self.every(_STATUS_PERIOD_S, lambda: self._hold.report(self._state))

    def stop(self) -> None:
        self._end("the guard is exiting")

    def _end(self, reason: str) -> None:
        self._ending = reason
        self._halt(reason)

    def _keep(self, latest: Latest, record: PoseEstimate | Track) -> None:
        latest.update(record, self.now)

    def _on_doubt(self, peer: str, flag: Flag) -> None:
        self._doubted[peer] = flag.value

    def _on_hold(self, released: bool) -> None:
        if released:
            self._monitor.motion.clear()
        self._watch()
        self._hold.report(self._state)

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
            self._monitor.motion.clear()
        if (doubt := self._monitor.doubts_pose()) != self._doubt:
            self._doubt = doubt
            self._doubt_output(Flag(self.now, doubt))
        if reason := self._reason_to_stop(source):
            self._halt(reason)

    def _reason_to_stop(self, source: Latest) -> str:
        if reason := self._ending or self._hold.reason or self._monitor.problem() or self._known.problem:
            return reason
        for each in self._required:
            if (record := each.fresh(self.now)) is None:
                return each.problem(self.now)
            if not largest_sigma(record.covariance) <= self.settings.max_sigma:
                return f"{each.topic} is too uncertain"
            if self._doubted.get(each.topic):
                return f"{each.topic} is doubted by its own guard"
        for each in self._obstacles:
            if reason := each.refusal(self.now):
                return reason
        if (command := source.fresh(self.now)) is None:
            return "under manual control until released" if source is self._manual else source.problem(self.now)
        for direction, reason in self._monitor.motion.barred.items():
            if command.v * direction >= 0 or self._sent.v * direction > 0:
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
            limits, sent = self.settings, self._sent
            step = min(max(self.now - sent.time, 0.0), _LONGEST_STEP_S)
            v = sent.v + clip(clip(command.v, limits.max_speed) - sent.v, limits.max_acceleration * step)
            w = sent.w + clip(clip(command.w, limits.max_turn_rate) - sent.w, limits.max_turn_acceleration * step)
            self._send(*self._avoid(v, w))

    def _avoid(self, v: float, w: float) -> tuple[float, float, str]:
        """The nearest motion that is safe, and the state that goes with it."""
        sensed, binding = self._monitor.hazards(), ""
        inside_radius = [each.name for each in sensed if each.clearance < -self.settings.obstacle_margin]
        if w and (inside_radius or self._monitor.motion.barred):  # the tail would swing into it
            w, binding = 0.0, inside_radius[0] if inside_radius else "a contact"
        pose = self._pose.record if self.settings.require_pose else None
        for margins in self._margins if v else ():
            v, hazard = safe_speed(v, w, sensed, margins)
            binding = hazard or binding
            if pose:
                v, hazard = safe_speed(v, w, self._hazards(pose, margins, abs(v)), margins, self._pose.age(self.now))
                binding = hazard or binding
        return v, w, f"slowed by {binding}" if binding else "driving"

    def _hazards(self, pose: PoseEstimate, margins: Margins, speed: float) -> Iterator[Hazard]:
        travel = margins.stopping_distance(speed) + speed * self._pose.age(self.now)
        yield from mapped_hazards(pose, self._known.room, margins, travel)
        for each in (*self._peers, *self._obstacles):
            if track := each.fresh(self.now):
                yield neighbour(each.topic, pose, track, each.age(self.now), margins)

    def _halt(self, reason: str) -> None:
        """Zero at once: the robot then brakes as hard as it is set to."""
        if self._sent.v or self._sent.w:
            self.health.count(STOPPED + _DURATION.sub("", reason))
        self._send(0.0, 0.0, STOPPED + reason)

    def _send(self, v: float, w: float, state: str) -> None:
        self._sent = self._cmd_vel.record_type(self.now, v, w)
        self._cmd_vel(self._sent)
        self._monitor.on_sent(self._sent)
        if state != self._state:
            self._state = self.health.values["state"] = state
            self._state_output(Text(self.now, state))
            self._hold.report(state)
