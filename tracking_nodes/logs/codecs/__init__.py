"""Records to ROS messages and back. Nothing here imports ROS: rclpy's and rosbags' messages have the same fields.

Each module of this package lists its pairs in `CODECS`.
"""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

from tracking_nodes.core.discovery import public_modules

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


@cache
def all_codecs() -> tuple[Codec, ...]:
    modules = (importlib.import_module(f"{__name__}.{name}") for name in public_modules(__name__))
    return tuple(codec for module in modules for codec in getattr(module, "CODECS", ()))


def codec_for_record(record_type: type) -> Codec:
    return {codec.record_type: codec for codec in all_codecs()}[record_type]


def codec_for_ros_type(ros_type: str) -> Codec | None:
    return next((codec for codec in all_codecs() if codec.usual and codec.ros_type == ros_type), None)
