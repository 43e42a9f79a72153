"""A scenario without ROS in which things break, with the real Pioneer driver and the emulated firmware in the loop."""

import dataclasses
import heapq
import itertools
from collections import deque
from collections.abc import Callable
from typing import Any

from tracking_nodes.core.component import Component
from tracking_nodes.robot.nodes.pioneer_driver import PioneerDriver
from tracking_nodes.robot.nodes.pioneer_emulator import PioneerEmulator
from tracking_nodes.runtime.offline import OfflineRun
from tracking_nodes.runtime.scenario import Scenario
from tracking_nodes.serial.cable import CableEnd, cable

_QUEUE_DEPTH = 100


class FaultRun(OfflineRun):
    """Takes a scenario with `backend:=emulated`. Its Pioneers are on `cables` in memory; ranges are simulated."""

    def __init__(self, scenario: Scenario, record: bool = True) -> None:
        self.cables = {robot.name: cable() for robot in scenario.robots}
        """The driver's end and the robot's."""
        self.nodes = {node.full_name: node for node in scenario.options.without_sensor_ports(scenario.nodes)}
        self._changes: dict[str, list[Callable[[Any], Any]]] = {}
        self._backlogs: dict[str, deque[tuple[str, Any]]] = {}
        self._agenda: list[tuple[float, int, Callable[[], object]]] = []
        self._order = itertools.count()
        super().__init__(dataclasses.replace(scenario, nodes=list(self.nodes.values())), record)
        self.tamper = self._tampered

    def start(self, component: Component[Any]) -> None:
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
        """Like `advance`, with the actions at their times."""
        while self._agenda and self._agenda[0][0] <= until and not self.over:
            time, _, action = heapq.heappop(self._agenda)
            self.advance(time)
            action()
        self.advance(until)

    def freeze(self, name: str, start: float, end: float) -> None:
        """As by SIGSTOP and SIGCONT: the node then works through the messages that have queued."""

        def begin() -> None:
            if name not in self.frozen:
                self.frozen.add(name)
                self._backlogs[name] = deque(maxlen=_QUEUE_DEPTH)
                self.at(end, thaw)

        def thaw() -> None:
            self.frozen.discard(name)
            component, node = self.components[name], self.nodes[name]
            component.now = self.now
            for topic, record in self._backlogs.pop(name):
                for port in (port for port in component.inputs if node.topic(port.topic) == topic):
                    component.receive(port, record)

        self.at(start, begin)

    def kill(self, name: str, start: float, end: float) -> None:
        """As by SIGKILL and a restart."""

        def begin() -> None:
            if name not in self.frozen:
                self.frozen.add(name)
                self.at(end, lambda: self.restart(self.nodes[name].restarted()))

        self.at(start, begin)

    def change(self, topic: str, start: float, end: float, change: Callable[[Any], Any]) -> None:
        """For a while, replace each record of a topic with `change` of it; None drops it."""
        changes = self._changes.setdefault(topic, [])
        self.at(start, lambda: changes.append(change))
        self.at(end, lambda: changes.remove(change))

    def delay(self, topic: str, start: float, end: float, seconds: float) -> None:
        def hold_back(record: Any) -> None:
            self.at(self.now + seconds, lambda: self.publish(topic, _Late(record)))

        self.change(topic, start, end, hold_back)
        for step in range(round((end - start) / 0.05)):  # so that `play` looks at its agenda that often
            self.at(start + 0.05 * step, lambda: None)

    def _tampered(self, topic: str, record: Any) -> Any:
        if isinstance(record, _Late):
            record = record.record
        else:
            for change in self._changes.get(topic, ()):
                if (record := change(record)) is None:
                    return None
        for name, backlog in self._backlogs.items():
            if any(self.nodes[name].topic(port.topic) == topic for port in self.components[name].inputs):
                backlog.append((topic, record))
        return record


@dataclasses.dataclass(frozen=True)
class _Late:
    record: Any
