"""Message definitions for reading and writing bags without ROS."""

import os
import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from rosbags.interfaces import Nodetype
from rosbags.serde import SerdeError
from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from tracking_nodes.core.any_message import Fields
from tracking_nodes.core.share import share_directory

_RANGE = "sensor_msgs/msg/Range"
_NEXT_IDL = re.compile(r"^=+\nIDL: .*\n", re.MULTILINE)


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


def own_typestore(ros_type: str, text: str, ros1: bool, folders: Sequence[Path]) -> Typestore:
    """A store for a type that is not standard, from the definition in a bag.

    What `text` lacks comes from a `.msg` file in one of the `folders` or in a sourced workspace. Raises if none has it.
    """
    standard, types = ros1_typestore() if ros1 else typestore(), {}
    if re.search(r"^\s*module \w+", text, re.MULTILINE):
        for part in filter(str.strip, _NEXT_IDL.split(text)):
            types.update(get_types_from_idl(re.sub(r"^#include.*", "", part, flags=re.MULTILINE)))
    elif text.strip():
        types.update(get_types_from_msg(text, ros_type))
    needed = [ros_type]
    for name in needed:
        if name not in types and name in standard.fielddefs:
            types[name] = standard.fielddefs[name]
        elif name not in types:
            types.update(get_types_from_msg(_msg_file(name, folders).read_text(errors="replace"), name))
        inner = (detail for kind, detail in map(_element, types[name][1]) if kind == Nodetype.NAME)
        needed += [each for each in dict.fromkeys(inner) if each not in needed]
    store = get_typestore(Stores.EMPTY)
    store.register({name: types[name] for name in needed})
    return store


def _msg_file(ros_type: str, folders: Sequence[Path]) -> Path:
    installed = (
        Path(prefix, "share") for prefix in os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep) if prefix
    )
    name = ros_type.rpartition("/")[2]
    places = [folder / f"{each}.msg" for folder in (*folders, *installed) for each in (ros_type, f"msg/{name}", name)]
    return next((path for path in places if path.is_file()), places[0])


def _element(field: Any) -> Any:
    """The kind and the type of a field, or of its elements."""
    kind, detail = field[1]
    return detail[0] if kind in (Nodetype.ARRAY, Nodetype.SEQUENCE) else (kind, detail)


def fields_of(ros_type: str, store: Typestore) -> Fields:
    fields: dict[str, str] = {}
    for field in store.fielddefs[ros_type][1]:
        kind, detail = _element(field)
        if kind == Nodetype.NAME:
            fields |= {f"{field[0]}.{path}": base for path, base in fields_of(detail, store).items()}
        else:
            fields[field[0]] = detail[0]
    return fields


def deserialize(data: bytes, ros_type: str, ros1: bool = False, own: Typestore | None = None) -> Any:
    """A message of any distribution. Only a type that is not standard needs its `own` store."""
    if own:
        return own.deserialize_ros1(data, ros_type) if ros1 else own.deserialize_cdr(data, ros_type)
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
