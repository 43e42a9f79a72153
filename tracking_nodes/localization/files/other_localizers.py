"""The poses of the localizers that a replay is compared with."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from tracking_nodes.core.errors import InputError, unknown
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.message_fields import seconds
from tracking_nodes.files.bags import Bag, is_bag
from tracking_nodes.files.folders import POSE_EXTRAS, POSITION_COLUMNS, LogFolder
from tracking_nodes.files.tables import read_table
from tracking_nodes.localization.files.range_bag import POSE_TYPES, pose_in


def read_others(entries: Sequence[str], folder: LogFolder) -> dict[str, Array]:
    """Rows of time, x and y by name. An entry is a table, in the log's folder or anywhere, or a topic of its bag."""
    others = {}
    for entry in entries:
        places = Path(entry).expanduser(), folder.path / entry
        if file := next(filter(Path.is_file, places), None) or (Path(entry).stem == entry and folder.find(entry)):
            name, rows = file.stem, _from_table(folder, file)
        elif is_bag(folder.path, "ranges.csv", "tdoa.csv"):
            name, rows = entry.strip("/"), _from_bag(folder.path, "/" + entry.strip("/"))
        else:
            raise InputError(f"compare names {entry}, which is no file here or in {folder.path}; check the path")
        rows = rows[np.isfinite(rows).all(axis=1)]
        others[entry if name in others else name] = rows[np.argsort(rows[:, 0], kind="stable")]
    return others


def _from_table(folder: LogFolder, file: Path) -> Array:
    table = folder.read_as(
        "compare.csv", file, lambda text: read_table(text, POSITION_COLUMNS, POSE_EXTRAS, health=folder.health)
    )
    return np.column_stack([table[name] for name in POSITION_COLUMNS])


def _from_bag(path: Path, topic: str) -> Array:
    with Bag(path) as bag:
        if topic not in (offered := bag.topics_of(*POSE_TYPES)):
            raise unknown("file or topic of poses to compare:", topic, offered)
        rows = [
            (seconds(each.header.stamp) or arrival, *pose_in(each)[:2]) for _, arrival, each in bag.messages([topic])
        ]
    return np.reshape(rows, (-1, 3))
