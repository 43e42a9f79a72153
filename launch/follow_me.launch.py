"""A Pioneer follows a phone."""

from launch import LaunchDescription
from tracking_nodes.runtime.ros2_launch import describe


def generate_launch_description() -> LaunchDescription:
    return describe("follow_me", settings=["follow_distance", "speed", "walking_speed"])
