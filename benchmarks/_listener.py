"""A bare rclpy node that takes each message of the topics that `/console` reads, and does nothing with it."""

import time
from contextlib import suppress

import rclpy
from rclpy.executors import ExternalShutdownException

from tracking_nodes.ros.shell import SUBSCRIBING, message_class

_DISCOVERY_S = 5.0

if __name__ == "__main__":
    rclpy.init(args=[])
    node = rclpy.create_node("listener")
    time.sleep(_DISCOVERY_S)
    for name, namespace in node.get_node_names_and_namespaces():
        if name.startswith("_console"):
            for topic, types in node.get_subscriber_names_and_types_by_node(name, namespace):
                if "/msg/" in types[0]:
                    node.create_subscription(message_class(types[0]), topic, lambda message: None, SUBSCRIBING)
    print(len(list(node.subscriptions)), flush=True)
    with suppress(ExternalShutdownException):
        rclpy.spin(node)
