"""A scenario without ROS: whole, or step by step with Python at the wheel."""

import os
from collections.abc import Iterable, Mapping, Sequence
from contextvars import ContextVar
from functools import cached_property, partial
from typing import Any

from tracking_nodes.api.results import Result
from tracking_nodes.core.component import FINISHED_TOPIC, Output
from tracking_nodes.core.errors import InputError, unknown
from tracking_nodes.core.plugins import is_plugin, reference_to
from tracking_nodes.core.recording import Recording
from tracking_nodes.core.records import Odometry, StampedCommand
from tracking_nodes.pursuit.laws import Engagement
from tracking_nodes.pursuit.reports import judges
from tracking_nodes.pursuit.returned import as_pair
from tracking_nodes.reports.report import plain_value
from tracking_nodes.runtime.offline import OfflineRun, check_offline, run_offline
from tracking_nodes.runtime.runs import ending, report_run, score
from tracking_nodes.runtime.scenario import Scenario, load_scenario
from tracking_nodes.runtime.scenario_file import read_scenario_file

_STEERED_BY = {"pursuit": "law", "evader": "evasion"}
"""The nodes that take a controller, and the setting that names it."""
_LONGEST_WAIT_S = 600.0
"""Of simulated time, for a robot that may steer, in a run without a time limit."""
_LAST_ASKED: ContextVar[Engagement | None] = ContextVar("last asked", default=None)


class SimulationResult(Result):
    """`records` lists what was published on each topic, such as `/pursuer/pose`."""

    def __init__(self, scenario: Scenario, recording: Recording, code: Sequence[object]) -> None:
        super().__init__(partial(report_run, scenario, recording))
        self.records: Mapping[str, list[Any]] = {topic: records for topic, records in recording.items() if records}
        self._scenario, self._recording, self._code = scenario, recording, code

    @cached_property
    def score(self) -> dict[str, Any]:
        """A row of `runs.csv`. It is much quicker than `summary`, which draws the plots."""
        figures: dict[str, Any] = plain_value(score(self._scenario, self._recording) | ending(self._recording))
        return figures


def simulate(scenario: str | os.PathLike[str], **settings: Any) -> SimulationResult:
    """Run a shipped scenario or a YAML file, as `tracking simulate` does.

    One robot's setting is `evader__speed=0.3` or `evader={"speed": 0.3}`. A law may be a class or a function itself.
    """
    values, code = _overrides(settings)
    loaded = load_scenario(os.fspath(scenario), values)
    return SimulationResult(loaded, run_offline(loaded), code)


class Driven:
    """The controller of a robot that Python drives. It keeps what it was asked, and its own answer is never sent."""

    def __init__(self, settings: Any) -> None:
        self.settings = settings

    def step(self, engagement: Engagement, seconds: float) -> tuple[float, float]:
        _LAST_ASKED.set(engagement)
        return 0.0, 0.0


