"""Bags of ROS 2 and ROS 1, whole or damaged, read without ROS."""

import itertools
import os
import re
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tracking_nodes.core.any_message import Fields
from tracking_nodes.core.codecs import codec_for_record, codec_for_ros_type
from tracking_nodes.core.errors import InputError, unknown
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.files.bag_storage import Channel, Storage, plain_message
from tracking_nodes.files.folders import find_file
from tracking_nodes.files.message_types import deserialize, fields_of, own_typestore, typestore
from tracking_nodes.files.yaml_files import read_yaml

_STORAGE_NAME = re.compile(r"[^.].*\.(mcap|db3|bag|bag\.active)(\.zstd?)?", re.IGNORECASE)
_PART_NUMBER = re.compile(r"_(\d{1,6})\.[a-z]", re.IGNORECASE)
_MEASURED = ("ranges.csv", "tdoa.csv", "bearings.csv", "detections.csv")
_RESTART_S = 1.0
_LONGEST_PAUSE_S = 10.0
_MOST_RESTARTS = 1000
_MOST_DESCRIBED = 40

Conversion = Callable[[Any, float], Any]
"""Of a message and its time of arrival; it gives another message, or None."""


@dataclass(frozen=True)
class Topic:
    name: str
    ros_type: str
    count: int


def is_bag(path: Path, *tables: str) -> bool:
    """Whether a path is named like a bag file, or is a folder with such files and none of these exported tables."""
    return bool(_storage_files(path)) and not any(find_file(path, table, aliases=False) for table in tables)


def _storage_files(path: Path) -> list[Path]:
    if path.name == "metadata.yaml" and path.is_file():
        path = path.parent
    if path.is_dir() and not (own := _bag_files(path.iterdir())):
        parts = [each for each in sorted(path.iterdir()) if each.is_dir() and not each.name.startswith(".")]
        bags = [files for each in parts if os.access(each, os.R_OK) and (files := _bag_files(each.iterdir()))]
        has_tables = len(bags) > 1 and any(find_file(each, table) for each in (path, *parts) for table in _MEASURED)
        return _bag_files(file for files in bags for file in files) if len(bags) > 1 and not has_tables else []
    return own if path.is_dir() else _bag_files([path])


def _bag_files(files: Iterable[Path]) -> list[Path]:
    found = {file for file in files if _STORAGE_NAME.fullmatch(file.name) and file.is_file()}
    # A recorder that was killed while compressing leaves a file in both forms.
    whole = (file for file in found if file.with_suffix("") not in found)
    return sorted(whole, key=lambda file: re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(file)))


