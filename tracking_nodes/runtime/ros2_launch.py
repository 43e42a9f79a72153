"""What the files in `launch/` call. Nothing here may import a node: see `launch_client`."""

import atexit
import json
import os
import tempfile
from collections.abc import Sequence
from contextlib import closing
from functools import cache
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_prefix
from launch.actions import (
    DeclareLaunchArgument,
    IncludeLaunchDescription,
    LogInfo,
    OpaqueFunction,
    SetEnvironmentVariable,
    SetLaunchConfiguration,
)
from launch.logging import get_logger

from launch import LaunchDescription
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.share import share_directory
from tracking_nodes.runtime.launch_client import LaunchClient
from tracking_nodes.runtime.ros2_processes import Processes, launcher_variable

_STANDARD = {
    "namespace": ("", "the namespace to put all nodes and topics under"),
    "use_sim_time": ("false", "take the time from /clock; a simulation always keeps its own"),
    "params_file": ("", "a ROS parameter file, which may also hold other packages' nodes"),
    "log_level": ("info", "debug, info, warn, error or fatal"),
}
_LAUNCHS_OWN = (
    "launch-prefix",
    "launch-prefix-filter",
    "ros_namespace",
    "emulate_tty",
    "sigterm_timeout",
    "sigkill_timeout",
)
_BOOLEANS = {"true": True, "1": True, "false": False, "0": False, "": None}
_runs: list[tuple[str, Processes]] = []


class _Setting(DeclareLaunchArgument):
    """Shown by `--show-args`, but sets no default, which would beat the parameter file and reach the next include."""

    def execute(self, context: Any) -> None:
        return None


def describe(scenario: str, settings: Sequence[str] = ()) -> LaunchDescription:
    """A scenario's launch description. Every setting is a launch argument; `--show-args` lists those named."""
    own = {
        "scenario": (scenario, "a shipped name or a YAML path"),
        "out": ("", "folder for the bag, the summary and the report; a new one by default"),
        "export": ("", "also save the time series (csv) or the plots (pdf, svg); a list"),
    }
    listed = _listed("scenario_arguments", scenario=scenario, settings=tuple(settings))
    arguments = [*((name, *rest) for name, rest in (_STANDARD | own).items()), *listed]
    declared = [_Setting(name, default_value=default, description=text) for name, default, text in arguments]
    return LaunchDescription([*declared, OpaqueFunction(function=_start, args=[scenario])])


def node_arguments(executables: Sequence[str], params_file: str, settings: Sequence[str]) -> list[Any]:
    """For a `GroupAction` of plain nodes: the standard arguments, and the named settings of these executables.

    The nodes take `LaunchConfiguration("parameters")`, a file of what `config/PARAMS_FILE`, the user's `params_file`
    and the arguments give, in rising order. A setting that is not at its default is a launch configuration too.
    """
    details = {"executables": tuple(executables), "shipped": str(share_directory() / "config" / params_file)}
    listed = _listed("node_arguments", **details, settings=tuple(settings))
    return [
        OpaqueFunction(function=_write_parameters, kwargs=details),
        *(DeclareLaunchArgument(name, default_value=each[0], description=each[1]) for name, each in _STANDARD.items()),
        *(_Setting(name, default_value=default, description=text) for name, default, text in listed),
    ]


def _client() -> LaunchClient:
    return LaunchClient([str(Path(get_package_prefix("tracking_nodes"), "lib", "tracking_nodes", "launch_server"))])


@cache
def _listed(question: str, **details: Any) -> list[Any]:
    try:
        with closing(_client()) as client:
            return list(client.ask(question, **details))
    except InputError as problem:  # raised here, it would be buried in a list of the file formats that were tried
        get_logger("tracking_nodes").warning(f"the settings cannot be listed: {problem}")
        return []


