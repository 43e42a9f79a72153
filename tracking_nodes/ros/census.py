"""A node that only listens, and prints what `tracking doctor` reads."""

import json
import math
import os
import sys
import time
from contextlib import suppress
from functools import partial
from typing import Any

import rclpy
from rclpy.serialization import deserialize_message
from rclpy.utilities import get_rmw_implementation_identifier

from tracking_nodes.core.codecs import codec_for_record, codec_for_ros_type
from tracking_nodes.core.component import DIAGNOSTICS_TOPIC
from tracking_nodes.core.message_fields import seconds as stamp_seconds
from tracking_nodes.core.records import Diagnostics
from tracking_nodes.ros.shell import SUBSCRIBING, message_class
from tracking_nodes.ros.utilities import nodes_by_type

_ECHO_TIMEOUT_S = 20.0
_DISCOVERY_PERIOD_S = 0.5


class _Sampler:
    """Listens to every topic of a type that our nodes read, to learn whether its messages can be decoded."""

    def __init__(self, node: Any) -> None:
        self._node, self._seen = node, {DIAGNOSTICS_TOPIC}
        self.undecodable: dict[str, str] = {}

    def discover(self) -> None:
        for topic, _ in self._node.get_topic_names_and_types():
            if topic not in self._seen and (publishers := self._node.get_publishers_info_by_topic(topic)):
                self._seen.add(topic)
                if codec_for_ros_type(ros_type := publishers[0].topic_type):
                    decode = partial(self._decode, topic, ros_type)
                    self._node.create_subscription(message_class(ros_type), topic, decode, SUBSCRIBING, raw=True)

    def _decode(self, topic: str, ros_type: str, data: bytes) -> None:
        try:
            deserialize_message(data, message_class(ros_type))
        except (RuntimeError, ValueError, MemoryError):
            self.undecodable[topic] = ros_type


def _others(node: Any, ask: Any) -> dict[str, dict[str, str]]:
    """By topic, the types that other nodes have at one end of it."""
    topics = (topic for topic, _ in node.get_topic_names_and_types())
    return {
        topic: nodes_by_type([each for each in ask(topic) if each.node_name != node.get_name()]) for topic in topics
    }


def main(seconds: str) -> None:
    rclpy.init(args=[])
    node = rclpy.create_node(f"doctor_{os.getpid()}")
    delays: dict[str, float] = {}
    warnings: dict[str, tuple[str, ...]] = {}
    echoes: list[object] = []

    def on_diagnostics(message: Any) -> None:
        if message.status and (stamp := stamp_seconds(message.header.stamp)):
            name = message.status[0].name
            delays[name] = min(delays.get(name, math.inf), time.time() - stamp)
        with suppress(IndexError, ValueError):  # other packages fill the message in their own way
            status = codec_for_record(Diagnostics).decode(message, 0.0)
            warnings[status.node] = status.warnings

    diagnostics, own = map(message_class, ("diagnostic_msgs/msg/DiagnosticArray", "tracking_nodes/msg/Ranges"))
    node.create_subscription(diagnostics, DIAGNOSTICS_TOPIC, on_diagnostics, SUBSCRIBING)
    node.create_subscription(own, "~/_echo", echoes.append, SUBSCRIBING)
    publisher, start = node.create_publisher(own, "~/_echo", 1), time.monotonic()
    sampler = _Sampler(node)
    node.create_timer(_DISCOVERY_PERIOD_S, sampler.discover)
    while time.monotonic() - start < (float(seconds) if echoes else _ECHO_TIMEOUT_S):
        if not echoes:
            publisher.publish(own())
        rclpy.spin_once(node, timeout_sec=0.1)
    if not echoes:
        sys.exit("its own message did not come back")
    topics = [name for name, _ in node.get_topic_names_and_types() if name.endswith("/cmd_vel")]
    census = {
        "middleware": get_rmw_implementation_identifier(),
        "simulated_time": node.count_publishers("/clock") > 0,
        "delays": delays,
        "command_publishers": {topic: node.count_publishers(topic) for topic in topics},
        "publishers": _others(node, node.get_publishers_info_by_topic),
        "subscribers": _others(node, node.get_subscriptions_info_by_topic),
        "undecodable": sampler.undecodable,
        "warnings": warnings,
    }
    print(json.dumps(census))
    node.destroy_node()
    rclpy.shutdown()
