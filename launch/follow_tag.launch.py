"""A Pioneer with anchors on it follows a carried tag."""

from launch import LaunchDescription
from tracking_nodes.runtime.ros2_launch import describe


def generate_launch_description() -> LaunchDescription:
    return describe("follow_tag", settings=["follow_distance", "speed", "walking_speed", "beacons", "tags"])
