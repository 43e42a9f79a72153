"""Three Pioneers localize together, and only one of them hears the beacons."""

from launch import LaunchDescription
from tracking_nodes.runtime.ros2_launch import describe


def generate_launch_description() -> LaunchDescription:
    return describe("team_localization", settings=["range_sigma", "bearing_sigma", "report_period", "speed"])
