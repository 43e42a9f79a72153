"""Scenario and parameter files."""

from pathlib import Path
from typing import Any

import yaml

from tracking_nodes.core.errors import InputError


def read_yaml(path: Path) -> dict[str, Any]:
    """The mapping that a YAML file holds."""
    try:
        content = yaml.safe_load(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    except yaml.YAMLError as error:
        raise InputError(f"{path} is not valid YAML: {' '.join(str(error).split())}; correct it there") from None
    if not isinstance(content, dict):
        raise InputError(f"{path} holds no settings; write them as 'name: value' lines")
    return content


def read_parameters(path: Path) -> dict[str, Any]:
    """The values of a ROS parameter file, as overrides: `name`, or `scope.name` under a node's name."""

    def flatten(content: dict[str, Any], scope: list[str]) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for key, value in content.items():
            if isinstance(value, dict):
                parts = [part for part in str(key).split("/") if part not in ("", "*", "**", "ros__parameters")]
                values |= flatten(value, scope + parts)
            elif key != "use_sim_time":
                values[".".join([*scope, str(key)])] = value
        return values

    return flatten(read_yaml(path), [])
