"""What the package offers today, as plain data. This folder's only imports of internal modules are here."""

import ast
import dataclasses
import importlib
import inspect
import math
import re
from pathlib import Path
from unittest.mock import MagicMock

import click
from support.bench import Bench

from tracking_nodes.cli import tracking
from tracking_nodes.console.server import Server
from tracking_nodes.console.settings import ConsoleSettings, JoinSettings
from tracking_nodes.core.codecs import codec_for_record
from tracking_nodes.core.discovery import find_modules
from tracking_nodes.core.executables import component_class, executables
from tracking_nodes.core.health import Health
from tracking_nodes.core.settings import declarations
from tracking_nodes.files.bag_recording import read_recording
from tracking_nodes.localization.reports.drive import DriveSettings
from tracking_nodes.localization.reports.survey import SurveyCommandSettings
from tracking_nodes.phone.reports.locating import LocateSettings
from tracking_nodes.phone.reports.mapping import MappingSettings
from tracking_nodes.phone.reports.replaying import ReplaySettings
from tracking_nodes.phone.server.application import ServeSettings, create_application
from tracking_nodes.phone.settings import ReckoningSettings
from tracking_nodes.robot.commands._orders import OrderSettings
from tracking_nodes.runtime.builder import find_builder
from tracking_nodes.runtime.launcher import Launch
from tracking_nodes.runtime.replay import kinds
from tracking_nodes.runtime.scenario import load_scenario
from tracking_nodes.runtime.scenario_file import read_scenario_file, shipped_scenarios

ROOT = Path(__file__).resolve().parents[2]
STABLE_NAMES = {
    "core.component": "Component",
    "core.settings": "Settings setting",
    "core.errors": "InputError",
    "core.geometry": "wrap Array",
    "core.records": "Odometry Range Ranges PoseEstimate Track Command StampedCommand Flag Text",
    "pursuit.laws": "Engagement LawSettings",
    "pursuit.records": "PursuitStatus",
    "network.selectors": "Request",
    "core.codecs": "Codec",
    "localization.sensors": "Sensor Reading",
    "localization.models.measurement": "MeasurementModel Linearization",
    "localization.models.state": "X Y Z COS SIN VX VY VZ to_map",
    "pursuit.scenarios.robots": "build score illustrate LocalizedOptions",
    "runtime.builder": "RunOptions Robot",
    "runtime.node_spec": "NodeSpec",
}
OPTIONAL_TOPICS = {
    "pose_filter": {"publish_odometry": True, "teammates": "a,b"},
    "guard": {"stamped_cmd_vel": True, "stamped_command": False},
}
COMPONENT_METHODS = ("input", "output", "every", "service", "start", "in_background", "finisher", "stop")
OVERRIDES_TO_LOAD = {"pioneer": {"backend": "sim"}}


def decoded_messages(bag):
    """By topic, every message of a bag that the package can decode."""
    return dict(read_recording(bag))


def node_settings(scenario_file):
    """By a node's full name, the settings that the scenario starts it with."""
    return {node.full_name: node.checked_settings() for node in load_scenario(str(scenario_file)).nodes}


def lone_node(executable, **settings):
    """A started node without ROS: `send(topic, record)` feeds it, and `sent` holds what it published."""
    return Bench(component_class(executable), **settings)


def launched(scenario, **settings):
    """A context in which the scenario's nodes run over DDS."""
    return Launch(load_scenario(scenario, settings))


def _bounds(low, high):
    return [-math.inf if low is None else low, math.inf if high is None else high]


def _settings(defaults):
    def described(each):
        entry = {"type": each.kind.__name__ + "[]" * each.is_list}
        if each.kind in (int, float):
            entry["bounds"] = _bounds(each.low, each.high)
        traits = [trait for trait in ("live", "path", "plugin") if getattr(each, trait)]
        return entry | {name: value for name, value in (("choices", each.options()), ("is", traits)) if value}

    return {name: described(each) for name, each in declarations(defaults).items()}


