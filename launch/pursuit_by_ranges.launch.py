"""One Pioneer pursues another on nothing but their ranges to each other."""

from launch import LaunchDescription
from tracking_nodes.runtime.ros2_launch import describe


def generate_launch_description() -> LaunchDescription:
    return describe("pursuit_by_ranges", settings=["law", "speed", "evasion", "beacons", "tags"])
