"""A sensor network's tables."""

import itertools
from pathlib import Path

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.files.columns import LENGTH, NAME, TIME
from tracking_nodes.files.tables import read_positions, read_table
from tracking_nodes.network.messages import Detections, SensorMap

_YES, _NO = ("1", "true", "yes", "y", "complex"), ("0", "false", "no", "n", "simple", "")


def read_sensor_map(path: Path, health: Health | None = None) -> SensorMap:
    """`sensor,x,y[,complex]`. Without the last column every sensor can hold the track."""
    positions = read_positions(path, "sensor", health)
    cells = read_table(path, {"x": LENGTH, "y": LENGTH}, {"complex": NAME.also("is complex")}).get("complex")
    is_complex = np.ones(len(positions), dtype=bool) if cells is None else _flags(cells, path, "complex")
    return SensorMap(0.0, tuple(positions), np.array(list(positions.values()))[:, :2], is_complex)


def read_detections(path: Path, health: Health) -> list[Detections]:
    """`time,sensor,detected`, one row for each answer. Rows with the same time are one snapshot."""
    columns = {"time": TIME, "sensor": NAME.also("sensor id", "id"), "detected": NAME.also("detection")}
    table = read_table(path, columns, health=health)
    detected = _flags(table["detected"], path, "detected")
    order = np.argsort(table["time"], kind="stable")
    rows = zip(table["time"][order].tolist(), table["sensor"][order].tolist(), detected[order].tolist(), strict=True)
    snapshots = []
    for time, answers in itertools.groupby(rows, key=lambda row: row[0]):
        _, sensors, flags = zip(*answers, strict=True)
        snapshots.append(Detections(time, sensors, flags))
    return snapshots


def _flags(cells: Array, path: Path, column: str) -> Array:
    words = np.char.lower(cells)
    if (strange := ~np.isin(words, _YES + _NO)).any():
        raise InputError(f"{path}: {str(cells[strange][0])!r} under '{column}' is neither yes nor no; write 1 or 0")
    return np.isin(words, _YES)
