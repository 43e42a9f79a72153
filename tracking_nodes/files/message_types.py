"""Message definitions for reading and writing bags without ROS."""

from functools import cache
from typing import Any

from rosbags.serde import SerdeError
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from tracking_nodes.core.share import share_directory

_RANGE = "sensor_msgs/msg/Range"


@cache
def typestore() -> Typestore:
    """Jazzy's standard types and this package's."""
    store = get_typestore(Stores.ROS2_JAZZY)
    types = {}
    for file in sorted((share_directory() / "msg").glob("*.msg")):
        types.update(get_types_from_msg(file.read_text(), f"tracking_nodes/msg/{file.stem}"))
    store.register(types)
    return store


@cache
def ros1_typestore() -> Typestore:
    """Noetic's standard types, and the rest of `typestore` as a converted bag holds them."""
    store = get_typestore(Stores.ROS1_NOETIC)
    store.register({name: fields for name, fields in typestore().fielddefs.items() if name not in store.fielddefs})
    return store


@cache
def _humble_typestore() -> Typestore:
    return get_typestore(Stores.ROS2_HUMBLE)


def deserialize(data: bytes, ros_type: str, ros1: bool = False) -> Any:
    """A message of any distribution. A bag's own definitions, which older bags lack, are not needed."""
    if ros1 and ros_type != _RANGE:
        return ros1_typestore().deserialize_ros1(data, ros_type)
    if ros1:
        # A Range converted from Jazzy ends with a variance, which Noetic's lacks.
        frame_length = int.from_bytes(data[12:16], "little")
        return ros1_typestore().deserialize_ros1(data[: 16 + frame_length + 17], ros_type)
    try:
        return typestore().deserialize_cdr(data, ros_type)
    except SerdeError:
        # Range gained its variance after Humble; no other type that is read here has changed.
        return _humble_typestore().deserialize_cdr(data, ros_type)
