"""Nav2 with this localizer in place of AMCL. It also takes every argument of localization_only.launch.py."""

from pathlib import Path

from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from launch.actions import DeclareLaunchArgument, GroupAction, IncludeLaunchDescription, OpaqueFunction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node, PushROSNamespace, SetParameter

from launch import LaunchContext, LaunchDescription
from tracking_nodes.core.errors import InputError

FIRST_TRANSFORM_S = 3600.0
"""Nav2's costmaps give up after 60 s, which is too soon for a first launch that compiles, or a robot that stands."""


def nav2(context: LaunchContext) -> list[GroupAction]:
    given = context.launch_configurations
    try:
        bringup = Path(get_package_share_directory("nav2_bringup"))
    except PackageNotFoundError:
        raise InputError("Nav2 was not found; run: sudo apt install ros-jazzy-nav2-bringup") from None
    if not (map_file := Path(given["map"]).expanduser().absolute()).is_file():
        raise InputError(f"{map_file} does not exist; give the YAML file of your Nav2 map as map:=FILE")
    namespace, use_sim_time = given.get("namespace", "").strip("/"), given.get("use_sim_time", "false")
    arguments = {
        "namespace": namespace,
        "use_namespace": str(bool(namespace)),
        "use_sim_time": use_sim_time,
        "params_file": given["nav2_params_file"] or str(bringup / "params" / "nav2_params.yaml"),
        "use_localization": "False",
        "slam": "False",
        # A component would not pass FIRST_TRANSFORM_S on to its costmap.
        "use_composition": "False",
    }
    navigation = [
        SetParameter("initial_transform_timeout", FIRST_TRANSFORM_S),
        IncludeLaunchDescription(str(bringup / "launch" / "bringup_launch.py"), launch_arguments=arguments.items()),
    ]
    # use_localization:=False leaves out the map server along with AMCL.
    map_server = [
        PushROSNamespace(namespace),
        SetParameter("use_sim_time", use_sim_time),
        Node(
            package="nav2_map_server",
            executable="map_server",
            name="map_server",
            parameters=[{"yaml_filename": str(map_file), "frame_id": given.get("map_frame", "map")}],
            output="screen",
        ),
        Node(
            package="nav2_lifecycle_manager",
            executable="lifecycle_manager",
            name="lifecycle_manager_localization",
            parameters=[{"autostart": LaunchConfiguration("autostart"), "node_names": ["map_server"]}],
            output="screen",
        ),
    ]
    return [GroupAction(map_server), GroupAction(navigation)]


def generate_launch_description() -> LaunchDescription:
    localizer = Path(get_package_share_directory("tracking_nodes"), "launch", "localization_only.launch.py")
    actions = [
        DeclareLaunchArgument("map", description="the YAML file of your Nav2 map, in the beacons' frame"),
        DeclareLaunchArgument(
            "nav2_params_file", default_value="", description="Nav2's parameters; by default its own"
        ),
        DeclareLaunchArgument("autostart", default_value="true", description="activate Nav2's nodes at once"),
        DeclareLaunchArgument("tf_topic", default_value="tf", description="Nav2 keeps /tf in the robot's namespace"),
        OpaqueFunction(function=nav2),
        IncludeLaunchDescription(str(localizer)),
    ]
    return LaunchDescription([GroupAction(actions)])
