"""Aircraft track a target by bearings, at the scale of the paper."""

from launch import LaunchDescription
from tracking_nodes.runtime.ros2_launch import describe


def generate_launch_description() -> LaunchDescription:
    return describe("bearings_paper", settings=["planner", "bearing_sigma", "horizon"])
