"""The codec of `Bearing`."""

from typing import Any

from tracking_nodes.core.codecs import Codec, NewMessage
from tracking_nodes.core.message_fields import fill_header, seconds
from tracking_nodes.core.records import Bearing

_BEARING_NUMBERS = ("x", "y", "yaw", "bearing", "sigma", "position_sigma", "yaw_sigma")


def _decode_bearing(message: Any, arrival: float) -> Bearing:
    numbers = {name: getattr(message, name) for name in _BEARING_NUMBERS}
    return Bearing(seconds(message.header.stamp), message.sensor, missed=bool(message.missed), **numbers)


def _fill_bearing(message: Any, record: Bearing, new: NewMessage) -> None:
    fill_header(message.header, record.time)
    message.sensor, message.missed = record.sensor, bool(record.missed)
    for name in _BEARING_NUMBERS:
        setattr(message, name, float(getattr(record, name)))


CODECS = (Codec(Bearing, "tracking_nodes/msg/Bearing", _decode_bearing, _fill_bearing),)
