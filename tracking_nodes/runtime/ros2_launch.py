"""A scenario as a `launch` description. The files in `launch/` are one call of `describe`."""

import os
import socket
from pathlib import Path
from typing import Any

from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, SetEnvironmentVariable, Shutdown
from launch_ros.actions import Node

from launch import LaunchDescription
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.plugins import is_plugin
from tracking_nodes.core.share import share_directory
from tracking_nodes.logs.results import results_folder
from tracking_nodes.runtime.loopback import claim_domain, loopback_variables
from tracking_nodes.runtime.node_spec import NodeSpec
from tracking_nodes.runtime.scenario import load_scenario

_claims: list[socket.socket] = []


def describe(scenario: str) -> LaunchDescription:
    """Every launch argument but `scenario` and `out` is a `name:=value` override."""
    return LaunchDescription(
        [
            DeclareLaunchArgument("scenario", default_value=scenario, description="a shipped name or a YAML path"),
            DeclareLaunchArgument("out", default_value="", description="folder for the bag; a new one by default"),
            OpaqueFunction(function=_actions),
        ]
    )


def _actions(context: Any) -> list[Any]:
    overrides = {name: value for name, value in context.launch_configurations.items() if isinstance(value, str)}
    reference, out = overrides.pop("scenario"), overrides.pop("out")
    for own in ("launch-prefix", "launch-prefix-filter", "ros_namespace"):
        overrides.pop(own, None)
    try:
        folder = results_folder(Path(out) if out else None, Path(reference).stem, "bag")
        scenario = load_scenario(reference, overrides, folder / "bag")
    except InputError as problem:
        raise SystemExit(f"error: {problem}") from None

    variables = {"OPENBLAS_NUM_THREADS": os.environ.get("OPENBLAS_NUM_THREADS", "1")}
    actions: list[Any] = [LogInfo(msg=f"Recording to {folder / 'bag'}")]
    if not scenario.options.uses_network:
        variables |= loopback_variables()
        if not os.environ.get("ROS_DOMAIN_ID"):
            domain, claim = claim_domain()
            _claims.append(claim)
            variables["ROS_DOMAIN_ID"] = str(domain)
            actions.append(LogInfo(msg=f"On loopback only, with ROS_DOMAIN_ID={domain}"))
    actions += [SetEnvironmentVariable(name, value) for name, value in variables.items()]
    actions += [_node(node) for node in scenario.nodes]
    if scenario.options.rviz:
        config = share_directory() / "config" / "tracking.rviz"
        simulated = {"use_sim_time": any(node.use_sim_time for node in scenario.nodes)}
        actions.append(Node(package="rviz2", executable="rviz2", arguments=["-d", str(config)], parameters=[simulated]))
    return actions


def _node(node: NodeSpec) -> Node:
    users_own = is_plugin(node.executable)
    return Node(
        package="tracking_nodes",
        executable="node" if users_own else node.executable,
        arguments=[node.executable] if users_own else [],
        name=node.name,
        namespace=f"/{node.namespace}",
        parameters=[node.parameters()],
        remappings=list(node.remap.items()),
        output="screen",
        # Any node's end ends the run: a robot does not drive on with a part missing.
        on_exit=Shutdown(reason=f"{node.full_name} ended"),
    )