class Simulation:
    """A scenario in which the caller takes the place of the law or the evasion of each robot in `drive`.

    The sensors, the filters and the guards run as ever. Time moves on until one of those robots may steer, which is
    every 0.1 s, but not while it has no pose or no track of its target, nor after its capture.
    """

    def __init__(self, scenario: str | os.PathLike[str], drive: str | Iterable[str], **settings: Any) -> None:
        self.robots = [drive] if isinstance(drive, str) else list(dict.fromkeys(drive))
        if not self.robots:
            raise InputError("drive is empty; name a robot, or call simulate")
        self._asked: dict[str, Engagement] = {}
        self._senders: dict[str, Any] = {}
        self._result: SimulationResult | None = None
        values, self._code = _overrides(settings)
        self._scenario = load_scenario(os.fspath(scenario), self._behaviours(os.fspath(scenario)) | values)
        check_offline(self._scenario)
        nodes = {robot: self._take_over(robot) for robot in self.robots}
        _spare_unread_work(self._scenario)
        self._run = OfflineRun(self._scenario)
        for robot, name in nodes.items():
            self._hold_back(robot, next(each for each in self._run.components[name].outputs if each.topic == "command"))
        self._endings = self._run.recording[FINISHED_TOPIC]
        self._has_limit = any(node.checked_settings().duration for node in self._scenario.nodes_of("referee"))
        self._advance()

    @property
    def time(self) -> float:
        """Simulated seconds."""
        return self._run.now

    @property
    def engagements(self) -> dict[str, Engagement]:
        """What each driven robot sees, of those that may steer now. It is empty only when the run is over."""
        return dict(self._asked)

    @property
    def ended_by(self) -> str:
        """Such as `capture` or `time`; empty while the run goes on."""
        return str(self._endings[0].value) if self._endings else "interruption" if self._result else ""

    @property
    def over(self) -> bool:
        return not self._asked

    def truth(self, robot: str) -> Odometry:
        """Any robot's true pose and speeds."""
        if robot not in (names := [each.name for each in self._scenario.robots]):
            raise unknown("robot", robot, names)
        latest: Odometry = self._run.recording[f"/{robot}/truth"][-1]
        return latest

    def opponents(self, robot: str) -> list[str]:
        """The robot that it pursues, or else those that pursue it."""
        pursuers = [each for each in self._scenario.robots if each.name in judges(self._scenario)]
        names = {each.name for each in self._scenario.robots}
        pursued = [each.target for each in pursuers if each.name == robot and each.target in names]
        return pursued or [each.name for each in pursuers if each.target == robot]

    def step(self, motions: Mapping[str, Sequence[float]]) -> dict[str, Engagement]:
        """Send each robot's (speed, turn rate) through its guard, and return the next `engagements`.

        A robot that is left out is told to stand. The motion of one that may not steer now is not used.
        """
        if self.over:
            raise InputError("the run is over; read result(), or make a new Simulation")
        if not isinstance(motions, Mapping):
            raise InputError(f"step takes a motion for each robot, as in {{{self.robots[0]!r}: (0.3, 0.0)}}")
        checked = {}
        for robot, motion in motions.items():
            if robot not in self._senders:
                raise unknown("driven robot", robot, self.robots)
            checked[robot] = as_pair(motion, f"the motion of {robot} is", "give (speed, turn_rate), two numbers")
        for robot in self._asked:
            self._senders[robot](StampedCommand(self._run.now, *checked.get(robot, (0.0, 0.0))))
        self._asked.clear()
        self._advance()
        return dict(self._asked)

    def result(self) -> SimulationResult:
        """Ends the run, if it goes on."""
        while self._result is None and self._endings and not self._run.over:  # the robots brake
            self._asked.clear()
            self._run.advance(pause=self._asked)
        self.close()
        assert self._result is not None
        return self._result

    def close(self) -> None:
        """End the run now. One in Gazebo holds a process until then."""
        if self._result is None:
            self._asked.clear()
            self._result = SimulationResult(self._scenario, self._run.finish(), self._code)

    def __enter__(self) -> "Simulation":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _advance(self) -> None:
        run = self._run
        run.advance(float("inf") if self._has_limit else run.now + _LONGEST_WAIT_S, self._asked)
        if self._endings or run.over:
            self._asked.clear()
        elif not self._asked:
            raise InputError(
                f"{' and '.join(self.robots)} had no pose or no target for {_LONGEST_WAIT_S:g} s; give a duration, "
                "and read the warnings in result().summary"
            )

    def _behaviours(self, scenario: str) -> dict[str, str]:
        """A listed robot without a behaviour gets `evader`, which needs no target."""
        idle = (robot.name for robot in read_scenario_file(scenario).robots if not robot.behaviour)
        return {f"{name}.behaviour": "evader" for name in idle if name in self.robots}

    def _take_over(self, robot: str) -> str:
        """Returns the full name of the node that now asks this object."""
        if robot not in (names := [each.name for each in self._scenario.robots]):
            raise unknown("robot to drive", robot, names)
        for node in self._scenario.nodes:
            if node.namespace == robot and node.executable in _STEERED_BY:
                node.settings[_STEERED_BY[node.executable]] = reference_to(Driven)
                return node.full_name
        raise InputError(f"another node steers {robot}; give it the behaviour pursuit or evader, as {robot}__behaviour")

    def _hold_back(self, robot: str, command: Output[Any]) -> None:
        """A node sends its command right after it has asked its controller, if it has."""
        send = self._senders[robot] = command.send

        def ask_or_send(record: StampedCommand) -> None:
            if (engagement := _LAST_ASKED.get()) is None:
                send(record)
            else:
                self._asked[robot] = engagement
                _LAST_ASKED.set(None)

        command.send = ask_or_send


def _spare_unread_work(scenario: Scenario) -> None:
    """Raw fixes and `map → odom` take a third of a step, and no shipped node needs them unless it is told to."""
    if any(is_plugin(node.executable) or node.executable == "tf_poses" for node in scenario.nodes):
        return
    if not any(node.settings.get("mode") for node in scenario.nodes_of("pose_filter")):
        scenario.nodes[:] = [node for node in scenario.nodes if node.executable != "cricket_fix"]
    if not any(node.settings.get("use_tf") for node in scenario.nodes):
        for node in scenario.nodes_of("pose_filter"):
            node.settings.setdefault("publish_tf", False)


def _overrides(settings: Mapping[str, Any], prefix: str = "") -> tuple[dict[str, Any], list[object]]:
    """With dotted names; and the user's objects among them, which must be kept for their names to stay valid."""
    values: dict[str, Any] = {}
    code: list[object] = []
    for name, value in settings.items():
        key = prefix + str(name).replace("__", ".")
        if isinstance(value, Mapping):
            inner, more = _overrides(value, f"{key}.")
            values |= inner
            code += more
        elif callable(value):
            values[key] = reference_to(value)
            code.append(value)
        else:
            values[key] = os.fspath(value) if isinstance(value, os.PathLike) else value
    return values, code
