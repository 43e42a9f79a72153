"""A scenario without ROS in which things break, with the real Pioneer driver and the emulated firmware in the loop."""

import dataclasses
import heapq
import itertools
from collections import deque
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import Any

from tracking_nodes.core.component import Component, Input
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.obstacles import Obstacle
from tracking_nodes.robot.nodes.pioneer_driver import PioneerDriver
from tracking_nodes.robot.nodes.pioneer_emulator import PioneerEmulator
from tracking_nodes.robot.simulation.drive import share_a_room
from tracking_nodes.runtime.node_spec import NodeSpec
from tracking_nodes.runtime.offline import OfflineRun
from tracking_nodes.runtime.scenario import Scenario
from tracking_nodes.serial.cable import CableEnd, cable

_QUEUE_DEPTH = 100
_ROBOTS_OWN_SENSORS = ("ranges",)
"""Simulated by a node on the true clock, but stamped by the robot's computer."""


class FaultRun(OfflineRun):
    """Takes a scenario with `backend:=emulated`. Its Pioneers are on `cables` in memory; ranges are simulated.

    `now` is the true time. The nodes that may restart are on their robot's computer, whose clock can be set apart.
    With `only`, the last words of topics, nothing else is recorded and no diagnostics are made, which is quicker.
    """

    def __init__(self, scenario: Scenario, only: Collection[str] = ()) -> None:
        self._only = only
        self.cables = {robot.name: cable() for robot in scenario.robots}
        """The driver's end and the robot's."""
        self.nodes = {node.full_name: node for node in scenario.options.without_sensor_ports(scenario.nodes)}
        self.unmapped: list[tuple[float, Obstacle]] = []
        """The obstacles that the sonar can hear, with the time at which each was put in the robots' way."""
        self.switched_off: list[tuple[str, float, float]] = []
        """The robot whose motors a person kept off, from when and until when."""
        self._leads: dict[Component[Any], float] = {}
        self._changes: dict[str, list[Callable[[Any], Any]]] = {}
        self._backlogs: dict[str, deque[tuple[Input[Any], Any]]] = {}
        self._latched: dict[str, dict[str, Any]] = {}
        self._agenda: list[tuple[float, int, Callable[[], object]]] = []
        self._order = itertools.count()
        super().__init__(dataclasses.replace(scenario, nodes=list(self.nodes.values())))
        self.robots = {each.namespace: each for each in self.components.values() if isinstance(each, PioneerEmulator)}
        share_a_room([robot.drive for robot in self.robots.values()])

    def start(self, component: Component[Any]) -> None:
        if self._only:
            component.timers = [timer for timer in component.timers if timer[1] != component.publish_health]
        if isinstance(component, PioneerDriver | PioneerEmulator):
            end: CableEnd = self.cables[component.namespace][isinstance(component, PioneerEmulator)]
            end.read()
            component.steady_time = lambda: self.now
            component.attach(end)
        else:
            component.start()

    def at(self, time: float, action: Callable[[], object]) -> None:
        heapq.heappush(self._agenda, (time, next(self._order), action))

    def play(self, until: float) -> None:
        """Like `advance`, with each action before the first tick that is later than its time."""
        while not self.over and (tick := self._timetable.next_time) <= until:
            while self._agenda and self._agenda[0][0] < tick:
                heapq.heappop(self._agenda)[2]()
                self._deliver()
            self.now = tick
            for handler in self._timetable.pop_due():
                handler()

    def serve(self, name: str, service: str) -> None:
        """As a person would call it. A refusal, or a node that is down, changes nothing."""
        component = self.components[name]
        with suppress(InputError):
            self._call(component, next(each.handler for each in component.services if each.name == service))

    def freeze(self, name: str, start: float, end: float) -> None:
        """As by SIGSTOP and SIGCONT: the node then works through the messages that have queued."""

        def begin() -> None:
            if name not in self.frozen:
                self.frozen.add(name)
                self._backlogs[name] = deque(maxlen=_QUEUE_DEPTH * len(self.components[name].inputs))
                self.at(end, thaw)

        def thaw() -> None:
            self.frozen.discard(name)
            for port, record in self._backlogs.pop(name):
                self._hand(self.components[name], port, record)

        self.at(start, begin)

    def kill(self, name: str, start: float, end: float) -> None:
        """As by SIGKILL and a restart."""

        def begin() -> None:
            if name not in self.frozen:
                self.frozen.add(name)
                self.at(end, lambda: self.restart(self.nodes[name].restarted()))

        self.at(start, begin)

    def restart(self, node: NodeSpec) -> None:
        lead = self._leads.pop(self.components[node.full_name], 0.0)
        super().restart(node)
        component = self.components[node.full_name]
        self._leads[component] = lead
        for port in (port for port in component.inputs if port.latched):
            for record in self._latched.get(node.topic(port.topic), {}).values():
                self._hand(component, port, record)

    def change(self, topic: str, start: float, end: float, change: Callable[[Any], Any]) -> None:
        """For a while, replace each record of a topic with `change` of it; None drops it."""
        changes = self._changes.setdefault(topic, [])
        self.at(start, lambda: changes.append(change))
        self.at(end, lambda: changes.remove(change))

    def delay(self, topic: str, start: float, end: float, seconds: float) -> None:
        def hold_back(record: Any) -> None:
            self.at(self.now + seconds, lambda: self._pending.append((topic, record)))

        self.change(topic, start, end, hold_back)

    def set_clock(self, robot: str, start: float, end: float, lead: float) -> None:
        """For a while, the clock of a robot's computer is `lead` seconds ahead."""

        def step(seconds: float) -> None:
            for name, node in self.nodes.items():
                if node.namespace == robot and node.restart:
                    self._leads[self.components[name]] = self._leads.get(self.components[name], 0.0) + seconds

        self.at(start, lambda: step(lead))
        self.at(end, lambda: step(-lead))
        for topic in _ROBOTS_OWN_SENSORS:
            # First, since a stamp is made before anything can delay it.
            changes = self._changes.setdefault(f"/{robot}/{topic}", [])
            changes.insert(0, lambda each: dataclasses.replace(each, time=each.time + lead * (start < self.now <= end)))

    def _connect(self, node: NodeSpec) -> Component[Any]:
        component = super()._connect(node)
        for output in component.outputs:
            output.send = self._sender(node.topic(output.topic), node.full_name if output.latched else "")
        return component

    def _sender(self, topic: str, latched_by: str) -> Callable[[Any], None]:
        changes, readers, pending = self._changes.setdefault(topic, []), self._readers[topic], self._pending
        recorded = self.recording[topic] if not self._only or topic.rpartition("/")[2] in self._only else None

        def send(record: Any) -> None:
            for change in changes:
                if (record := change(record)) is None:
                    return
            if recorded is not None:
                recorded.append(record)
            if latched_by:
                self._latched.setdefault(topic, {})[latched_by] = record
            if readers:
                pending.append((topic, record))

        return send

    def _call(self, component: Component[Any], handler: Callable[[], object]) -> None:
        if component.full_name not in self.frozen:
            component.now = self.now + self._leads.get(component, 0.0)
            handler()
            if self._pending:
                self._deliver()

    def _deliver(self) -> None:
        while self._pending:
            topic, record = self._pending.popleft()
            for component, port in self._readers.get(topic, ()):
                self._hand(component, port, record)

    def _hand(self, component: Component[Any], port: Input[Any], record: Any) -> None:
        if component.full_name not in self.frozen:
            component.now = self.now + self._leads.get(component, 0.0)
            component.receive(port, record)
        elif component.full_name in self._backlogs:
            self._backlogs[component.full_name].append((port, record))
