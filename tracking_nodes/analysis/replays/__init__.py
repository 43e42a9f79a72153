"""Kinds of replay: an estimator over a log. Each public module is one kind, and has:

- `defaults`, its settings;
- `TABLE`, the file that marks a log folder as its kind, and `ROS_TYPES`, the message types that mark a bag;
- `FILES`, the names of what it writes besides the report;
- `replay(log, values, smooth, folder)`, which writes `FILES` into `folder` and returns a report. `values` are the
  settings that the user gave, already checked against `defaults`.

A log that holds several kinds is replayed as the one that `kind:=` names. Without that it is the first that declares
all the settings given, with `ranges` ahead of the others, and the report names the rest.
"""

import importlib
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

from tracking_nodes.analysis.replays._parameters import values_for
from tracking_nodes.core.discovery import public_modules
from tracking_nodes.core.errors import InputError, unknown
from tracking_nodes.core.settings import Settings, declarations
from tracking_nodes.logs.bags import Bag, is_bag
from tracking_nodes.logs.folders import find_file
from tracking_nodes.logs.yaml_files import read_parameters


def kinds() -> dict[str, ModuleType]:
    names = sorted(public_modules(__name__), key=lambda name: name != "ranges")
    return {name: importlib.import_module(f"{__name__}.{name}") for name in names}


def choose_kind(log: Path, requested: str, given: Mapping[str, Any]) -> tuple[ModuleType, list[str]]:
    """The module that replays `log`, and the names of the other kinds that it holds."""
    known = kinds()
    if requested:
        if requested.strip().lower() not in known:
            raise unknown("kind", requested, known)
        return known[requested.strip().lower()], []
    held = _kinds_in(log, known)
    chosen = next((name for name in held if set(given) <= set(declarations(known[name].defaults))), held[0])
    return known[chosen], [name for name in held if name != chosen]


def _kinds_in(log: Path, known: Mapping[str, ModuleType]) -> list[str]:
    tables = " or ".join(module.TABLE for module in known.values())
    if is_bag(log):
        with Bag(log) as bag:
            held = [name for name, module in known.items() if bag.topics_of(*module.ROS_TYPES)]
            types = " or ".join(each.replace("/msg/", "/") for module in known.values() for each in module.ROS_TYPES)
            damage = "".join(f" ({warning})" for warning in bag.health.warnings.values())
            problem = f"holds {bag.describe()}{damage}; record a topic of {types}"
    elif log.is_dir():
        held = [name for name, module in known.items() if find_file(log, module.TABLE)]
        inner = [each for each in sorted(log.iterdir()) if (each / "metadata.yaml").is_file()]
        problem = f"holds no bag file and no {tables}; " + (f"did you mean {inner[0]}?" if inner else "check the path")
    else:
        held = []
        problem = "is neither a bag nor a folder" if log.exists() else "does not exist"
        problem += f"; give a bag, or a folder that holds {tables}"
    if not held:
        raise InputError(f"{log} {problem}")
    return held


def chosen_values(defaults: Settings, params: Path | None, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """The checked values that a parameter file and, over it, `name:=value` words give for these settings."""
    values = _file_values(defaults, params, str(overrides.get("robot", "")).strip("/")) if params else {}
    values |= overrides
    settings = defaults.updated(values)
    return {name: getattr(settings, name) for name in values}


def _file_values(defaults: Settings, path: Path, robot: str) -> dict[str, Any]:
    declared = declarations(defaults)
    values = {}
    for name, value in values_for(declared, read_parameters(path), robot, path).items():
        try:
            values[name] = declared[name].parse(value)
        except InputError as problem:
            raise InputError(f"{path}: {problem}") from None
        if declared[name].path and isinstance(values[name], str) and values[name]:
            values[name] = str(path.parent / Path(values[name]).expanduser())
    return values