def _start(context: Any, scenario: str) -> list[Any]:
    given = _given(context)
    reference, out = given["values"].pop("scenario", "") or scenario, given["values"].pop("out", "")
    taken = any(namespace == given["namespace"] and not run.is_over for namespace, run in _runs)
    client = _client()
    plan = client.ask("plan", scenario=reference, out=out, given=given, namespace_taken=taken)
    _warn(plan["warnings"])
    _runs.append((given["namespace"], run := Processes(client, plan, context, _log_level(context), given["included"])))
    actions = [LogInfo(msg=line) for line in plan["notices"]]
    if not given["included"]:
        # What a user's own file adds after `describe` belongs to the run.
        actions += [SetEnvironmentVariable(name, value) for name, value in plan["variables"].items()]
        actions += [SetLaunchConfiguration("scenario", reference), SetLaunchConfiguration("out", out)]
    return actions + run.start()


def _write_parameters(context: Any, **details: Any) -> list[Any]:
    given = _given(context)
    with closing(_client()) as client:
        answer = client.ask("node_parameters", **details, given=given)
    _warn(answer["warnings"])
    sections = {}
    for name, parameters in answer["parameters"].items():
        if not parameters["use_sim_time"] and given["use_sim_time"] is None:
            del parameters["use_sim_time"]  # a parent may set it for all its nodes
        sections[f"/**/{name}"] = {"ros__parameters": parameters}
    with tempfile.NamedTemporaryFile("w", prefix="tracking-", suffix=".yaml", delete=False) as file:
        json.dump({name: each for name, each in sections.items() if each["ros__parameters"]}, file)
    atexit.register(os.unlink, file.name)
    values = {name: str(value) for each in answer["parameters"].values() for name, value in each.items()}
    values |= {"parameters": file.name, "namespace": given["namespace"], "log_level": _log_level(context)}
    variables = [SetEnvironmentVariable(name, value) for name, value in launcher_variable(context).items()]
    return variables + [SetLaunchConfiguration(name, value) for name, value in values.items()]


def _warn(warnings: list[str]) -> None:
    for warning in warnings:
        get_logger("tracking_nodes").warning(warning)


def _log_level(context: Any) -> str:
    return context.launch_configurations.get("log_level") or "info"


def _given(context: Any) -> dict[str, Any]:
    """The fields of `launch_arguments.Given`."""
    configurations = context.launch_configurations
    values = {name: value for name, value in configurations.items() if isinstance(value, str)}
    sim_time = values.get("use_sim_time", "").lower()
    if sim_time not in _BOOLEANS:
        raise InputError(f"use_sim_time is {values['use_sim_time']!r}; write true or false")
    pushed: dict[str, Any] = dict(each for each in configurations.get("global_params", ()) if isinstance(each, tuple))
    root = getattr(context.get_locals_as_dict().get("event"), "launch_description", LaunchDescription())
    return {
        "values": {name: value for name, value in values.items() if name not in (*_STANDARD, *_LAUNCHS_OWN)},
        "foreign": sorted({*_STANDARD, *_declared_by_others(root)}),
        "included": not _is_launched_file(root, context),
        "namespace": _namespace(values.get("ros_namespace", ""), values.get("namespace", "")),
        "params_file": values.get("params_file", ""),
        "use_sim_time": _BOOLEANS[sim_time] if sim_time else pushed.get("use_sim_time"),
    }


def _namespace(pushed: str, given: str) -> str:
    """A parent often pushes its own `namespace` argument, which this file sees too; that counts once."""
    outer, inner = (f"/{each.strip('/')}".rstrip("/") for each in (pushed, given))
    return inner if given.startswith("/") and inner else outer if outer.endswith(inner) else outer + inner


def _declared_by_others(entity: Any) -> set[str]:
    if isinstance(entity, DeclareLaunchArgument):
        return set() if isinstance(entity, _Setting) else {entity.name}
    conditional = (each for _, group in entity.describe_conditional_sub_entities() for each in group)
    return set().union(*map(_declared_by_others, (*entity.describe_sub_entities(), *conditional)))


def _is_launched_file(root: Any, context: Any) -> bool:
    """Whether the file that is being read is the one that `ros2 launch` was given."""
    if len(root.entities) != 1 or not isinstance(root.entities[0], IncludeLaunchDescription):
        return False
    current = context.get_locals_as_dict().get("current_launch_file_path")
    return bool(os.path.abspath(root.entities[0].launch_description_source.location) == current)
