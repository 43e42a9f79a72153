"""The last node before the wheels."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from tracking_nodes.core.component import FINISHED_TOPIC, Component
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import largest_sigma
from tracking_nodes.core.latest import InputSettings, Latest, latest_maker
from tracking_nodes.core.records import Command, Flag, PoseEstimate, StampedCommand, Text, Track
from tracking_nodes.core.settings import setting
from tracking_nodes.robot.collision_avoidance import Hazard, Limits, clip, neighbour, safe_speed, walls
from tracking_nodes.robot.hold import EMERGENCY_TOPIC, Hold
from tracking_nodes.robot.messages import GUARD_ORDER_TOPIC, GUARD_STATUS_TOPIC, GuardOrder, GuardStatus

WATCHDOG_PERIOD_S = 0.05
_STATUS_PERIOD_S = 0.5
_LONGEST_STEP_S = 0.15
_OBSTACLE_AGE_S = 3.0


@dataclass(frozen=True)
class GuardSettings(Limits, InputSettings):
    input_timeout: float = setting(0.24, "s", "an older command, pose or peer stops the robot", low=0.02, high=5)
    max_sigma: float = setting(0.25, "m", "a less certain pose, its own or a peer's, stops the robot", low=0.001)
    peers: tuple[str, ...] = setting((), "", "track topics of other robots; each must stay fresh")
    obstacles: tuple[str, ...] = setting((), "", "track topics to keep away from whenever they are heard")
    team: tuple[str, ...] = setting((), "", "the other robots with a guard, so that `tracking stop` misses none")
    require_pose: bool = setting(True, "", "if false, drive without a pose, and so blind to walls and robots")
    held: bool = setting(False, "", "start as after an emergency stop, which a restarted guard does")
    stamped_command: bool = setting(True, "", "`command` is a `TwistStamped`, not a `Twist`")
    stamped_cmd_vel: bool = setting(False, "", "`cmd_vel` is a `TwistStamped`, not a `Twist`")


class Guard(Component[GuardSettings]):
    """The only publisher of `cmd_vel`. It limits each command, and sends zero whenever it cannot vouch for one."""

    defaults = GuardSettings()

    def __init__(self, settings: GuardSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        latest, timeout = latest_maker(self), settings.input_timeout
        self._command, self._manual, self._pose = (latest(topic, timeout) for topic in ("command", "manual", "pose"))
        self._peers = [latest(topic, timeout) for topic in settings.peers]
        self._obstacles = [latest(topic, _OBSTACLE_AGE_S) for topic in settings.obstacles]
        self._required: list[Latest] = [self._pose, *self._peers] if settings.require_pose else []
        self._sent = Command(0.0, 0.0, 0.0)
        self._state = ""
        self._hold = Hold(self.namespace or "/")
        if settings.held:
            self._hold.stop("held until released")
        runaway = [settings.for_runaway()] if settings.firmware_watchdog > settings.reaction_time else []
        self._margins: list[Limits] = [settings, *runaway]
        self._finished = False

        output_type = StampedCommand if settings.stamped_cmd_vel else Command
        self._cmd_vel = self.output("cmd_vel", output_type, "to the robot's driver", type_setting="stamped_cmd_vel")
        self._state_output = self.output("guard_state", Text, "`driving`, or why it is slowed or stopped", latched=True)
        self._status = self.output(GUARD_STATUS_TOPIC, GuardStatus, "its state, and the orders that it has obeyed")
        input_type = StampedCommand if settings.stamped_command else Command
        self.input(
            "command", input_type, "the wanted motion", self._on_command, expected=False, type_setting="stamped_command"
        )
        self.input("manual", Command, "takes over from `command` until a release", self._on_manual, expected=False)
        self.input("pose", PoseEstimate, "the robot's own", partial(self._keep, self._pose), expected=False)
        for track in (*self._peers, *self._obstacles):
            self.input(track.topic, Track, "a peer or an obstacle", partial(self._keep, track), expected=False)
        # Each way of subscribing is the only one to hear, or to be sure of hearing, some kind of publisher.
        for latched, reliable in ((False, False), (False, True), (True, True)):
            handler, words = partial(self._on_button, latched), "true stops every robot"
            self.input(EMERGENCY_TOPIC, Flag, words, handler, latched=latched, expected=False, reliable=reliable)
        self.input(GUARD_ORDER_TOPIC, GuardOrder, "from `tracking stop` and `release`", self._on_order, expected=False)
        self.input(FINISHED_TOPIC, Text, "the run is over", self._on_finished, latched=True)
        self.service("emergency_stop", "stop this robot until `release`", self._emergency_stop)
        self.service("release", "lift the emergency stop", self._release)
        self.every(WATCHDOG_PERIOD_S, self._watch)
        self.every(_STATUS_PERIOD_S, self._report)

    def start(self) -> None:
        if self.settings.held:
            self.health.warn("emergency", "this guard holds its robot; 'tracking release' lets it drive")

    def stop(self) -> None:
        self._halt("the guard is exiting")

    def _keep(self, latest: Latest, record: PoseEstimate | Track) -> None:
        latest.update(record, self.now)

    def _on_button(self, latched: bool, flag: Flag) -> None:
        if flag.value:
            self._hold.button_pressed = True
            self._emergency_stop()
        elif not latched:  # a kept false may be older than another publisher's true
            self._hold.button_pressed = False

    def _on_finished(self, reason: Text) -> None:
        self._finished = True
        self._watch()

    def _emergency_stop(self) -> str:
        self._hold.stop()
        self._follow_hold()
        return "stopped"

    def _release(self) -> str:
        if self._hold.refusal:
            raise InputError(self._hold.refusal)
        self._hold.release()
        self._follow_hold()
        return "released"

    def _on_order(self, order: GuardOrder) -> None:
        self._hold.obey(order)
        self._follow_hold()

    def _follow_hold(self) -> None:
        if self._hold.reason:
            self.health.warn("emergency", f"{self._hold.reason}; 'tracking release' lets the robot drive")
        else:
            self.health.clear("emergency")
        self._watch()
        self._report()

    def _report(self) -> None:
        hold, parent = self._hold, self.namespace.rpartition("/")[0]
        team = tuple(
            name[1:] if name.startswith("/") else f"{parent}/{name}".lstrip("/") for name in self.settings.team
        )
        state = self._state or "starting"
        self._status(
            GuardStatus(self.now, hold.robot, state, hold.name, hold.refusal, hold.manual, (*hold.obeyed,), team)
        )

    def _reason_to_stop(self) -> str:
        if self._hold.reason or self._finished:
            return self._hold.reason or "the run is over"
        for each in self._required:
            if (record := each.fresh(self.now)) is None:
                return each.problem(self.now)
            if not largest_sigma(record.covariance) <= self.settings.max_sigma:
                return f"{each.topic} is too uncertain"
        if self._hold.manual:
            return "" if self._manual.fresh(self.now) else "under manual control until released"
        return self._command.problem(self.now)

    def _watch(self) -> None:
        if reason := self._reason_to_stop():
            self._halt(reason)

    def _halt(self, reason: str) -> None:
        """Zero at once: the robot then brakes as hard as it is set to."""
        if self._sent.v or self._sent.w:
            self.health.count(f"stopped: {reason}")
        self._send(0.0, 0.0, f"stopped: {reason}")

    def _on_command(self, command: Command) -> None:
        if not self._hold.manual:
            self._drive(self._command, command)

    def _on_manual(self, command: Command) -> None:
        self._hold.manual = True
        self._drive(self._manual, command)

    def _drive(self, source: Latest, command: Command) -> None:
        if not source.update(command, self.now):
            if not abs(command.v) + abs(command.w) < float("inf"):
                source.record = None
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
                yield neighbour(each.topic, pose, each.record, age, margins)

    def _send(self, v: float, w: float, state: str) -> None:
        self._sent = self._cmd_vel.record_type(self.now, v, w)
        self._cmd_vel(self._sent)
        if state != self._state:
            self._state = self.health.values["state"] = state
            self._state_output(Text(self.now, state))
            self._report()
