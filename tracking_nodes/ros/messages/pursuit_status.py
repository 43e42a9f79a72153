"""The codec of `PursuitStatus`."""

from typing import Any

from tracking_nodes.core.codecs import Codec, NewMessage
from tracking_nodes.core.message_fields import fill_header, seconds
from tracking_nodes.core.records import PursuitStatus


def _decode(message: Any, arrival: float) -> PursuitStatus:
    time = seconds(message.header.stamp)
    return PursuitStatus(time, message.law, message.range, message.gamma, message.fallback, message.captured)


def _fill(message: Any, record: PursuitStatus, new: NewMessage) -> None:
    fill_header(message.header, record.time)
    message.law, message.range, message.gamma = record.law, float(record.range), float(record.gamma)
    message.fallback, message.captured = bool(record.fallback), bool(record.captured)


CODECS = (Codec(PursuitStatus, "tracking_nodes/msg/PursuitStatus", _decode, _fill),)
