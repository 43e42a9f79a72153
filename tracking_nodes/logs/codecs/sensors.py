"""Codecs of other packages' range sensors."""

from dataclasses import dataclass
from typing import Any

from tracking_nodes.logs.codecs import Codec, NewMessage
from tracking_nodes.logs.codecs.fields import fill_header, seconds


@dataclass(frozen=True, slots=True)
class Distance:
    """`sensor_msgs/Range`: one range in metres, to whatever its topic or `frame` stands for."""

    time: float
    range: float
    frame: str = ""


def _decode_distance(message: Any, arrival: float) -> Distance:
    return Distance(seconds(message.header.stamp), message.range, message.header.frame_id)


def _fill_distance(message: Any, record: Distance, new: NewMessage) -> None:
    fill_header(message.header, record.time, record.frame)
    message.range = float(record.range)


CODECS = (Codec(Distance, "sensor_msgs/msg/Range", _decode_distance, _fill_distance),)
