"""Which values of a ROS parameter file are meant for a replayed estimator, which has no node's name of its own."""

import json
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from tracking_nodes.core.errors import InputError, unknown
from tracking_nodes.core.executables import any_node_declares, component_class, executables
from tracking_nodes.core.settings import Settings, declarations
from tracking_nodes.files.yaml_files import read_parameters

Scope = tuple[str, ...]
PER_ROBOT = "per_robot"
"""An estimator that declares this setting gets in it, as JSON, the values that are meant for one robot each."""


class _Disagreement(InputError):
    """Two sections give different values."""


def values_for(declared: Collection[str], parameters: Mapping[str, Any], robot: str, path: Path) -> dict[str, Any]:
    """The `declared` settings under any name that may be this estimator's, so that a renamed node's file applies.

    Where sections disagree, the one under `robot` wins, then the one whose node is most like the estimator, then the
    narrower one.
    """
    sections: dict[Scope, dict[str, Any]] = {}
    for key, value in parameters.items():
        *parts, name = key.split(".")
        sections.setdefault(tuple(parts), {})[name] = value
    ours = [scope for scope, values in sections.items() if _shared_settings(scope, values, declared) >= 0]
    if any(robot in scope for scope in sections):
        ours = [scope for scope in ours if robot in scope or set(scope) <= set(executables())]
    for name in (name for scope in ours or sections for name in sections[scope]):
        if name not in declared and not any_node_declares(name):
            raise unknown(f"setting in {path}:", name, declared)
    if sections and not any(name in declared for scope in ours for name in sections[scope]):
        raise InputError(f"{path} holds no setting of this estimator; check that it is the right file")

    values = {}
    for name in declared:
        offers = [scope for scope in ours if name in sections[scope]]
        ranks = {
            scope: (robot in scope, _shared_settings(scope, sections[scope], declared), len(scope)) for scope in offers
        }
        best = [scope for scope in offers if ranks[scope] == max(ranks.values())]
        if any(sections[scope][name] != sections[best[0]][name] for scope in best):
            nodes = " and ".join("/".join(scope) for scope in best)
            raise _Disagreement(f"{path} gives {name} different values under {nodes}; choose one with robot:=")
        if best:
            values[name] = sections[best[0]][name]
    return values


def _shared_settings(scope: Scope, values: Collection[str], declared: Collection[str]) -> int:
    """How many settings a shipped node of that name shares with the estimator; negative for another kind of node."""
    if scope and scope[-1] in executables():
        own = set(declarations(component_class(scope[-1]).defaults))
        shared = len(own & set(declared))
        return shared if 2 * shared >= len(own) else -1
    return 0 if not scope or set(values) & set(declared) else -1


def chosen_values(defaults: Settings, params: Path | None, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """The checked values that a parameter file and, over it, `name:=value` words give for these settings."""
    robot, own = str(overrides.get("robot", "")).strip("/"), dict[str, dict[str, Any]]()
    takes_teams = PER_ROBOT in declarations(defaults)
    try:
        values = _file_values(defaults, params, robot) if params else {}
    except _Disagreement:
        assert params
        robots = sorted({key.split(".")[0] for key in read_parameters(params) if "." in key} - set(executables()))
        if robot or not takes_teams or len(robots) < 2:
            raise
        values, own = {}, {name: _file_values(defaults, params, name) for name in robots}
    for name in overrides:
        for each in own.values():
            each.pop(name, None)
    for key, value in overrides.items():
        name, _, setting = key.rpartition(".")
        if name and takes_teams:
            own.setdefault(name, {})[setting] = getattr(defaults.updated({setting: value}), setting)
        else:
            values[key] = value
    values |= {PER_ROBOT: json.dumps(own, ensure_ascii=False)} if own else {}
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
