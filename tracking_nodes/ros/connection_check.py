"""Warns of what disconnects a node although its topics' names are right: a mismatched type, or no `/clock`."""

import time
from typing import Any

from rclpy.node import Node

from tracking_nodes.core.component import Component
from tracking_nodes.core.mismatches import Port, type_mismatch
from tracking_nodes.ros.utilities import nodes_by_type, steady_clock

_PERIOD_S = 2.0
_CLOCK_TIMEOUT_S = 30.0


class ConnectionCheck:
    """Looks at the ROS graph every few seconds of wall time, and keeps the component's warnings up to date."""

    _ambiguous: tuple[float, frozenset[str]] = (-_PERIOD_S, frozenset())
    """When the topics with several types were last listed. That is slow, so the nodes of a process share the list."""

    def __init__(self, node: Node, component: Component[Any]) -> None:
        self._node, self._component = node, component
        ports: list[Port] = [*component.inputs, *component.outputs]
        self._ports = [(node.resolve_topic_name(port.topic), port) for port in ports]
        self._started = time.monotonic()
        node.create_timer(_PERIOD_S, self._look, clock=steady_clock())

    def _look(self) -> None:
        ambiguous, health = self._topics_with_several_types(), self._component.health
        for topic, port in self._ports:
            warning = self._mismatch(topic, port) if topic in ambiguous else None
            health.warn_if(warning, f"{type(port).__name__} type of {topic}", warning or "")
        warning = self._missing_clock()
        health.warn_if(warning, "no clock", warning or "")

    def _topics_with_several_types(self) -> frozenset[str]:
        if (now := time.monotonic()) - ConnectionCheck._ambiguous[0] >= _PERIOD_S / 2:
            topics = self._node.get_topic_names_and_types()
            ConnectionCheck._ambiguous = now, frozenset(topic for topic, types in topics if len(types) > 1)
        return ConnectionCheck._ambiguous[1]

    def _mismatch(self, topic: str, port: Port) -> str | None:
        reads = any(port is each for each in self._component.inputs)
        ask = self._node.get_publishers_info_by_topic if reads else self._node.get_subscriptions_info_by_topic
        return type_mismatch(port, topic, nodes_by_type(ask(topic)), self._component.settings)

    def _missing_clock(self) -> str | None:
        if self._node.get_clock().now().nanoseconds or time.monotonic() - self._started < _CLOCK_TIMEOUT_S:
            return None
        if self._node.count_publishers(topic := self._node.resolve_topic_name("/clock")):
            return None
        return f"nothing publishes {topic}, so this node's time stands; play with --clock, or set use_sim_time:=false"
