"""What a guard and a Pioneer report, besides odometry: the records and their codecs."""

import math
from dataclasses import dataclass
from typing import Any

from tracking_nodes.core.codecs import Codec, NewMessage, codec_for_record
from tracking_nodes.core.message_fields import fill_header, seconds
from tracking_nodes.core.records import Distance

GUARD_ORDER_TOPIC, GUARD_STATUS_TOPIC = "/guard_order", "/guard_status"
_SONAR_BEAM_RAD = math.radians(15)
_SONAR_REACH_M = (0.1, 5.0)
_SWITCHES = ("motors_enabled", "emergency_stop", "left_stalled", "right_stalled", "front_bumpers", "rear_bumpers")


@dataclass(frozen=True, slots=True)
class GuardOrder:
    """`tracking_nodes/GuardOrder`; `time` is its arrival."""

    time: float
    id: str
    robot: str
    stop: bool
    holds: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class GuardStatus:
    """`tracking_nodes/GuardStatus`; `time` is its arrival. The robot is held if `hold` is not empty."""

    time: float
    robot: str
    state: str
    hold: str = ""
    refusal: str = ""
    manual: bool = False
    obeyed: tuple[str, ...] = ()
    team: tuple[str, ...] = ()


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


def _decode_order(message: Any, arrival: float) -> GuardOrder:
    return GuardOrder(arrival, message.id, message.robot, bool(message.stop), tuple(message.holds))


def _fill_order(message: Any, record: GuardOrder, new: NewMessage) -> None:
    fill_header(message.header, record.time, "")
    message.id, message.robot, message.stop, message.holds = record.id, record.robot, record.stop, list(record.holds)


def _decode_guard_status(message: Any, arrival: float) -> GuardStatus:
    texts = message.robot, message.state, message.hold, message.refusal
    return GuardStatus(arrival, *texts, bool(message.manual), tuple(message.obeyed), tuple(message.team))


def _fill_guard_status(message: Any, record: GuardStatus, new: NewMessage) -> None:
    fill_header(message.header, record.time, "")
    for name in ("robot", "state", "hold", "refusal", "manual"):
        setattr(message, name, getattr(record, name))
    message.obeyed, message.team = list(record.obeyed), list(record.team)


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
    Codec(GuardOrder, "tracking_nodes/msg/GuardOrder", _decode_order, _fill_order),
    Codec(GuardStatus, "tracking_nodes/msg/GuardStatus", _decode_guard_status, _fill_guard_status),
)
