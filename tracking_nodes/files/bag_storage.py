"""The messages of one storage file, in the order in which they were written and as far as the file is whole.

rosbags only lists the topics here, because it needs the index that a killed recorder never writes, and sorts by time,
which mixes the runs of a restarted simulator.
"""

import bz2
import io
import os
import shutil
import sqlite3
import struct
import sys
import zlib
from collections import Counter
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, BinaryIO

import lz4.frame

from tracking_nodes.core.errors import InputError
from tracking_nodes.files.text import MEGABYTE

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

Channel = tuple[str, str]
"""A topic and its type."""
Message = tuple[Channel, int, bytes]
"""A channel, the time of arrival in nanoseconds, and the serialized message."""
Wanted = Callable[[Channel], bool]

RECORD_LIMIT = 1000 * MEGABYTE
_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_MCAP_MAGIC = b"\x89MCAP0\r\n"
_ROS1_MAGIC = b"#ROSBAG V2.0\n"
_SQLITE_MAGIC = b"SQLite format 3\0"
_MCAP_FOOTER, _MCAP_SCHEMA, _MCAP_CHANNEL, _MCAP_MESSAGE, _MCAP_CHUNK, _MCAP_DATA_END = 2, 3, 4, 5, 6, 15
_ROS1_MESSAGE, _ROS1_CHUNK, _ROS1_CONNECTION = b"\x02", b"\x05", b"\x07"
_DECOMPRESSORS: dict[str, Callable[[], Any]] = {
    "zstd": zstd.ZstdDecompressor,
    "lz4": lz4.frame.LZ4FrameDecompressor,
    "bz2": bz2.BZ2Decompressor,
}
_DAMAGE = (EOFError, OSError, KeyError, ValueError, RuntimeError, struct.error, zstd.ZstdError, sqlite3.Error)


class Storage:
    """An MCAP, SQLite or ROS 1 file, perhaps compressed as a whole. `scratch` gives a folder for an unpacked copy.

    `damaged` turns true when a scan meets the end of what can be read. `is_ros1` is about the messages. `definitions`
    has the text of each type that the file defines, and `span` its first and last time in seconds if it has an index,
    once `counts` has run.
    """

    def __init__(self, path: Path, scratch: Callable[[], Path]) -> None:
        self.name, self.damaged = path.name, False
        self.definitions: dict[str, str] = {}
        self.span: tuple[float, ...] = ()
        original = path
        if _start_of(path).startswith(_ZSTD_MAGIC):
            path = self._unpacked(path, scratch() / path.stem)
        elif any(Path(f"{path}-{suffix}").is_file() for suffix in ("wal", "journal")):
            path = _recovered(path, scratch())
        if excess := _partial_page(path):
            # SQLite would fill the page with zeros, and with it a message.
            path = path if path != original else shutil.copyfile(path, scratch() / path.name)
            os.truncate(path, path.stat().st_size - excess)
            self.damaged = True
        self._path, self._start = path, _start_of(path)
        self._is_ros1_file = self._start.startswith(_ROS1_MAGIC)
        self.is_ros1 = self._is_ros1_file or (self._start.startswith(_MCAP_MAGIC) and self._start.endswith(b"ros1"))
        magics = (_MCAP_MAGIC, _ROS1_MAGIC, _SQLITE_MAGIC)
        if not any(magic.startswith(self._start[: len(magic)]) for magic in magics):
            raise InputError(f"{self.name} is no MCAP, SQLite or ROS 1 bag file; check that it was copied whole")

    def counts(self) -> Counter[Channel]:
        """The number of messages in each channel."""
        from rosbags import rosbag1, rosbag2  # slow to import, and a log folder needs neither

        counts: Counter[Channel] = Counter()
        try:
            with (rosbag1.Reader if self._is_ros1_file else rosbag2.Reader)(self._path) as reader:
                for connection in reader.connections:
                    counts[connection.topic, _type_name(connection.msgtype)] += connection.msgcount
                    self.definitions[_type_name(connection.msgtype)] = connection.msgdef.data
                self.span = (reader.start_time / 1e9, reader.end_time / 1e9) if +counts else ()
        except Exception:  # a damaged index fails in many ways, and the scan decides what is left
            counts.clear()
        return +counts or Counter(channel for channel, _, _ in self.messages(lambda channel: True))

    def messages(self, wanted: Wanted) -> Iterator[Message]:
        try:
            if self._start.startswith(_SQLITE_MAGIC):
                yield from _sqlite_messages(self._path, wanted, self.definitions)
                return
            with self._path.open("rb") as file:
                file.seek(len(_ROS1_MAGIC if self._is_ros1_file else _MCAP_MAGIC))
                if self._is_ros1_file:
                    yield from _ros1_messages(file, {}, wanted, self.definitions)
                else:
                    yield from _McapScan(wanted, self.definitions).whole(file)
        except InputError as problem:
            raise InputError(f"{self.name}: {problem}") from None
        except _DAMAGE:
            self.damaged = True

    def _unpacked(self, path: Path, copy: Path) -> Path:
        with zstd.open(path) as packed, copy.open("wb") as plain:
            try:
                while block := packed.read1(MEGABYTE):
                    plain.write(block)
            except (EOFError, zstd.ZstdError):
                self.damaged = True
        return copy


