"""One Pioneer pursues another, until capture."""

from launch import LaunchDescription
from tracking_nodes.runtime.ros2_launch import describe


def generate_launch_description() -> LaunchDescription:
    return describe("pursuit", settings=["law", "evasion", "speed", "capture_distance", "sightings"])
