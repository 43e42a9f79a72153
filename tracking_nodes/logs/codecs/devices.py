"""Codecs of `devices.records`."""

import math
from types import SimpleNamespace
from typing import Any

from tracking_nodes.core.records import Transform
from tracking_nodes.devices.records import Battery, PioneerStatus, Transforms
from tracking_nodes.logs.codecs import Codec, NewMessage, codec_for_record
from tracking_nodes.logs.codecs.fields import fill_header, seconds

_SWITCHES = ("motors_enabled", "emergency_stop", "left_stalled", "right_stalled", "front_bumpers", "rear_bumpers")


def _decode_status(message: Any, arrival: float) -> PioneerStatus:
    return PioneerStatus(seconds(message.header.stamp), *(getattr(message, name) for name in _SWITCHES))


def _fill_status(message: Any, record: PioneerStatus, new: NewMessage) -> None:
    fill_header(message.header, record.time, "")
    for name in _SWITCHES:
        setattr(message, name, getattr(record, name))


def _fill_battery(message: Any, record: Battery, new: NewMessage) -> None:
    fill_header(message.header, record.time, "")
    message.voltage, message.present = float(record.voltage), True
    for unmeasured in ("temperature", "current", "charge", "capacity", "design_capacity", "percentage"):
        setattr(message, unmeasured, math.nan)


def _decode_transforms(message: Any, arrival: float) -> Transforms:
    decode = codec_for_record(Transform).decode
    return Transforms(arrival, tuple(decode(SimpleNamespace(transforms=[one]), arrival) for one in message.transforms))


def _fill_transforms(message: Any, record: Transforms, new: NewMessage) -> None:
    for transform in record.transforms:
        codec_for_record(Transform).fill(message, transform, new)


CODECS = (
    Codec(PioneerStatus, "tracking_nodes/msg/PioneerStatus", _decode_status, _fill_status),
    Codec(
        Battery, "sensor_msgs/msg/BatteryState", lambda m, _: Battery(seconds(m.header.stamp), m.voltage), _fill_battery
    ),
    Codec(Transforms, "tf2_msgs/msg/TFMessage", _decode_transforms, _fill_transforms, usual=False),
)
