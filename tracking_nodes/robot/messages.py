"""What a guard and a robot report, besides odometry: the records and their codecs."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from tracking_nodes.core.codecs import Codec, NewMessage, codec_for_record
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.message_fields import fill_header, seconds
from tracking_nodes.core.records import Distance

GUARD_ORDER_TOPIC, GUARD_STATUS_TOPIC = "/guard_order", "/guard_status"
GUARD_STATE_TOPIC = "guard_state"
TIMED_OUT_TOPIC = "cmd_vel_timed_out"
TIMED_OUT_DESCRIPTION = "true while the base has no fresh `cmd_vel`"
STOPPED = "stopped: "
"""Begins a guard's state while it lets no command through; the reason follows."""
SONAR_BEAM_RAD = math.radians(15)
SONAR_REACH_M = (0.1, 5.0)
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
    """Along the x axis of `frame`. `beam` is the whole angle; a range of `max_range` or more is no echo."""

    beam: float = SONAR_BEAM_RAD
    max_range: float = SONAR_REACH_M[1]


@dataclass(frozen=True, slots=True)
class Scan:
    """`sensor_msgs/LaserScan`: `ranges` at equal steps of angle, counter-clockwise in `frame`."""

    time: float
    frame: str
    first_angle: float
    angle_step: float
    ranges: Array
    min_range: float = 0.0
    max_range: float = math.inf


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


def _decode_sonar(message: Any, arrival: float) -> SonarRange:
    time, frame = seconds(message.header.stamp), message.header.frame_id
    return SonarRange(time, message.range, frame, message.field_of_view, message.max_range)


def _fill_sonar(message: Any, record: SonarRange, new: NewMessage) -> None:
    codec_for_record(Distance).fill(message, record, new)
    message.radiation_type, message.field_of_view = message.ULTRASOUND, float(record.beam)
    message.min_range, message.max_range = SONAR_REACH_M[0], float(record.max_range)


def _decode_scan(message: Any, arrival: float) -> Scan:
    time, frame, ranges = seconds(message.header.stamp), message.header.frame_id, np.asarray(message.ranges)
    return Scan(time, frame, message.angle_min, message.angle_increment, ranges, message.range_min, message.range_max)


def _fill_scan(message: Any, record: Scan, new: NewMessage) -> None:
    fill_header(message.header, record.time, record.frame)
    message.angle_min, message.angle_increment = float(record.first_angle), float(record.angle_step)
    message.angle_max = message.angle_min + message.angle_increment * (len(record.ranges) - 1)
    message.range_min, message.range_max = float(record.min_range), float(record.max_range)
    message.ranges = record.ranges.astype(float).tolist()


CODECS = (
    Codec(SonarRange, "sensor_msgs/msg/Range", _decode_sonar, _fill_sonar, usual=False),
    Codec(Scan, "sensor_msgs/msg/LaserScan", _decode_scan, _fill_scan),
    Codec(PioneerStatus, "tracking_nodes/msg/PioneerStatus", _decode_status, _fill_status),
    Codec(
        Battery, "sensor_msgs/msg/BatteryState", lambda m, _: Battery(seconds(m.header.stamp), m.voltage), _fill_battery
    ),
    Codec(GuardOrder, "tracking_nodes/msg/GuardOrder", _decode_order, _fill_order),
    Codec(GuardStatus, "tracking_nodes/msg/GuardStatus", _decode_guard_status, _fill_guard_status),
)