def plain_message(data: bytes) -> bytes:
    """A ROS 2 message without rosbag2's per-message compression; CDR never begins like a Zstandard frame."""
    return _decompressed(data, "zstd") if data.startswith(_ZSTD_MAGIC) else data


def _start_of(path: Path) -> bytes:
    """Enough for each format's magic, and up to the end of an MCAP's profile: `ros1` or `ros2`."""
    with path.open("rb") as file:
        return file.read(25)


def _partial_page(path: Path) -> int:
    """The bytes after the last whole page of an SQLite file."""
    start = _start_of(path)
    if not start.startswith(_SQLITE_MAGIC):
        return 0
    page = int.from_bytes(start[16:18], "big")
    return path.stat().st_size % (page if page > 1 else 65536)


def _recovered(path: Path, folder: Path) -> Path:
    """A copy with the journal of a killed recorder applied, which SQLite does only where it may write."""
    for suffix in ("", "-wal", "-journal"):
        if Path(f"{path}{suffix}").is_file():
            shutil.copyfile(f"{path}{suffix}", folder / f"{path.name}{suffix}")
    with closing(sqlite3.connect(folder / path.name)) as database, suppress(sqlite3.Error):
        database.execute("PRAGMA journal_mode = DELETE")
    return folder / path.name


def _type_name(name: str) -> str:
    return name if "/msg/" in name else name.replace("/", "/msg/", 1)


def _decompressed(data: bytes, method: str) -> bytes:
    """As much as can be unpacked, also of a stream that was cut off."""
    if method in ("", "none"):
        return data
    if method not in _DECOMPRESSORS:
        raise InputError(f"it is compressed with {method[:20]!r}; convert it to zstd, lz4 or none")
    parts, size, decompressor = [], 0, _DECOMPRESSORS[method]()
    while not decompressor.eof and (part := decompressor.decompress(data, max_length=4 * MEGABYTE)):
        parts.append(part)
        data, size = b"", size + len(part)
        if size > RECORD_LIMIT:
            raise InputError(f"a chunk is past the limit of {RECORD_LIMIT // MEGABYTE} MB; record smaller chunks")
    return b"".join(parts)


def _exactly(file: BinaryIO, size: int) -> bytes:
    data = file.read(size) if 0 <= size <= RECORD_LIMIT else b""
    if len(data) != size:
        raise EOFError
    return data


def _sized(file: BinaryIO) -> bytes:
    return _exactly(file, int.from_bytes(_exactly(file, 4), "little"))


