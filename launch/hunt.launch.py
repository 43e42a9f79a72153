"""A sensor network, bearings and pursuit against a rover that shares nothing."""

from launch import LaunchDescription
from tracking_nodes.runtime.ros2_launch import describe


def generate_launch_description() -> LaunchDescription:
    return describe("hunt", settings=["law", "capture_distance", "selector", "planner"])