def _papers():
    return {name: importlib.import_module(module) for name, module in find_modules("paper").items()}


def _ros_type(port):
    return codec_for_record(port.record_type).ros_type.replace("/msg/", "/")


def _commands(command=tracking, name="tracking", parent=None):
    def described(option):
        entry = {"type": "flag" if option.is_flag else option.type.name}
        if isinstance(option.type, click.Choice):
            entry["choices"] = list(option.type.choices)
        if isinstance(option.type, click.IntRange | click.FloatRange):
            entry["bounds"] = _bounds(option.type.min, option.type.max)
        return entry

    context = click.Context(command, parent, **command.context_settings)
    options = [each for each in command.get_params(context) if isinstance(each, click.Option)]
    arguments = [each for each in command.params if isinstance(each, click.Argument)]
    entry = {flag: described(each) for each in options for flag in each.opts}
    entry["parameters"] = [("many" if each.nargs == -1 else "one") + "?" * (not each.required) for each in arguments]
    entry["required"] = " ".join(sorted(each.opts[0] for each in options if each.required))
    found = {name: entry}
    for word in command.list_commands(context) if isinstance(command, click.Group) else ():
        found |= _commands(command.get_command(context, word), f"{name} {word}", context)
    return found


def _command_settings():
    defaults = {f"replay kind:={name}": module.defaults for name, module in kinds().items()}
    defaults |= {f"reproduce {name}": module.defaults for name, module in _papers().items()}
    defaults |= {
        "survey": SurveyCommandSettings(),
        "tune": DriveSettings(),
        "phone map": MappingSettings(),
        "phone replay": ReplaySettings(),
        "phone locate": LocateSettings(),
        "phone steps": ReckoningSettings(),
        "phone serve": ServeSettings(),
        "console": JoinSettings(),
        "stop": OrderSettings(),
        "release": OrderSettings(),
    }
    return {name: _settings(each) for name, each in defaults.items()}


def _interface(executable, values):
    cls = component_class(executable)
    node = cls(cls.defaults.updated(values))
    return {
        "reads": {port.topic: _ros_type(port) + " latched" * port.latched for port in node.inputs},
        "writes": {port.topic: _ros_type(port) + " latched" * port.latched for port in node.outputs},
        "services": [each.name for each in node.services],
    }


def _executables():
    return {
        name: _interface(name, {}) | {"settings": _settings(component_class(name).defaults)} for name in executables()
    }


def _scenarios():
    def described(name):
        entry = {"options": _settings(find_builder(read_scenario_file(name).builder).defaults)}
        if name != "replay":  # its nodes follow from a log
            nodes = load_scenario(name, OVERRIDES_TO_LOAD.get(name)).nodes
            entry["nodes"] = [node.full_name for node in nodes]
            entry["topics"] = {
                node.topic(port.topic): _ros_type(port) for node in nodes for port in node.component().outputs
            }
        return entry

    return {name: described(name) for name in shipped_scenarios()}


def _routes(application):
    routes = application.router.routes()
    return [f"{each.method} {each.resource.canonical}" for each in routes if each.method != "HEAD"]


def _messages():
    def fields(file):
        lines = (" ".join(line.partition("#")[0].split()) for line in file.read_text().splitlines())
        return "; ".join(filter(None, lines))

    return {file.stem: fields(file) for file in sorted((ROOT / "msg").glob("*.msg"))}


def _launch_files():
    files = sorted((ROOT / "launch").glob("*.launch.py"))
    return {file.name: re.findall(r'describe\("(\w+)"', file.read_text()) for file in files}


def _launch_module():
    """Its syntax tree, since importing it needs `launch`, which the ROS wheels lack."""
    return ast.parse(Path(importlib.util.find_spec("tracking_nodes.runtime.ros2_launch").origin).read_text())


