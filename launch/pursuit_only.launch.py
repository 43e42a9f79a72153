"""Pursuit behind its guard, alone: your pose and a target's track in, `cmd_vel` out."""

from launch.actions import DeclareLaunchArgument, GroupAction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from launch import LaunchDescription
from tracking_nodes.runtime.ros2_launch import node_arguments

MAIN_SETTINGS = ("law", "speed", "capture_distance", "follow_distance", "map_frame")
GUARD_SETTINGS = ("arena", "max_speed", "robot_radius", "command_timeout", "stamped_cmd_vel", "held")
TOPICS = {
    "pose": "the robot's geometry_msgs/PoseWithCovarianceStamped, at 5 Hz or more",
    "target": "the tracking_nodes/TargetTrack to pursue",
    "odom": "the robot's nav_msgs/Odometry",
    "scan": "the robot's sensor_msgs/LaserScan, if it has one",
    "cmd_vel": "the command topic of the robot's base",
}


def generate_launch_description() -> LaunchDescription:
    arguments = [
        *node_arguments(["guard", "pursuit"], "pursuit_only.yaml", MAIN_SETTINGS + GUARD_SETTINGS),
        *(DeclareLaunchArgument(f"{name}_topic", default_value=name, description=TOPICS[name]) for name in TOPICS),
    ]
    common = {
        "package": "tracking_nodes",
        "namespace": LaunchConfiguration("namespace"),
        "parameters": [LaunchConfiguration("parameters")],
        "remappings": [(name, LaunchConfiguration(f"{name}_topic")) for name in TOPICS],
        "ros_arguments": ["--log-level", LaunchConfiguration("log_level")],
        "output": "screen",
    }
    nodes = [
        Node(executable="guard", **common),
        Node(executable="pursuit", **common),
    ]
    return LaunchDescription([GroupAction(arguments + nodes)])