class Bag:
    """A rosbag2 folder, a folder of several bags, or one `.mcap`, `.db3` or `.bag` file; use it as a context.

    `metadata.yaml` is not needed: the files say what they hold. `topics` lists those that have messages. Damage and
    messages that cannot be read are reported to `health`.
    """

    def __init__(self, path: Path, health: Health | None = None) -> None:
        self.path, self.health = path, health or Health()
        files = _storage_files(path)
        if not files:
            problem = "holds no .mcap, .db3 or .bag file" if path.exists() else "does not exist"
            raise InputError(f"{path} {problem}; give a bag's folder or file")
        self.files = [*files, files[0].with_name("metadata.yaml"), *files[0].parent.glob("*.msg")]
        self._own_stores: dict[str, Any] = {}
        for folder in dict.fromkeys(file.parent for file in files) if path.is_dir() else ():
            _check_parts(folder, [file for file in files if file.parent == folder], self.health)
        self._derived: dict[str, tuple[str, Callable[[], Conversion]]] = {}
        with ExitStack() as cleanup:
            self._cleanup = cleanup
            self._storages = [Storage(file, self._scratch) for file in files]
            counts: Counter[Channel] = Counter()
            for storage in self._storages:
                counts += storage.counts()
            if len({_PART_NUMBER.split(str(file))[0] for file in files}) > 1:
                self._join()
            self._cleanup = cleanup.pop_all()
        self.topics: dict[str, Topic] = {}
        for (name, ros_type), count in sorted(counts.items(), key=lambda item: (_rooted(item[0][0]), -item[1])):
            if self.topics.setdefault(_rooted(name), Topic(_rooted(name), ros_type, count)).ros_type != ros_type:
                self.health.count(f"messages of a second type on {name}", count)
        self._report_damage()

    def _join(self) -> None:
        """Put the files of several recordings into order of time, whatever their names."""
        if all(each.span for each in self._storages):
            self._storages.sort(key=lambda each: each.span)
            ends = itertools.accumulate((each.span[1] for each in self._storages), max)
            for end, later in zip(ends, self._storages[1:], strict=False):
                if (pause := later.span[0] - end) > _LONGEST_PAUSE_S:
                    message = (
                        f"{later.name} begins {pause:.0f} s after the bag before it; if it is another run, name one"
                    )
                    self.health.warn(f"pause {later.name}", message)

    def derive(self, topic: Topic, source: str, converter: Callable[[], Conversion]) -> None:
        """Offer a further topic, whose messages are made from those of `source`. Each reading gets a new conversion."""
        self.topics[topic.name], self._derived[topic.name] = topic, (source, converter)

    def __enter__(self) -> "Bag":
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def topics_of(self, *types: type | str) -> list[str]:
        """The topics of these record types or ROS types."""
        ros_types = {each if isinstance(each, str) else codec_for_record(each).ros_type for each in types}
        return [topic.name for topic in self.topics.values() if topic.ros_type in ros_types]

    def fields(self, topic: str) -> Fields:
        """The fields of a topic's type; empty if nothing defines it."""
        ros_type = self.topics[topic].ros_type
        store = self._own_store(ros_type) or typestore()
        return fields_of(ros_type, store) if ros_type in store.fielddefs else {}

    def _own_store(self, ros_type: str) -> Any:
        if ros_type not in self._own_stores:
            self._own_stores[ros_type] = None
            if ros_type not in typestore().fielddefs:
                text = next((found for each in self._storages if (found := each.definitions.get(ros_type))), "")
                folders = self.files[0].resolve().parents[:2]
                with suppress(Exception):  # a definition may be missing, or fail to parse in many ways
                    store = own_typestore(ros_type, text, self._storages[0].is_ros1, folders)
                    fields_of(ros_type, store)  # fails for a type that holds itself
                    self._own_stores[ros_type] = store
        return self._own_stores[ros_type]

    def choose(self, record_type: type, requested: str, setting: str) -> str | None:
        """The `requested` topic of that type, or else the only one; None if the bag has none.

        Among several, the error lists them and names `setting` as the way to choose.
        """
        candidates = self.topics_of(record_type)
        if requested:
            return self.checked(requested, candidates, setting)
        if len(candidates) > 1:
            raise self.ambiguity(candidates, setting)
        return candidates[0] if candidates else None

    def checked(self, requested: str, candidates: list[str], setting: str) -> str:
        """The full name of a requested topic, which must be among the candidates."""
        name = _rooted(requested.strip())
        if name in self.topics and name not in candidates:
            fitting = f"choose from {', '.join(candidates)}" if candidates else "no topic of this bag fits"
            raise InputError(f"{setting} cannot be {name}, which is a {self.topics[name].ros_type}; {fitting}")
        if name not in candidates:
            raise unknown(setting, requested, candidates)
        return name

    def ambiguity(self, candidates: list[str], setting: str) -> InputError:
        return InputError(f"{self.path} has several candidates; choose {setting}:= from {', '.join(candidates)}")

    def describe(self) -> str:
        """What the bag holds, for an error message."""
        shown = [f"{topic.name} ({topic.ros_type.rpartition('/')[2]})" for topic in self.topics.values()]
        more = f" and {len(shown) - _MOST_DESCRIBED} more" if len(shown) > _MOST_DESCRIBED else ""
        return ", ".join(shown[:_MOST_DESCRIBED]) + more or "no messages"

    def messages(self, topics: Iterable[str]) -> Iterator[tuple[str, float, Any]]:
        """Each message's topic, time of arrival in seconds and content, in the order written and in constant memory."""
        names = set(topics)
        derived = [(name, source, make()) for name, (source, make) in self._derived.items() if name in names]
        for topic, arrival, message in self._stored(names - set(self._derived) | {each[1] for each in derived}):
            if topic in names:
                yield topic, arrival, message
            for name, source, convert in derived:
                if topic == source and (converted := convert(message, arrival)) is not None:
                    yield name, arrival, converted

    def _stored(self, topics: Iterable[str]) -> Iterator[tuple[str, float, Any]]:
        wanted = {name: self.topics[name].ros_type for name in topics}
        for storage in self._storages if wanted else ():
            scan = storage.messages(lambda channel: wanted.get(_rooted(channel[0])) == channel[1])
            for (name, ros_type), nanoseconds, data in scan:
                try:
                    plain = data if storage.is_ros1 else plain_message(data)
                    message = deserialize(plain, ros_type, storage.is_ros1, self._own_store(ros_type))
                except Exception:  # generated code meets garbled bytes
                    self.health.count(f"unreadable messages on {name}")
                    self.health.warn(f"unreadable {name}", f"skipped messages on {name} that are no valid {ros_type}")
                else:
                    # Summed like a stamp, so that equal instants are equal numbers.
                    yield _rooted(name), nanoseconds // 10**9 + nanoseconds % 10**9 / 1e9, message
        self._report_damage()

    def records(self, topics: Iterable[str] | None = None) -> list[tuple[str, float, Any]]:
        """Each message's topic, time of arrival and record, in order of arrival; by default of all that have one."""
        names = self.topics if topics is None else topics
        codecs = {name: codec for name in names if (codec := codec_for_ros_type(self.topics[name].ros_type))}
        found = [(name, at, codecs[name].decode(message, at)) for name, at, message in self.messages(codecs)]
        numbers = {name: number for number, name in enumerate(codecs)}
        order = arrival_order(np.array([numbers[each[0]] for each in found]), np.array([each[1] for each in found]))
        return [found[index] for index in order]

    def _scratch(self) -> Path:
        return Path(self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="tracking-bag-")))

    def _report_damage(self) -> None:
        for storage in self._storages:
            if storage.damaged and f"damage {storage.name}" not in self.health.warnings:
                self.health.count("bag files cut off or damaged")
                self.health.warn(f"damage {storage.name}", f"{storage.name} is cut off or damaged; read up to there")


