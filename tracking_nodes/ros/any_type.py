"""Inputs whose type is found from the ROS graph, once their topic has a publisher."""

import importlib
import re
from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.node import Node

from tracking_nodes.core.any_message import AnyMessage, Fields, stamp_of
from tracking_nodes.core.component import Component, Input
from tracking_nodes.ros.utilities import steady_clock

Subscribe = Callable[[Input[Any], str, Callable[[Any, float], Any]], object]

_PERIOD_S = 0.2
_ELEMENT = re.compile(r"(?:sequence<)?([\w/ ]+)")


def fields_of(ros_type: str) -> Fields:
    package, name = ros_type.partition("/")[0], ros_type.rpartition("/")[2]
    declared = getattr(importlib.import_module(f"{package}.msg"), name).get_fields_and_field_types()
    fields: dict[str, str] = {}
    for field, text in declared.items():
        element = _ELEMENT.findall(text)[0]
        inner = {f"{field}.{path}": kind for path, kind in fields_of(element).items()} if "/" in element else None
        fields |= {field: element} if inner is None else inner
    return fields


def _decode(ros_type: str, fields: Fields, message: Any, arrival: float) -> AnyMessage:
    stamp = stamp_of(message)
    return AnyMessage(arrival if stamp is None else stamp, ros_type, fields, message)


class TypeFinder:
    """Subscribes to each of a component's `AnyMessage` inputs with the type of its first publisher."""

    def __init__(self, node: Node, component: Component[Any], subscribe: Subscribe) -> None:
        self._node, self._health, self._subscribe = node, component.health, subscribe
        self._waiting = [port for port in component.inputs if port.record_type is AnyMessage]
        if self._waiting:
            self._timer = node.create_timer(_PERIOD_S, self._look, clock=steady_clock())

    def _look(self) -> None:
        self._waiting = [port for port in self._waiting if not self._connect(port)]
        if not self._waiting:
            self._timer.cancel()

    def _connect(self, port: Input[Any]) -> bool:
        topic = self._node.resolve_topic_name(port.topic)
        publishers = self._node.get_publishers_info_by_topic(topic)
        types = sorted({each.topic_type for each in publishers})
        if len(types) > 1:
            self._health.warn(f"types of {topic}", f"{topic} has the types {', '.join(types)}; reading the first")
        for ros_type in types[:1]:
            try:
                self._subscribe(port, ros_type, partial(_decode, ros_type, fields_of(ros_type)))
            except (ImportError, AttributeError):
                message = f"{topic} is a {ros_type}, which is not installed here; source its workspace and start again"
                self._health.warn(f"type of {topic}", message)
        return bool(types)
