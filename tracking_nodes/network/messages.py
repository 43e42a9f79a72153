"""A sensor network's records and their codecs. Positions are in the map frame.

Lists that differ in length are decoded so that their readers refuse them.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tracking_nodes.core.codecs import Codec, NewMessage
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.message_fields import fill_header, seconds

NETWORK_SETUP = "sensor_tracker_setup"


@dataclass(frozen=True, slots=True)
class SensorMap:
    """`tracking_nodes/SensorMap`: `positions` is (n, 2). A complex sensor can also lead the others."""

    time: float
    sensors: tuple[str, ...]
    positions: Array
    is_complex: Array


@dataclass(frozen=True, slots=True)
class Detections:
    """`tracking_nodes/Detections`: the sensors that answered in one snapshot, and whether each detected a target."""

    time: float
    sensors: tuple[str, ...]
    detected: tuple[bool, ...]


@dataclass(frozen=True, slots=True)
class ActiveSet:
    """`tracking_nodes/ActiveSet`: who is to sense from now on. `head` is the complex sensor that holds the track."""

    time: float
    sensors: tuple[str, ...]
    head: str = ""


@dataclass(frozen=True, slots=True)
class Belief:
    """`tracking_nodes/TargetBelief`: `states` is (n, 4), over (x, y, vx, vy), given that there is a target.

    `presence` is the probability of that. `fault_probabilities` has an entry for each sensor that may be broken.
    """

    time: float
    states: Array
    weights: Array
    presence: float = 1.0
    fault_probabilities: dict[str, float] = field(default_factory=dict)


def _decode_map(message: Any, arrival: float) -> SensorMap:
    positions = np.column_stack([message.x, message.y]) if len(message.x) == len(message.y) else np.zeros((0, 2))
    is_complex = np.array(message.is_complex, dtype=bool)
    return SensorMap(seconds(message.header.stamp), tuple(message.sensors), positions, is_complex)


def _fill_map(message: Any, record: SensorMap, new: NewMessage) -> None:
    fill_header(message.header, record.time)
    message.sensors = list(record.sensors)
    message.x, message.y = record.positions.astype(float).T.tolist()
    message.is_complex = record.is_complex.astype(bool).tolist()


def _decode_detections(message: Any, arrival: float) -> Detections:
    return Detections(seconds(message.header.stamp), tuple(message.sensors), tuple(map(bool, message.detected)))


def _fill_detections(message: Any, record: Detections, new: NewMessage) -> None:
    fill_header(message.header, record.time, "")
    message.sensors, message.detected = list(record.sensors), list(map(bool, record.detected))


def _decode_active_set(message: Any, arrival: float) -> ActiveSet:
    return ActiveSet(seconds(message.header.stamp), tuple(message.sensors), message.head)


def _fill_active_set(message: Any, record: ActiveSet, new: NewMessage) -> None:
    fill_header(message.header, record.time, "")
    message.sensors, message.head = list(record.sensors), record.head


def _decode_belief(message: Any, arrival: float) -> Belief:
    states = np.array(message.states if len(message.states) % 4 == 0 else []).reshape(-1, 4)
    doubts = dict(zip(message.doubted, map(float, message.doubts), strict=False))
    return Belief(seconds(message.header.stamp), states, np.array(message.weights), message.presence, doubts)


def _fill_belief(message: Any, record: Belief, new: NewMessage) -> None:
    fill_header(message.header, record.time)
    message.presence = float(record.presence)
    message.states = record.states.astype(float).ravel().tolist()
    message.weights = record.weights.astype(float).tolist()
    message.doubted, message.doubts = (
        list(record.fault_probabilities),
        list(map(float, record.fault_probabilities.values())),
    )


CODECS = (
    Codec(SensorMap, "tracking_nodes/msg/SensorMap", _decode_map, _fill_map),
    Codec(Detections, "tracking_nodes/msg/Detections", _decode_detections, _fill_detections),
    Codec(ActiveSet, "tracking_nodes/msg/ActiveSet", _decode_active_set, _fill_active_set),
    Codec(Belief, "tracking_nodes/msg/TargetBelief", _decode_belief, _fill_belief),
)
