"""n Pioneers on a ring, each pursuing the next."""

from launch import LaunchDescription
from tracking_nodes.runtime.ros2_launch import describe


def generate_launch_description() -> LaunchDescription:
    return describe("cyclic_pursuit", settings=["law", "speed", "capture_distance"])
