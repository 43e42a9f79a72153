"""Bare rclpy relays in one executor: `python -m benchmarks._relays FIRST COUNT TOTAL` runs some hops of a chain."""

import sys
from contextlib import suppress

import rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.executors import ExternalShutdownException, SingleThreadedExecutor
from rclpy.node import Node


def relay(hop: int, last: bool) -> Node:
    node = rclpy.create_node(f"relay{hop}")
    publisher = node.create_publisher(*((Twist, "/bare/cmd_vel") if last else (Odometry, f"/bare/hop{hop + 1}")), 10)
    forward = (lambda message: publisher.publish(message.twist.twist)) if last else publisher.publish
    node.create_subscription(Odometry, f"/bare/hop{hop}", forward, 10)
    return node


if __name__ == "__main__":
    first, count, total = map(int, sys.argv[1:])
    rclpy.init(args=[])
    executor = SingleThreadedExecutor()
    nodes = [relay(hop, hop == total - 1) for hop in range(first, first + count)]
    for node in nodes:
        executor.add_node(node)
    with suppress(ExternalShutdownException):
        executor.spin()
