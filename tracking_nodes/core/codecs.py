"""Records to ROS messages and back. Nothing here imports ROS: rclpy's and rosbags' messages have the same fields.

A `messages` module, or a module in a `messages` folder, lists its pairs in `CODECS`. So may a user's file, for the
records that it defines.
"""

import importlib
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import chain
from typing import Any

from tracking_nodes.core.discovery import find_modules, find_parts
from tracking_nodes.core.errors import InputError

NewMessage = Callable[[str], Any]
"""Makes an empty message from a type's name, such as `geometry_msgs/msg/Point`."""


@dataclass(frozen=True)
class Codec:
    """`decode(message, arrival_time)` gives a record; `fill(message, record, new)` writes one into an empty message."""

    record_type: type
    ros_type: str
    decode: Callable[[Any, float], Any]
    fill: Callable[[Any, Any, NewMessage], None]
    usual: bool = True
    """Where records share a ROS type, bags are read with the one usual codec."""

    def encode(self, record: Any, new: NewMessage) -> Any:
        message = new(self.ros_type)
        self.fill(message, record, new)
        return message


def _listed_codecs() -> Iterator[Codec]:
    """Lazily, and the shared ones first, so that a node imports no method that it does not need."""
    for module in (*find_modules("messages").values(), *find_parts("messages")):
        yield from getattr(importlib.import_module(module), "CODECS", ())


@cache
def all_codecs() -> tuple[Codec, ...]:
    return tuple(_listed_codecs())


def codec_for_record(record_type: type) -> Codec:
    return _codec_for(record_type)


@cache
def _codec_for(record_type: Any) -> Codec:
    beside = getattr(sys.modules[record_type.__module__], "CODECS", ())
    for codec in chain(beside, _listed_codecs()):
        if codec.record_type is record_type:
            return codec
    raise InputError(f"{record_type.__name__} has no ROS message; list its Codec in CODECS, in the same file")


def codec_for_ros_type(ros_type: str) -> Codec | None:
    return next((codec for codec in all_codecs() if codec.usual and codec.ros_type == ros_type), None)
