"""The scenario file, format version 1."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tracking_nodes.core.errors import InputError, unknown
from tracking_nodes.core.plugins import anchored_plugin
from tracking_nodes.core.settings import Settings, setting
from tracking_nodes.core.share import share_directory
from tracking_nodes.files.yaml_files import read_yaml
from tracking_nodes.runtime.builder import Robot
from tracking_nodes.runtime.node_spec import NodeSpec

FORMAT_VERSION = 1
_SECTIONS = ("version", "description", "extends", "builder", "layout", "settings", "robots", "nodes")
_NODE_KEYS = ("executable", "namespace", "name", "settings", "remap")
_ROS_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]*")
_ROS_TOPIC = re.compile(r"/?[A-Za-z]\w*(/[A-Za-z]\w*)*", re.ASCII)


@dataclass(frozen=True)
class Overrides:
    """Settings from one source, with the folder that their relative paths start from.

    A key that no node takes is refused, unless `on_unknown` is there to be told of it and of the valid keys near it.
    """

    values: dict[str, Any]
    folder: Path
    on_unknown: Callable[[str, list[str]], None] | None = None


@dataclass
class ScenarioFile:
    path: Path
    description: str = ""
    builder: str = ""
    overrides: list[Overrides] = field(default_factory=list)
    robots: list[Robot] = field(default_factory=list)
    nodes: list[tuple[NodeSpec, Path]] = field(default_factory=list)


@dataclass(frozen=True)
class RobotEntry(Settings):
    start: tuple[float, ...] = setting((0.0, 0.0, 0.0), "m, m, rad", "the pose that a simulated robot starts from")
    behaviour: str = setting("", "", "the node that steers it", plugin=True)
    target: str = setting("", "", "the robot that it pursues or flees")
    role: str = setting("auto", "", "whether it is scored as a pursuer", choices=("auto", "pursuer", "other"))

    def check(self) -> None:
        if len(self.start) != 3:
            raise InputError(f"start is {list(self.start)}; write it as [x, y, yaw]")


def shipped_scenarios() -> dict[str, Path]:
    return {file.stem: file for file in sorted((share_directory() / "config" / "scenarios").glob("*.yaml"))}


def read_scenario_file(reference: str, folder: Path = Path(), extended_by: tuple[Path, ...] = ()) -> ScenarioFile:
    """A shipped scenario by name or a file by path, merged over the one that it `extends`."""
    path = (shipped_scenarios().get(reference) or folder / reference).resolve()
    if not path.is_file():
        if "." in reference or "/" in reference:
            raise InputError(f"there is no scenario file {path}; check the path")
        raise unknown("scenario", reference, shipped_scenarios())
    if path in extended_by:
        raise InputError(f"{path} extends itself; remove one 'extends' line")
    content = read_yaml(path)
    try:
        _check_keys("section", content, _SECTIONS)
        if str(content.get("version", FORMAT_VERSION)) not in (f"{FORMAT_VERSION}", f"{FORMAT_VERSION}.0"):
            raise InputError(f"version is {content['version']!r}, but this release reads {FORMAT_VERSION}; upgrade it")
        scenario = ScenarioFile(path)
        if content.get("extends"):
            scenario = read_scenario_file(str(content["extends"]), path.parent, (*extended_by, path))
        _merge(scenario, content, path)
    except InputError as problem:
        raise InputError(f"{path.name}: {problem}") from None
    return scenario


def _merge(scenario: ScenarioFile, content: dict[str, Any], path: Path) -> None:
    scenario.path = path
    scenario.description = str(content.get("description") or scenario.description)
    if "builder" in content and "layout" in content:
        raise InputError("'layout' is another name for 'builder'; keep one of the two")
    scenario.builder = anchored_plugin(
        str(content.get("builder") or content.get("layout") or scenario.builder), path.parent
    )
    if not scenario.builder:
        raise InputError("it names no builder; add a line such as 'extends: pursuit'")
    scenario.overrides.append(Overrides(_flatten(_mapping("settings", content.get("settings"))), path.parent))
    if "robots" in content:
        scenario.robots = [
            changed_robot(Robot(check_name(str(name))), _mapping(f"robot {name}", entry), path.parent)
            for name, entry in _mapping("robots", content["robots"]).items()
        ]
    nodes = content.get("nodes") or []
    if not isinstance(nodes, list):
        raise InputError("nodes must be a list; begin each node with '- executable:'")
    scenario.nodes += [(_node(entry), path.parent) for entry in nodes]


def _flatten(settings: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in settings.items():
        flat |= _flatten(value, f"{prefix}{name}.") if isinstance(value, dict) else {f"{prefix}{name}": value}
    return flat


def changed_robot(robot: Robot, values: dict[str, Any], folder: Path) -> Robot:
    checked = RobotEntry(robot.start, robot.behaviour, robot.target, robot.role).updated(values)
    x, y, yaw = checked.start
    # Released versions looked for a behaviour's file in the working folder.
    source = checked.behaviour.rpartition(":")[0]
    folder = Path.cwd() if Path(source).is_file() and not (folder / source).is_file() else folder
    return Robot(robot.name, (x, y, yaw), anchored_plugin(checked.behaviour, folder), checked.target, checked.role)


def _node(entry: object) -> NodeSpec:
    keys = _mapping("each node", entry)
    _check_keys("key of a node", keys, _NODE_KEYS)
    if "executable" not in keys:
        raise InputError("a node has no executable; add a line such as 'executable: guard'")
    remap = {str(name): str(target) for name, target in _mapping("remap", keys.get("remap")).items()}
    settings = _mapping("settings", keys.get("settings"))
    node = NodeSpec(str(keys["executable"]), str(keys.get("namespace", "")), settings, remap, str(keys.get("name", "")))
    check_name(node.name)
    for name in filter(None, [node.namespace, *remap, *remap.values()]):
        check_topic(name)
    return node


def check_name(name: str, pattern: re.Pattern[str] = _ROS_NAME) -> str:
    if not pattern.fullmatch(name):
        raise InputError(f"{name!r} cannot be a ROS name; use letters, digits and underscores, a letter first")
    return name


def check_topic(name: str) -> str:
    return check_name(name, _ROS_TOPIC)


def _mapping(what: str, content: object) -> dict[str, Any]:
    if content is not None and not isinstance(content, dict):
        raise InputError(f"{what} must be 'name: value' lines, not {content!r}")
    return dict(content or {})


def _check_keys(what: str, content: dict[str, Any], valid: tuple[str, ...]) -> None:
    for key in content:
        if key not in valid:
            raise unknown(what, key, valid)
