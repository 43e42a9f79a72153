"""What a run published, as tidy tables or as a bag."""

import dataclasses
import pickle
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from tracking_nodes.core.codecs import codec_for_record
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.records import MAP_FRAME, Odometry, PoseEstimate, Track
from tracking_nodes.files.tables import write_table

Records = Mapping[str, Sequence[Any]]
"""By full topic name."""
Row = dict[str, Any]

_NO_SERIES = ("tf", "tf_static", "clock", "diagnostics", "markers", "scenario", "guard_status", "team_report")
_ARRAYS = ("scan", "map", "sensor_map", "belief")
_FRAME_FIELDS = ("frame", "child_frame")
_POSITION = {"var_x": (0, 0), "cov_xy": (0, 1), "var_y": (1, 1)}
_COVARIANCES = {
    PoseEstimate: _POSITION | {"var_yaw": (2, 2)},
    Track: _POSITION | {"var_vx": (2, 2), "cov_vxvy": (2, 3), "var_vy": (3, 3)},
}
_PLAIN = (bool, int, float, str, np.generic)


def track_records(tracks: Sequence[Track], truth: Array, owner: str = "") -> dict[str, list[Any]]:
    """Of a target's replay. `truth` has rows of time, x and y."""
    prefix, rows = f"/{owner}".rstrip("/"), truth[np.isfinite(truth).all(axis=1)].tolist()
    true = [Odometry(time, x, y, 0.0, np.nan, np.nan, MAP_FRAME) for time, x, y in rows]
    return {f"{prefix}/track": list(tracks), f"{prefix}/truth": true}


def series_tables(records: Records) -> dict[str, list[Row]]:
    """A table for each last word of a topic, with a row for each observation. `owner` is the rest of the topic."""
    tables: dict[str, list[Row]] = {}
    for topic in sorted(records):
        owner, _, name = topic.strip("/").rpartition("/")
        if name not in _NO_SERIES + _ARRAYS and not name.endswith("_setup"):
            rows = [{"owner": owner} | row for record in records[topic] for row in _rows(record) if len(row) > 1]
            tables[name] = tables.get(name, []) + rows
    return {name: rows for name, rows in tables.items() if rows}


def _rows(record: Any) -> Iterator[Row]:
    """Several for a record that lists things, such as ranges. Of arrays, only a covariance's entries are kept."""
    row, lists = {}, {}
    for name in (each.name for each in dataclasses.fields(record) if each.name not in _FRAME_FIELDS):
        value = getattr(record, name)
        if isinstance(value, _PLAIN):
            row[name] = value
        elif isinstance(value, tuple) and value:
            lists[name] = value
        elif name == "covariance":
            row |= {column: float(value[place]) for column, place in _COVARIANCES.get(type(record), {}).items()}
    if len({len(values) for values in lists.values()}) != 1:
        yield row
        return
    for items in zip(*lists.values(), strict=True):
        own = dict(row)
        for name, item in zip(lists, items, strict=True):
            if dataclasses.is_dataclass(item):
                own |= next(_rows(item))
            elif isinstance(item, _PLAIN):
                own[name] = item
        yield own


class PackedSeries:
    """One run's tables, compressed, so that those of a thousand runs fit into memory."""

    def __init__(self, tables: Mapping[str, Sequence[Row]]) -> None:
        self.packed = {name: zlib.compress(pickle.dumps(rows), 1) for name, rows in tables.items()}

    def rows(self, name: str) -> list[Row]:
        return pickle.loads(zlib.decompress(self.packed[name])) if name in self.packed else []


def write_series(folder: Path, tables: Mapping[str, Sequence[Row]]) -> None:
    folder.mkdir(exist_ok=True)
    for name, rows in tables.items():
        columns = dict.fromkeys(column for row in rows for column in row)
        write_table(folder / f"{name}.csv", {column: [_cell(row.get(column)) for row in rows] for column in columns})


def write_series_of_runs(folder: Path, runs: Sequence[tuple[Row, PackedSeries]]) -> None:
    """Each row begins with what names its run. A column with the name of one of those gets the ending `_result`."""
    folder.mkdir()
    for name in dict.fromkeys(name for _, series in runs for name in series.packed):
        rows = [
            run | {f"{key}_result" if key in run else key: value for key, value in row.items()}
            for run, series in runs
            for row in series.rows(name)
        ]
        write_series(folder, {name: rows})


def _cell(value: Any) -> Any:
    return None if isinstance(value, float) and np.isnan(value) else value


def write_bag(folder: Path, records: Records) -> None:
    """A rosbag2 in MCAP, with the definitions of its messages. Each is logged at its stamp."""
    from tracking_nodes.files.bag_writer import BagWriter, serialized

    in_order = sorted(((topic, each) for topic, group in records.items() for each in group), key=lambda x: x[1].time)
    with closing(BagWriter(folder)) as bag:
        for topic, record in in_order:
            codec = codec_for_record(type(record))
            bag.write(topic, codec.ros_type, max(record.time, 0.0), serialized(codec, record), topic == "/tf_static")
