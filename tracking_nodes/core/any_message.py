"""Messages of types that this package does not know, such as a radio driver's own."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from tracking_nodes.core.message_fields import seconds

Fields = Mapping[str, str]
"""The path of each of a type's plain fields, such as `nodes.dis`, and its base type. Arrays are not marked."""


@dataclass(frozen=True, slots=True)
class AnyMessage:
    """As an input's record type, it takes the type of the topic's publisher. Without a stamp, `time` is arrival."""

    time: float
    ros_type: str
    fields: Fields
    content: Any


def stamp_of(message: Any) -> float | None:
    stamp = getattr(getattr(message, "header", message), "stamp", None)
    return seconds(stamp) if hasattr(stamp, "nanosec") else None


def frame_of(message: Any) -> str:
    return str(getattr(getattr(message, "header", None), "frame_id", ""))


def values_at(value: Any, path: Sequence[str], place: tuple[int, ...] = ()) -> Iterator[tuple[tuple[int, ...], Any]]:
    """Each value at a field's path, with its index in each array on the way."""
    if hasattr(value, "__len__") and not isinstance(value, str | bytes):
        for index, item in enumerate(value):
            yield from values_at(item, path, (*place, index))
    elif path:
        yield from values_at(getattr(value, path[0]), path[1:], place)
    else:
        yield place, value
