"""Codecs of `network.records`. Lists that differ in length are decoded so that their readers refuse them."""

from typing import Any

import numpy as np

from tracking_nodes.logs.codecs import Codec, NewMessage
from tracking_nodes.logs.codecs.fields import fill_header, seconds
from tracking_nodes.network.records import ActiveSet, Belief, Detections, SensorMap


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
