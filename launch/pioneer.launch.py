"""One Pioneer behind its guard, steered by a person."""

from launch import LaunchDescription
from tracking_nodes.runtime.ros2_launch import describe


def generate_launch_description() -> LaunchDescription:
    return describe("pioneer", settings=["max_turn_rate", "stamped_command", "stamped_cmd_vel"])
