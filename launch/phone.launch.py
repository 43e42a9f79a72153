"""A person is found from their phone: a simulated walker, a recorded trace or a real phone."""

from launch import LaunchDescription
from tracking_nodes.runtime.ros2_launch import describe


def generate_launch_description() -> LaunchDescription:
    return describe("phone", settings=["route", "walking_speed"])
