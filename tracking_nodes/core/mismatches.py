"""Warnings of mismatched or undecodable message types, shared by the live nodes and `doctor`."""

from collections.abc import Mapping
from typing import Any

from tracking_nodes.core.any_message import AnyMessage
from tracking_nodes.core.codecs import codec_for_record
from tracking_nodes.core.component import Input, Output

Port = Input[Any] | Output[Any]


def type_mismatch(port: Port, topic: str, peers: Mapping[str, str], settings: Any) -> str | None:
    """A warning if a node at the port's other end has another type. `peers` gives each type with a node that has it."""
    if port.record_type is AnyMessage:
        return None
    own = codec_for_record(port.record_type).ros_type
    other = next((each for each in sorted(peers) if each != own), None)
    if other is None:
        return None
    remedy = _other_topic(port)
    if other.removesuffix("Stamped") == own.removesuffix("Stamped"):
        remedy = f"switch {peers[other]} to {own.rpartition('/')[2]}"
        if port.type_setting:
            remedy = f"set {port.type_setting}:={str(not getattr(settings, port.type_setting)).lower()}"
    theirs, ours = ("publishes", "reads") if isinstance(port, Input) else ("reads", "publishes")
    return f"{peers[other]} {theirs} {other} on {topic}, but this node {ours} {own}, so nothing passes; {remedy}"


def undecodable(port: Port, topic: str, ros_type: str) -> str:
    known = ", such as Humble, whose Range has no variance" if ros_type == "sensor_msgs/msg/Range" else ""
    return (
        f"the messages on {topic} cannot be decoded as this computer's {ros_type}, so they are skipped. Their "
        f"publisher may have another release's definition{known}; build it for Jazzy, or {_other_topic(port)}"
    )


def _other_topic(port: Port) -> str:
    if isinstance(port, Input) and port.topic_setting:
        return f"change the setting {port.topic_setting}"
    return f"remap '{port.topic}' to another topic"