def _launch_functions():
    def parameters(taken):
        required = len(taken.args) - len(taken.defaults)
        return {"parameters": [each.arg + "?" * (place >= required) for place, each in enumerate(taken.args)]}

    functions = (each for each in _launch_module().body if isinstance(each, ast.FunctionDef))
    return {each.name: parameters(each.args) for each in functions if each.name in ("describe", "node_arguments")}


def _launch_arguments():
    """Those that are no setting, and the nodes of the files that name no scenario."""

    def keys(tree, name):
        assignments = (each for each in tree.body if isinstance(each, ast.Assign))
        return [key.value for each in assignments if ast.unparse(each.targets[0]) == name for key in each.value.keys]

    def described(source):
        topics = [f"{name}_topic" for name in keys(ast.parse(source), "TOPICS")]
        return {
            "arguments": re.findall(r'DeclareLaunchArgument\("(\w+)"', source) + topics,
            "executables": re.findall(r'executable="(\w+)"', source),
        }

    plain = {file.name: described(file.read_text()) for file in sorted((ROOT / "launch").glob("*_only.launch.py"))}
    return {"every file": keys(_launch_module(), "_STANDARD"), **plain}


def _signature(function):
    """`?` marks a parameter that has a default; `required` are the keywords without one."""
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    return {
        "parameters": [each.name + "?" * (each.default is not each.empty) for each in parameters if _positional(each)],
        "keywords": [each.name for each in parameters if not _positional(each)],
        "required": " ".join(each.name for each in parameters if not _positional(each) and each.default is each.empty),
    }


def _positional(parameter):
    return parameter.kind is not parameter.KEYWORD_ONLY


def _field(dtype):
    return dtype.base.name + "[]" * dtype.ndim


def _python_name(value):
    if isinstance(value, int):
        return {"value": int(value)}
    if inspect.isfunction(function := getattr(value, "py_func", value)):
        return _signature(function)
    if not inspect.isclass(value) or value.__module__.partition(".")[0] != "tracking_nodes":
        return {}
    if issubclass(value, Exception):
        return {"bases": [base.__name__ for base in value.__mro__[1:]]}
    if hasattr(value, "dtype"):
        return {"fields": {name: _field(value.dtype[name]) for name in value.dtype.names}}
    if not dataclasses.is_dataclass(value):
        node = value(None)
        members = {name: _signature(getattr(node, name)) for name in COMPONENT_METHODS}
        members["health.count"] = _signature(node.health.count)
        attributes = [name for name in ("now", "settings") if hasattr(node, name)]
        return _signature(value) | {"methods": members, "attributes": attributes}
    public = {name: member for name, member in inspect.getmembers(value) if not name.startswith("_")}
    entry = {
        "methods": {name: _signature(member) for name, member in public.items() if inspect.isfunction(member)},
        "attributes": [name for name, member in public.items() if isinstance(member, property)],
    }
    return entry | ({"settings": _settings(value())} if hasattr(value, "updated") else _signature(value))


def _python_names():
    return {
        f"{module}.{name}": _python_name(getattr(importlib.import_module(f"tracking_nodes.{module}"), name))
        for module, names in STABLE_NAMES.items()
        for name in names.split()
    }


SECTIONS = {
    "commands": _commands,
    "command settings": _command_settings,
    "launch files": _launch_files,
    "executables": _executables,
    "layouts": lambda: list(find_modules("scenarios")),
    "scenarios": _scenarios,
    "optional topics": lambda: {name: _interface(name, values) for name, values in OPTIONAL_TOPICS.items()},
    "launch arguments": _launch_arguments,
    "launch functions": _launch_functions,
    "routes": lambda: _routes(create_application(None, "")),
    "console routes": lambda: _routes(Server(MagicMock(), ConsoleSettings(), "", Health()).application),
    "messages": _messages,
    "python names": _python_names,
}