class _McapScan:
    """Follows the MCAP specification at mcap.dev."""

    def __init__(self, wanted: Wanted, definitions: dict[str, str]) -> None:
        self._wanted, self._definitions = wanted, definitions
        self._types: dict[bytes, str] = {}
        self._channels: dict[bytes, Channel] = {}

    def whole(self, file: BinaryIO) -> Iterator[Message]:
        if not (yield from self._records(file)):
            raise EOFError

    def _records(self, file: BinaryIO, in_chunk: bool = False) -> Generator[Message, None, bool]:
        """Returns whether the end of the data was marked."""
        while head := file.read(9):
            kind, size = struct.unpack("<BQ", head)
            end = file.tell() + size
            if kind in (_MCAP_DATA_END, _MCAP_FOOTER):
                return True
            if kind == 0 or size > 2**62:
                raise EOFError
            if kind == _MCAP_MESSAGE:
                key, _, arrival, _ = struct.unpack("<2sIQQ", file.read(22))
                if key in self._channels:
                    yield self._channels[key], arrival, _exactly(file, size - 22)
            elif kind == _MCAP_SCHEMA:
                key = file.read(2)
                self._types[key] = _type_name(_sized(file).decode())
                _, text = _sized(file), _sized(file)
                self._definitions[self._types[key]] = text.decode(errors="replace")
            elif kind == _MCAP_CHANNEL:
                key, schema = file.read(2), file.read(2)
                channel = _sized(file).decode(), self._types.get(schema, "")
                if self._wanted(channel):
                    self._channels[key] = channel
            elif kind == _MCAP_CHUNK and not in_chunk:
                yield from self._chunk(file)
            file.seek(end)
        return False

    def _chunk(self, file: BinaryIO) -> Iterator[Message]:
        _, _, size, checksum = struct.unpack("<QQQI", file.read(28))
        method = _sized(file).decode()
        packed_size = int.from_bytes(_exactly(file, 8), "little")
        records = _decompressed(file.read(min(packed_size, RECORD_LIMIT)), method)
        if checksum and len(records) == size and zlib.crc32(records) != checksum:
            raise EOFError
        yield from self._records(io.BytesIO(records), in_chunk=True)
        if len(records) != size:
            raise EOFError


def _ros1_fields(header: bytes) -> dict[bytes, bytes]:
    fields, file = {}, io.BytesIO(header)
    while file.tell() < len(header):
        name, _, value = _sized(file).partition(b"=")
        fields[name] = value
    return fields


def _ros1_messages(
    file: BinaryIO, channels: dict[bytes, Channel], wanted: Wanted, definitions: dict[str, str], in_chunk: bool = False
) -> Iterator[Message]:
    """Follows the ROS wiki's "Bags/Format/2.0"."""
    index_at = 0
    while head := file.read(4):
        fields = _ros1_fields(_exactly(file, struct.unpack("<I", head)[0]))
        (size,) = struct.unpack("<I", file.read(4))
        end = file.tell() + size
        index_at = index_at or int.from_bytes(fields.get(b"index_pos", b""), "little")
        if fields[b"op"] == _ROS1_MESSAGE and fields[b"conn"] in channels:
            seconds, nanoseconds = struct.unpack("<II", fields[b"time"])
            yield channels[fields[b"conn"]], seconds * 10**9 + nanoseconds, _exactly(file, size)
        elif fields[b"op"] == _ROS1_CONNECTION:
            connection = _ros1_fields(_exactly(file, size))
            channel = fields[b"topic"].decode(), _type_name(connection[b"type"].decode())
            definitions[channel[1]] = connection.get(b"message_definition", b"").decode(errors="replace")
            if wanted(channel):
                channels[fields[b"conn"]] = channel
        elif fields[b"op"] == _ROS1_CHUNK and not in_chunk:
            # A chunk's size is filled in when it is closed, so the last one of a killed recorder has none.
            records = _decompressed(
                file.read(min(size, RECORD_LIMIT) or 64 * MEGABYTE), fields[b"compression"].decode()
            )
            yield from _ros1_messages(io.BytesIO(records), channels, wanted, definitions, in_chunk=True)
            if not size:
                raise EOFError
        file.seek(end)
    if not in_chunk and not 0 < index_at <= file.seek(0, io.SEEK_END):
        raise EOFError


def _sqlite_messages(path: Path, wanted: Wanted, definitions: dict[str, str]) -> Iterator[Message]:
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True)) as database:
        # Despite its name, this is what lets SQLite read a file that is shorter than its header says.
        database.execute("PRAGMA writable_schema = ON")
        with suppress(sqlite3.Error):  # before Iron there is no such table
            rows = database.execute("SELECT topic_type, encoded_message_definition FROM message_definitions")
            definitions |= {_type_name(str(kind)): str(text) for kind, text in rows}
        topics = database.execute("SELECT id, name, type FROM topics")
        channels = {int(key): (str(name), _type_name(str(kind))) for key, name, kind in topics}
        keys = ", ".join(str(key) for key, channel in channels.items() if wanted(channel))
        rows = database.execute(
            f"SELECT topic_id, timestamp, data FROM messages WHERE topic_id IN ({keys}) ORDER BY id"
        )
        for key, arrival, data in rows:
            if not isinstance(arrival, int) or not isinstance(data, bytes):
                raise EOFError
            yield channels[key], arrival, data
