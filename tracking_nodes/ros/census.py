"""A node that only listens, and prints what `tracking doctor` reads."""

import json
import math
import os
import sys
import time
from typing import Any

import rclpy
from rclpy.utilities import get_rmw_implementation_identifier

from tracking_nodes.core.component import DIAGNOSTICS_TOPIC
from tracking_nodes.core.message_fields import seconds as stamp_seconds
from tracking_nodes.ros.shell import SUBSCRIBING, message_class

_ECHO_PATIENCE_S = 20.0


def main(seconds: float) -> None:
    rclpy.init(args=[])
    node = rclpy.create_node(f"doctor_{os.getpid()}")
    delays: dict[str, float] = {}
    echoes: list[object] = []

    def on_diagnostics(message: Any) -> None:
        if message.status and (stamp := stamp_seconds(message.header.stamp)):
            name = message.status[0].name
            delays[name] = min(delays.get(name, math.inf), time.time() - stamp)

    diagnostics, own = map(message_class, ("diagnostic_msgs/msg/DiagnosticArray", "tracking_nodes/msg/Ranges"))
    node.create_subscription(diagnostics, DIAGNOSTICS_TOPIC, on_diagnostics, SUBSCRIBING)
    node.create_subscription(own, "~/_echo", echoes.append, SUBSCRIBING)
    publisher, start = node.create_publisher(own, "~/_echo", 1), time.monotonic()
    while time.monotonic() - start < (seconds if echoes else _ECHO_PATIENCE_S):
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
    }
    print(json.dumps(census))
    node.destroy_node()
    rclpy.shutdown()
