"""The codec of `sensor_msgs/Range`."""

from typing import Any

from tracking_nodes.core.codecs import Codec, NewMessage
from tracking_nodes.core.message_fields import fill_header, seconds
from tracking_nodes.core.records import Distance


def _decode_distance(message: Any, arrival: float) -> Distance:
    return Distance(seconds(message.header.stamp), message.range, message.header.frame_id)


def _fill_distance(message: Any, record: Distance, new: NewMessage) -> None:
    fill_header(message.header, record.time, record.frame)
    message.range = float(record.range)


CODECS = (Codec(Distance, "sensor_msgs/msg/Range", _decode_distance, _fill_distance),)
