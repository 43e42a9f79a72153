"""What a Pioneer reports besides its odometry: the records and their codecs."""

import math
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

from tracking_nodes.core.codecs import Codec, NewMessage, codec_for_record
from tracking_nodes.core.message_fields import fill_header, seconds
from tracking_nodes.core.records import Distance, Transform

_SONAR_BEAM_RAD = math.radians(15)
_SONAR_REACH_M = (0.1, 5.0)
_SWITCHES = ("motors_enabled", "emergency_stop", "left_stalled", "right_stalled", "front_bumpers", "rear_bumpers")


@dataclass(frozen=True, slots=True)
class PioneerStatus:
    """`tracking_nodes/PioneerStatus`. Each bumper switch is one bit, the first the lowest."""

    time: float
    motors_enabled: bool
    emergency_stop: bool
    left_stalled: bool
    right_stalled: bool
    front_bumpers: int
    rear_bumpers: int


@dataclass(frozen=True, slots=True)
class Battery:
    """`sensor_msgs/BatteryState`, of which only the voltage is known."""

    time: float
    voltage: float


@dataclass(frozen=True, slots=True)
class SonarRange(Distance):
    """Along the x axis of `frame`. Its message also states the beam and the reach of a Pioneer's sonar."""


@dataclass(frozen=True, slots=True)
class Transforms:
    """`tf2_msgs/TFMessage` with several transforms, since a publisher of `/tf_static` keeps only one message."""

    time: float
    transforms: tuple[Transform, ...]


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


def _fill_sonar(message: Any, record: SonarRange, new: NewMessage) -> None:
    codec_for_record(Distance).fill(message, record, new)
    message.radiation_type, message.field_of_view = message.ULTRASOUND, _SONAR_BEAM_RAD
    message.min_range, message.max_range = _SONAR_REACH_M


CODECS = (
    Codec(SonarRange, "sensor_msgs/msg/Range", codec_for_record(Distance).decode, _fill_sonar, usual=False),
    Codec(PioneerStatus, "tracking_nodes/msg/PioneerStatus", _decode_status, _fill_status),
    Codec(
        Battery, "sensor_msgs/msg/BatteryState", lambda m, _: Battery(seconds(m.header.stamp), m.voltage), _fill_battery
    ),
    Codec(Transforms, "tf2_msgs/msg/TFMessage", _decode_transforms, _fill_transforms, usual=False),
)
