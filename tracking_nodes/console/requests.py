"""Reading what a page or a script sends."""

import json
import re
from typing import Any

from tracking_nodes.core.errors import InputError

_NAME = re.compile(r"[A-Za-z0-9_/]{0,255}")


def parse_object(text: str) -> dict[str, Any]:
    """No text at all is an empty object."""
    try:
        content = json.loads(text or "{}")
    except (ValueError, RecursionError):
        content = None
    if not isinstance(content, dict):
        raise InputError('that is not a JSON object; send {} or {"name": value, …}')
    return content


def name_in(given: dict[str, Any], key: str) -> str:
    """A ROS name; empty if there is none."""
    name = given.get(key, "")
    if not (isinstance(name, str) and _NAME.fullmatch(name)):
        raise InputError(f"give {key} as text of letters, digits, _ and /")
    return name


def robot_in(given: dict[str, Any]) -> str:
    name = name_in(given, "robot")
    return name.strip("/") or name[:1]


def number_in(given: dict[str, Any], key: str, largest: float = 1e9) -> float:
    value = given.get(key)
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) <= largest:
        raise InputError(f"give {key} as a number from {-largest:g} to {largest:g}")
    return float(value)
