"""Simulated time, kept by a simulating node."""

import math
import time
from typing import Any

from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from tracking_nodes.core.component import DIAGNOSTICS_TOPIC, Component
from tracking_nodes.core.message_fields import fill_stamp
from tracking_nodes.core.timetable import Timetable
from tracking_nodes.ros.progress import Progress
from tracking_nodes.ros.utilities import node_of
from tracking_nodes.ros.world_stepper import WorldStepper

_START_TIMEOUT_S = 120.0
_MATCHING_S = 1.0
"""For DDS to connect the last node's topics before time starts."""


class SimulatedClock:
    """Publishes `/clock` and fires its component's timers. The spinning loop calls `step` when `delay` is over."""

    def __init__(self, node: Node, component: Component[Any]) -> None:
        self._node, self._component = node, component
        self._publisher = node.create_publisher(Clock, "/clock", 10)
        self._timetable = Timetable(component.timers, start=component.now)
        self._created = time.monotonic()
        self._next_step = math.inf
        world = getattr(component, "paused_world", None)
        self._world = world and WorldStepper(node, world, component.health)
        self._is_world_asked = False
        self._others = Progress(node) if getattr(component.settings, "wait_for_processes", False) else None

    def delay(self, slowest: bool = False) -> float:
        """Wall seconds until the next step is due; with `slowest`, at no more than real time."""
        if math.isinf(self._next_step):
            self._start_when_ready()
        elif self._is_held():
            return math.inf
        interval = self._timetable.next_time - self._component.now
        held_back = max(0.0, interval - interval / self._component.settings.time_scale) if slowest else 0.0
        return self._next_step + held_back - time.monotonic()

    def step(self) -> None:
        # Not earlier, so that the commands which answer the last step are on their way first.
        self._is_world_asked = not self._world_has_arrived()
        if self._is_world_asked:
            return
        self._component.now = now = self._timetable.next_time
        message = Clock()
        fill_stamp(message.clock, now)
        self._publisher.publish(message)
        for handler in self._timetable.pop_due():
            handler()
        interval = (self._timetable.next_time - now) / self._component.settings.time_scale
        # Lost time is not made up: a burst of steps would starve the other nodes.
        self._next_step = max(self._next_step + interval, time.monotonic() + interval / 2)

    def _is_held(self) -> bool:
        if self._is_world_asked:
            return not self._world_has_arrived()
        return self._others is not None and self._others.lag_behind(self._component.now)

    def _world_has_arrived(self) -> bool:
        return self._world is None or self._world.bring_to(self._timetable.next_time)

    def _start_when_ready(self) -> None:
        # Nodes appear in the graph before they have compiled their kernels, but their publishers only afterwards.
        publishers = self._node.get_publishers_info_by_topic(self._node.resolve_topic_name(DIAGNOSTICS_TOPIC))
        ready = set(map(node_of, publishers))
        missing = set(self._component.settings.wait_for) - ready
        if missing and time.monotonic() - self._created < _START_TIMEOUT_S:
            return
        if missing:
            self._component.health.warn("missing nodes", f"starting without {', '.join(sorted(missing))}")
        self._next_step = time.monotonic() + _MATCHING_S
