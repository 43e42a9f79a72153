"""The last node before the wheels."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from tracking_nodes.core.component import FINISHED_TOPIC, Component
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import largest_sigma
from tracking_nodes.core.latest import Latest
from tracking_nodes.core.records import Command, Flag, PoseEstimate, StampedCommand, Text, Track
from tracking_nodes.core.settings import setting
from tracking_nodes.robot.collision_avoidance import Hazard, Limits, clip, neighbour, safe_speed, walls

WATCHDOG_PERIOD_S = 0.05
EMERGENCY_TOPIC = "/emergency_stop"
_LONGEST_STEP_S = 0.15
_OBSTACLE_AGE_S = 3.0
_LONGEST_HIDDEN_DELAY_S = 2.0


@dataclass(frozen=True)
class GuardSettings(Limits):
    input_timeout: float = setting(0.24, "s", "an older command, pose or peer stops the robot", low=0.02, high=5)
    max_sigma: float = setting(0.25, "m", "a less certain pose, its own or a peer's, stops the robot", low=0.001)
    peers: tuple[str, ...] = setting((), "", "track topics of other robots; each must stay fresh")
    obstacles: tuple[str, ...] = setting((), "", "track topics to keep away from whenever they are heard")
    require_pose: bool = setting(True, "", "if false, drive without a pose, and so blind to walls and robots")
    held: bool = setting(False, "", "start as after an emergency stop, which a restarted guard does")
    stamped_command: bool = setting(True, "", "`command` is a `TwistStamped`, not a `Twist`")
    stamped_cmd_vel: bool = setting(False, "", "`cmd_vel` is a `TwistStamped`, not a `Twist`")


class Guard(Component[GuardSettings]):
    """The only publisher of `cmd_vel`. It limits each command, and sends zero whenever it cannot vouch for one."""

    defaults = GuardSettings()

    def __init__(self, settings: GuardSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        timeout = settings.input_timeout
        self._command = Latest[Command]("command", self.health, timeout)
        self._pose = Latest[PoseEstimate]("pose", self.health, timeout)
        self._peers = [Latest[Track](topic, self.health, timeout) for topic in settings.peers]
        self._obstacles = [Latest[Track](topic, self.health, _OBSTACLE_AGE_S) for topic in settings.obstacles]
        self._required: list[Latest] = [self._pose, *self._peers] if settings.require_pose else []
        self._sent = Command(0.0, 0.0, 0.0)
        self._state = ""
        self._latch = "held until released" if settings.held else ""
        runaway = [settings.for_runaway()] if settings.firmware_watchdog > settings.reaction_time else []
        self._margins: list[Limits] = [settings, *runaway]
        self._button_pressed = self._finished = False

        output_type = StampedCommand if settings.stamped_cmd_vel else Command
        self._cmd_vel = self.output("cmd_vel", output_type, "to the robot's driver")
        self._state_output = self.output("guard_state", Text, "`driving`, or why it is slowed or stopped", latched=True)
        input_type = StampedCommand if settings.stamped_command else Command
        self.input("command", input_type, "the wanted motion", self._on_command, expected=False)
        self.input("pose", PoseEstimate, "the robot's own", partial(self._keep, self._pose), expected=False)
        for track in (*self._peers, *self._obstacles):
            self.input(track.topic, Track, "a peer or an obstacle", partial(self._keep, track), expected=False)
        # Twice, because a latched subscription does not hear a publisher that does not latch.
        for latched in (False, True):
            handler = partial(self._on_button, latched)
            self.input(EMERGENCY_TOPIC, Flag, "true stops every robot", handler, latched=latched, expected=False)
        self.input(FINISHED_TOPIC, Text, "the run is over", self._on_finished, latched=True)
        self.service("emergency_stop", "stop this robot until `release`", self._emergency_stop)
        self.service("release", "lift the emergency stop", self._release)
        self.every(WATCHDOG_PERIOD_S, self._watch)

    def start(self) -> None:
        if self.settings.held:
            self.health.warn("emergency", "this guard holds its robot; call the 'release' service to drive")

    def stop(self) -> None:
        self._halt("the guard is exiting")

    def _keep(self, latest: Latest, record: PoseEstimate | Track) -> None:
        latest.update(record, self.now)

    def _on_button(self, latched: bool, flag: Flag) -> None:
        if flag.value:
            self._button_pressed = True
            self._emergency_stop()
        elif not latched:  # a kept false may be older than another publisher's true
            self._button_pressed = False

    def _on_finished(self, reason: Text) -> None:
        self._finished = True
        self._watch()

    def _emergency_stop(self) -> str:
        self._latch = "emergency stop"
        self.health.warn("emergency", "emergency stop; call the 'release' service to drive again")
        self._watch()
        return "stopped"

    def _release(self) -> str:
        if self._button_pressed:
            raise InputError(f"{EMERGENCY_TOPIC} is still true; publish false there first")
        self._latch = ""
        self.health.clear("emergency")
        return "released"

    def _reason_to_stop(self) -> str:
        if self._latch or self._finished:
            return self._latch or "the run is over"
        for each in self._required:
            if each.record is None or each.age(self.now) > self.settings.input_timeout:
                return f"no fresh {each.topic}"
            if not largest_sigma(each.record.covariance) <= self.settings.max_sigma:
                return f"{each.topic} is too uncertain"
        return "no fresh command" if self._command.age(self.now) > self.settings.input_timeout else ""

    def _watch(self) -> None:
        if reason := self._reason_to_stop():
            self._halt(reason)

    def _halt(self, reason: str) -> None:
        """Zero at once: the robot then brakes as hard as it is set to."""
        if self._sent.v or self._sent.w:
            self.health.count(f"stopped: {reason}")
        self._send(0.0, 0.0, f"stopped: {reason}")

    def _on_command(self, command: Command) -> None:
        if not self._command.update(command, self.now):
            if not abs(command.v) + abs(command.w) < float("inf"):
                self._command.record = None
                self._halt("the command is not finite")
            return
        if reason := self._reason_to_stop():
            self._halt(reason)
            return
        limits, sent = self.settings, self._sent
        step = min(max(self.now - sent.time, 0.0), _LONGEST_STEP_S)
        v = sent.v + clip(clip(command.v, limits.max_speed) - sent.v, limits.max_acceleration * step)
        w = sent.w + clip(clip(command.w, limits.max_turn_rate) - sent.w, limits.max_turn_acceleration * step)
        binding = ""
        if limits.require_pose and (pose := self._pose.record):
            for margins in self._margins:
                v, hazard = safe_speed(v, w, pose, self._hazards(pose, margins), margins)
                binding = hazard or binding
        self._send(v, w, f"slowed by {binding}" if binding else "driving")

    def _hazards(self, pose: PoseEstimate, margins: Limits) -> Iterator[Hazard]:
        yield from walls(pose, margins)
        for each in (*self._peers, *self._obstacles):
            age = each.age(self.now)
            if each.record is not None and age <= max(_OBSTACLE_AGE_S, self.settings.input_timeout):
                # What looks like a clock's offset could be a steady delay.
                age += min(max(each.offset, 0.0), _LONGEST_HIDDEN_DELAY_S)
                yield neighbour(each.topic, pose, each.record, age, margins)

    def _send(self, v: float, w: float, state: str) -> None:
        self._sent = self._cmd_vel.record_type(self.now, v, w)
        self._cmd_vel(self._sent)
        if state != self._state:
            self._state = self.health.values["state"] = state
            self._state_output(Text(self.now, state))
