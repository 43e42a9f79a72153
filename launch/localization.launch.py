"""One Pioneer drives round the lab and localizes itself."""

from launch import LaunchDescription
from tracking_nodes.runtime.ros2_launch import describe


def generate_launch_description() -> LaunchDescription:
    return describe("localization", settings=["mode", "range_sigma", "speed"])
