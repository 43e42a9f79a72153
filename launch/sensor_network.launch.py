"""A sensor network tracks a target with most of its sensors asleep."""

from launch import LaunchDescription
from tracking_nodes.runtime.ros2_launch import describe


def generate_launch_description() -> LaunchDescription:
    return describe("sensor_network", settings=["selector", "tracker", "sensor_count", "active", "sensors"])
