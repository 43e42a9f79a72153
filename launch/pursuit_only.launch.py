"""Pursuit behind its guard, alone: your pose and a target's track in, `cmd_vel` out."""

from launch.actions import DeclareLaunchArgument, GroupAction, SetLaunchConfiguration
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration, NotEqualsSubstitution
from launch_ros.actions import Node

from launch import LaunchDescription
from tracking_nodes.runtime.ros2_launch import node_arguments

MAIN_SETTINGS = ("law", "speed", "capture_distance", "follow_distance", "map_frame", "pose_frame", "target_frame")
GUARD_SETTINGS = ("arena", "max_speed", "robot_radius", "command_timeout", "stamped_cmd_vel", "held")
TOPICS = {
    "pose": "the robot's geometry_msgs/PoseWithCovarianceStamped, at 5 Hz or more; or give pose_frame",
    "target": "the tracking_nodes/TargetTrack to pursue; or give target_frame",
    "odom": "the robot's nav_msgs/Odometry",
    "scan": "the robot's sensor_msgs/LaserScan, if it has one",
    "cmd_vel": "the command topic of the robot's base",
}


def any_given(*settings: str) -> IfCondition:
    return IfCondition(NotEqualsSubstitution([LaunchConfiguration(name, default="") for name in settings], ""))


def generate_launch_description() -> LaunchDescription:
    arguments = [
        *node_arguments(["guard", "pursuit", "tf_poses"], "pursuit_only.yaml", MAIN_SETTINGS + GUARD_SETTINGS),
        *(DeclareLaunchArgument(f"{name}_topic", default_value=name, description=TOPICS[name]) for name in TOPICS),
        DeclareLaunchArgument("tf_topic", default_value="/tf", description="`tf` if it is in the robot's namespace"),
        SetLaunchConfiguration("pose_topic", "tf_pose", condition=any_given("pose_frame")),
        SetLaunchConfiguration("target_topic", "tf_target", condition=any_given("target_frame")),
    ]
    common = {
        "package": "tracking_nodes",
        "namespace": LaunchConfiguration("namespace"),
        "parameters": [LaunchConfiguration("parameters")],
        "remappings": [
            *((name, LaunchConfiguration(f"{name}_topic")) for name in TOPICS),
            ("/tf", LaunchConfiguration("tf_topic")),
            ("/tf_static", [LaunchConfiguration("tf_topic"), "_static"]),
        ],
        "ros_arguments": ["--log-level", LaunchConfiguration("log_level")],
        "output": "screen",
    }
    nodes = [
        Node(executable="guard", **common),
        Node(executable="pursuit", **common),
        Node(executable="tf_poses", condition=any_given("pose_frame", "target_frame"), **common),
    ]
    return LaunchDescription([GroupAction(arguments + nodes)])
