"""Localization alone, in place of AMCL: your odometry and ranges in, `pose` and `map → odom` out."""

from launch.actions import DeclareLaunchArgument, GroupAction
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration, NotEqualsSubstitution
from launch_ros.actions import Node

from launch import Condition, LaunchContext, LaunchDescription
from tracking_nodes.runtime.ros2_launch import node_arguments

MAIN_SETTINGS = ("beacons", "tags", "range_sigma", "range_topics", "range_fields", "initial_pose", "beacons_frame")
FRAME_SETTINGS = ("map_frame", "odom_frame", "base_frame", "publish_tf", "transform_tolerance", "publish_odometry")
FILTERED = "where `publish_odometry` puts the estimate; rename it beside robot_localization, whose output has this name"


def _has_fixed_beacons(context: LaunchContext) -> bool:
    """With anchors on the robot, there is a tag to track and no map to localize in."""
    frame = context.launch_configurations.get("beacons_frame", "").strip().rpartition("/")[2].lower()
    return frame in ("", "map", "world")


def generate_launch_description() -> LaunchDescription:
    arguments = [
        *node_arguments(
            ["pose_filter", "tag_tracker", "range_adapter"], "localization_only.yaml", MAIN_SETTINGS + FRAME_SETTINGS
        ),
        DeclareLaunchArgument("odom_topic", default_value="odom", description="your nav_msgs/Odometry"),
        DeclareLaunchArgument("ranges_topic", default_value="ranges", description="tracking_nodes/Ranges"),
        DeclareLaunchArgument("filtered_odometry_topic", default_value="odometry/filtered", description=FILTERED),
        DeclareLaunchArgument("tf_topic", default_value="/tf", description="`tf` if it is in the robot's namespace"),
    ]
    common = {
        "package": "tracking_nodes",
        "namespace": LaunchConfiguration("namespace"),
        "parameters": [LaunchConfiguration("parameters")],
        "remappings": [
            ("odom", LaunchConfiguration("odom_topic")),
            ("ranges", LaunchConfiguration("ranges_topic")),
            ("odometry/filtered", LaunchConfiguration("filtered_odometry_topic")),
            ("/tf", LaunchConfiguration("tf_topic")),
            ("/tf_static", [LaunchConfiguration("tf_topic"), "_static"]),
        ],
        "ros_arguments": ["--log-level", LaunchConfiguration("log_level")],
        "output": "screen",
    }
    has_range_topics = IfCondition(NotEqualsSubstitution(LaunchConfiguration("range_topics", default=""), ""))
    nodes = [
        Node(executable="pose_filter", condition=Condition(predicate=_has_fixed_beacons), **common),
        Node(executable="tag_tracker", condition=Condition(predicate=lambda c: not _has_fixed_beacons(c)), **common),
        Node(executable="range_adapter", condition=has_range_topics, **common),
    ]
    return LaunchDescription([GroupAction(arguments + nodes)])
