"""A pursuit round a wall, in a mapped room with UWB anchors."""

from launch import LaunchDescription
from tracking_nodes.runtime.ros2_launch import describe


def generate_launch_description() -> LaunchDescription:
    return describe("room", settings=["map", "beacons", "ranging", "law", "evasion", "speed"])
