"""A scenario as a `launch` description. The files in `launch/` are one call of `describe`."""

import atexit
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    LogInfo,
    OpaqueFunction,
    SetEnvironmentVariable,
    Shutdown,
)
from launch_ros.actions import Node

from launch import LaunchDescription
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.plugins import is_plugin
from tracking_nodes.core.share import share_directory
from tracking_nodes.files.results import results_folder
from tracking_nodes.runtime.node_spec import NodeSpec
from tracking_nodes.runtime.preparation import deserves_restart, prepare
from tracking_nodes.runtime.scenario import load_scenario

_resources = ExitStack()
atexit.register(_resources.close)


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
        run = prepare(scenario, _resources)
    except InputError as problem:
        raise SystemExit(f"error: {problem}") from None

    actions: list[Any] = [LogInfo(msg=line) for line in (*run.notices, f"Recording to {folder / 'bag'}")]
    actions += [SetEnvironmentVariable(name, value) for name, value in run.variables.items()]
    for name, command in run.programs.items():
        actions.append(
            ExecuteProcess(cmd=command, name=name, output="screen", on_exit=Shutdown(reason=f"{name} ended"))
        )
    actions += [_node(node) for node in scenario.nodes]
    if scenario.options.rviz:
        config = share_directory() / "config" / "tracking.rviz"
        simulated = {"use_sim_time": any(node.use_sim_time for node in scenario.nodes)}
        actions.append(Node(package="rviz2", executable="rviz2", arguments=["-d", str(config)], parameters=[simulated]))
    return actions


def _node(node: NodeSpec, restarts: int = 0) -> Node:
    def on_exit(event: Any, context: Any) -> Any:
        if context.is_shutdown:
            return None
        if deserves_restart(node, event.returncode, restarts):
            return _node(node.restarted(), restarts + 1)
        # A robot does not drive on with a part missing.
        return Shutdown(reason=f"{node.full_name} ended")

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
        on_exit=on_exit,
    )
