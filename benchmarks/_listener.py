"""A bare rclpy node that takes each message of the topics that the console reads, and does nothing with it."""

import time

import rclpy
from rclpy.node import Node

from tracking_nodes.ros.shell import SUBSCRIBING, message_class

_DISCOVERY_S = 8.0


def console_topics(node: Node) -> dict[str, list[str]]:
    readers = (each for each in node.get_node_names_and_namespaces() if each[0].startswith("_console"))
    return dict(pair for reader in readers for pair in node.get_subscriber_names_and_types_by_node(*reader))


if __name__ == "__main__":
    rclpy.init(args=[])
    listener = rclpy.create_node("listener")
    time.sleep(_DISCOVERY_S)
    for topic, types in (topics := console_topics(listener)).items():
        listener.create_subscription(message_class(types[0]), topic, lambda message: None, SUBSCRIBING)
    print(len(topics), flush=True)
    rclpy.spin(listener)
