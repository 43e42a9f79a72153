"""What a user's code has returned, as plain numbers, or else in words."""

import reprlib
from typing import Any

import numpy as np

from tracking_nodes.core.errors import InputError

_NO_NUMBERS, _NO_PAIRS = (str, bytes, np.complexfloating), (bytes, dict, set)


def as_number(value: Any) -> float | None:
    """None for what is no single real number. An array or a tensor of one is one."""
    if type(value) is float:
        return value
    if isinstance(value, _NO_NUMBERS):
        return None
    try:
        return float(value.item() if isinstance(value, np.ndarray) else value)
    except (TypeError, ValueError, OverflowError):
        return None


def as_pair(value: Any, source: str, remedy: str) -> tuple[float, float]:
    try:
        first, second = (None, None) if isinstance(value, _NO_PAIRS) else map(as_number, value)
    except (TypeError, ValueError):
        first = second = None
    if first is None or second is None:
        raise InputError(f"{source} {shown(value)}; {remedy}")
    return first, second


def shown(value: Any) -> str:
    return " ".join(reprlib.repr(value).split())
