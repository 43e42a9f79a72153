"""Writes a rosbag2 in MCAP whose messages survive a killed process."""

import io
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, cast

import numpy as np
from rosbags import interfaces as qos
from rosbags.interfaces import Connection, Nodetype
from rosbags.rosbag2 import StoragePlugin, Writer

from tracking_nodes.core.codecs import Codec
from tracking_nodes.files.message_types import typestore

STRING = "std_msgs/msg/String"
_FOREVER = qos.QosTime(9223372036, 854775807)
_LATCHED = qos.Qos(
    history=qos.QosHistory.KEEP_LAST,
    depth=1,
    reliability=qos.QosReliability.RELIABLE,
    durability=qos.QosDurability.TRANSIENT_LOCAL,
    deadline=_FOREVER,
    lifespan=_FOREVER,
    liveliness=qos.QosLiveliness.AUTOMATIC,
    liveliness_lease_duration=_FOREVER,
    avoid_ros_namespace_conventions=False,
)


def serialized_string(text: str) -> bytes:
    return bytes(typestore().serialize_cdr(typestore().types[STRING](text), STRING))


def serialized(codec: Codec, record: Any) -> bytes:
    store = typestore()
    message = codec.encode(record, lambda name: empty_message(name, store))
    return bytes(store.serialize_cdr(_with_arrays(message), codec.ros_type))


def _with_arrays(message: Any) -> Any:
    """rclpy takes any sequence of numbers, and rosbags only an array of the field's own type."""
    for name, (kind, detail) in typestore().fielddefs[message.__msgtype__][1]:
        value = getattr(message, name)
        if kind == Nodetype.NAME:
            _with_arrays(value)
        elif kind != Nodetype.BASE:
            (inner_kind, inner), _ = cast(Any, detail)
            if inner_kind == Nodetype.NAME:
                setattr(message, name, list(map(_with_arrays, value)))
            elif inner[0] != "string":
                setattr(message, name, np.ascontiguousarray(value, inner[0]))
    return message


def empty_message(ros_type: str, store: Any) -> Any:
    """With zeros in all its fields, as rclpy makes one."""

    def empty(kind: Nodetype, detail: Any) -> Any:
        if kind == Nodetype.BASE:
            return "" if detail[0] == "string" else 0
        if kind == Nodetype.NAME:
            return empty_message(detail, store)
        (inner_kind, inner), length = detail
        numeric = inner_kind == Nodetype.BASE and inner[0] != "string"
        return np.zeros(length if kind == Nodetype.ARRAY else 0, inner[0]) if numeric else []

    return store.types[ros_type](*(empty(*field) for _, field in store.fielddefs[ros_type][1]))


class _SpooledIndex:
    """Stands in for the list of chunk indexes that rosbags keeps until the end, which grows with every flush."""

    def __init__(self, folder: Path) -> None:
        self.file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        self._count = 0

    def append(self, record: io.BytesIO) -> None:
        self.file.write(record.tell().to_bytes(4, "little") + record.getvalue())
        self._count += 1

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[io.BytesIO]:
        self.file.seek(0)
        for _ in range(self._count):
            record = io.BytesIO()
            record.write(self.file.read(int.from_bytes(self.file.read(4), "little")))
            yield record


class BagWriter:
    """Takes serialized messages. All that came before the last `flush` is in the file, closed or not."""

    def __init__(self, folder: Path) -> None:
        self._writer = Writer(folder, version=8, storage_plugin=StoragePlugin.MCAP)
        self._writer.open()
        self._storage = cast(Any, self._writer.storage)
        # `ros2 bag reindex`, which mends a killed run's bag, finds only files that are numbered like this.
        self._storage.path = self._storage.path.rename(folder / f"{folder.name}_0.mcap")
        self._index = self._storage.chunks = _SpooledIndex(folder)
        self._connections: dict[str, Connection] = {}

    def knows(self, ros_type: str) -> bool:
        return ros_type in typestore().types

    def write(self, topic: str, ros_type: str, time: float, data: bytes | memoryview, latched: bool = False) -> None:
        if topic not in self._connections:
            self._connections[topic] = self._writer.add_connection(
                topic, ros_type, typestore=typestore(), offered_qos_profiles=[_LATCHED] if latched else []
            )
        self._writer.write(self._connections[topic], round(time * 1e9), data)

    def flush(self) -> None:
        if self._storage.chunk.msgs:
            self._storage.close_chunk()
        self._storage.bio.flush()

    def close(self) -> None:
        with self._index.file:
            self._writer.close()
