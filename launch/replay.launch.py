"""Plays bag:=PATH through the live fix and pose filter, on simulated time."""

from launch import LaunchDescription
from tracking_nodes.runtime.ros2_launch import describe


def generate_launch_description() -> LaunchDescription:
    return describe("replay")