def _check_parts(folder: Path, files: list[Path], health: Health) -> None:
    """Warn if the numbered parts of a recording are not all there."""
    numbers = {int(found[1]) for file in files if (found := _PART_NUMBER.search(file.name))}
    expected = max(numbers) - min(numbers) + 1 if numbers else 0
    if (folder / "metadata.yaml").is_file():
        with suppress(InputError, KeyError, TypeError):
            expected = len(read_yaml(folder / "metadata.yaml")["rosbag2_bagfile_information"]["relative_file_paths"])
    elif len({_PART_NUMBER.split(file.name)[0] for file in files}) > 1:
        return
    if expected > len(files):
        health.count("bag files missing", expected - len(files))
        health.warn("missing parts", f"{folder} has only {len(files)} of its {expected} files; read those")


def _rooted(topic: str) -> str:
    return topic if topic.startswith("/") else f"/{topic}"


def arrival_order(topics: Array, arrivals: Array) -> Array:
    """The indices that put messages, given as written with their topics' numbers, into order of arrival.

    That is the order of time, since converters write one topic after another. But where nearly all topics step back
    together, the recorder's clock started again, and the runs stay apart.
    """
    run = np.zeros(len(arrivals), int)
    breaks = np.flatnonzero(np.diff(arrivals) < -_RESTART_S) + 1
    if 0 < len(breaks) <= _MOST_RESTARTS:
        shares = np.bincount(topics) / len(topics)
        latest = np.full(len(shares), -np.inf)
        for start, end in zip([0, *breaks], [*breaks, len(arrivals)], strict=True):
            earliest = np.full(len(shares), np.inf)
            np.minimum.at(earliest, topics[start:end], arrivals[start:end])
            if shares[earliest < latest - _RESTART_S].sum() > 0.9:
                run[start], latest[:] = 1, -np.inf
            np.maximum.at(latest, topics[start:end], arrivals[start:end])
    return np.lexsort((arrivals, np.cumsum(run)))
