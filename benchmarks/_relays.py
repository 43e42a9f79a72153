"""`python -m benchmarks._relays FIRST COUNT TOTAL` runs some hops of a chain of bare relays.

They have the nodes' executor and QoS, so that the difference from the nodes is the nodes' own work.
"""

import sys

import rclpy
from geometry_msgs.msg import Twist, Vector3
from nav_msgs.msg import Odometry
from rclpy.node import Node

from tracking_nodes.ros.executor import make_executor
from tracking_nodes.ros.shell import PUBLISHING, SUBSCRIBING

_WAIT_S = 0.1
_DRIVE = Twist(linear=Vector3(x=0.1))


def relay(hop: int, last: bool) -> Node:
    node = rclpy.create_node(f"relay{hop}")
    output = (Twist, "/bare/cmd_vel") if last else (Odometry, f"/bare/hop{hop + 1}")
    publisher = node.create_publisher(*output, PUBLISHING)
    forward = (lambda message: publisher.publish(_DRIVE)) if last else publisher.publish
    node.create_subscription(Odometry, f"/bare/hop{hop}", forward, SUBSCRIBING)
    return node


if __name__ == "__main__":
    first, count, total = map(int, sys.argv[1:])
    rclpy.init(args=[])
    executor = make_executor()
    nodes = [relay(hop, hop == total - 1) for hop in range(first, first + count)]
    for node in nodes:
        executor.add_node(node)
    while rclpy.ok():
        executor.serve(_WAIT_S)
