"""A scenario's components without ROS: deterministic, and as fast as they compute."""

import math
from collections import defaultdict, deque
from collections.abc import Callable, Sized
from functools import partial
from operator import attrgetter
from typing import Any

from tracking_nodes.core.component import Component, Input
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.executables import component_class
from tracking_nodes.core.plugin_settings import plugins_in
from tracking_nodes.core.plugins import begin_run
from tracking_nodes.core.recording import Recording
from tracking_nodes.core.timetable import Timetable
from tracking_nodes.runtime.node_spec import NodeSpec
from tracking_nodes.runtime.scenario import Scenario

_wants_exit = attrgetter("wants_exit")


class OfflineRun:
    """Steps the components through time. Each record is delivered, in order of publication, before time moves on.

    To inject faults, add nodes' full names to `frozen`, or set `tamper`, which may change a record or drop it by
    returning None.
    """

    def __init__(self, scenario: Scenario, record: bool = True) -> None:
        self.now = 0.0
        self.recording = Recording()
        self.components: dict[str, Component[Any]] = {}
        self.frozen: set[str] = set()
        self.tamper: Callable[[str, Any], Any] | None = None
        self._record = record
        self._readers: dict[str, list[tuple[Component[Any], Input[Any]]]] = defaultdict(list)
        self._pending: deque[tuple[str, Any]] = deque()
        self._due: deque[Callable[[], object]] = deque()
        begin_run(each for node in scenario.nodes for each in _users_code(node))
        timers = []
        for node in scenario.nodes:
            if node.needs_ros:
                continue
            component = self._connect(node)
            timers += [
                (period, partial(self._fire, node.full_name, i)) for i, (period, _) in enumerate(component.timers)
            ]
            self.now = max(self.now, component.now)  # a player of a log sets the time to start from
        self._timetable = Timetable(timers, start=self.now)

    def start(self, component: Component[Any]) -> None:
        """Override to give a component something else than what it would open."""
        component.start()

    def restart(self, node: NodeSpec) -> None:
        """Replace a node with a new one that remembers nothing."""
        for readers in self._readers.values():
            readers[:] = [reader for reader in readers if reader[0].full_name != node.full_name]
        self.frozen.discard(node.full_name)
        self._connect(node)

    def _connect(self, node: NodeSpec) -> Component[Any]:
        component = self.components[node.full_name] = node.component()
        self.start(component)
        for output in component.outputs:
            output.send = self._publisher(node.topic(output.topic))
        for port in component.inputs:
            self._readers[node.topic(port.topic)].append((component, port))
        return component

    def publish(self, topic: str, record: Any) -> None:
        self._publisher(topic)(record)

    def _publisher(self, topic: str) -> Callable[[Any], None]:
        readers, recording, queue = self._readers[topic], self.recording, self._pending.append

        def publish(record: Any) -> None:
            if self.tamper is not None and (record := self.tamper(topic, record)) is None:
                return
            if self._record:
                recording[topic].append(record)
            if readers:
                queue((topic, record))

        return publish

    @property
    def over(self) -> bool:
        return any(map(_wants_exit, self.components.values()))

    def advance(self, until: float = math.inf, pause: Sized = ()) -> None:
        """Run to the given time, or to the scenario's end if that comes first.

        It also returns as soon as a timer has left something in `pause`. The next call goes on from there.
        """
        self._deliver()
        due, timetable = self._due, self._timetable
        while not len(pause):
            if not due:
                if self.over or (time := timetable.next_time) > until:
                    return
                self.now = time
                due.extend(timetable.pop_due())
            due.popleft()()

    def finish(self) -> Recording:
        for component in self.components.values():
            self._call(component, component.stop)
            self._call(component, component.publish_health)
        return self.recording

    def _fire(self, name: str, timer: int) -> None:
        component = self.components[name]
        self._call(component, component.timers[timer][1])

    def _call(self, component: Component[Any], handler: Callable[[], object]) -> None:
        if component.full_name not in self.frozen:
            component.now = self.now
            handler()
            if self._pending:
                self._deliver()

    def _deliver(self) -> None:
        pending, readers, frozen, now = self._pending, self._readers, self.frozen, self.now
        while pending:
            topic, record = pending.popleft()
            for component, port in readers[topic]:
                if not (frozen and component.full_name in frozen):
                    component.now = now
                    component.receive(port, record)


def _users_code(node: NodeSpec) -> list[str]:
    return [node.executable, *plugins_in(component_class(node.executable).defaults, node.settings)]


def check_offline(scenario: Scenario) -> None:
    if not any(node.use_sim_time for node in scenario.nodes) or scenario.options.external_clock:
        raise InputError(f"{scenario.name} needs devices or a clock from outside with these settings; use launch")


def run_offline(scenario: Scenario) -> Recording:
    """Run a scenario to its end and return all that it published."""
    check_offline(scenario)
    if not scenario.settings_of("referee").duration:
        raise InputError(f"{scenario.name} has no time limit; give one, such as duration:=60")
    run = OfflineRun(scenario)
    run.advance()
    return run.finish()
