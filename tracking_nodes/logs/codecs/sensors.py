"""Codecs of `sensor_msgs/Range`."""

import math
from typing import Any

from tracking_nodes.core.records import Distance
from tracking_nodes.devices.records import SonarRange
from tracking_nodes.logs.codecs import Codec, NewMessage
from tracking_nodes.logs.codecs.fields import fill_header, seconds

_SONAR_BEAM_RAD = math.radians(15)
_SONAR_REACH_M = (0.1, 5.0)


def _decode_distance(message: Any, arrival: float) -> Distance:
    return Distance(seconds(message.header.stamp), message.range, message.header.frame_id)


def _fill_distance(message: Any, record: Distance, new: NewMessage) -> None:
    fill_header(message.header, record.time, record.frame)
    message.range = float(record.range)


def _fill_sonar(message: Any, record: SonarRange, new: NewMessage) -> None:
    _fill_distance(message, record, new)
    message.radiation_type, message.field_of_view = message.ULTRASOUND, _SONAR_BEAM_RAD
    message.min_range, message.max_range = _SONAR_REACH_M


CODECS = (
    Codec(Distance, "sensor_msgs/msg/Range", _decode_distance, _fill_distance),
    Codec(SonarRange, "sensor_msgs/msg/Range", _decode_distance, _fill_sonar, usual=False),
)
