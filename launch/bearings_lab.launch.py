"""Two Pioneers manoeuvre to locate a third by bearings."""

from launch import LaunchDescription
from tracking_nodes.runtime.ros2_launch import describe


def generate_launch_description() -> LaunchDescription:
    return describe("bearings_lab", settings=["planner", "bearing_sigma", "horizon"])
