"""A sensor network's tables."""

import itertools
from pathlib import Path

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.files.columns import NAME, TIME, Table
from tracking_nodes.files.folders import LogFolder
from tracking_nodes.files.naming import Names, proposing
from tracking_nodes.files.plausibility import check_spacing
from tracking_nodes.files.tables import read_points, read_table
from tracking_nodes.network.messages import Detections, SensorMap

_DETECTIONS = {"time": TIME, "sensor": NAME, "detected": NAME}
_YES, _NO = ("1", "true", "yes", "y", "complex"), ("0", "false", "no", "n", "simple", "")


def read_sensor_map(path: Path, health: Health | None = None) -> SensorMap:
    """`sensor,x,y[,complex]`. Without the last column every sensor can hold the track."""
    health = health or Health()
    positions, table = read_points(path, "sensor", {"complex": NAME.also("is complex")}, health)
    check_spacing(path.name, table, health)
    cells = table.get("complex")
    is_complex = np.ones(len(positions), dtype=bool) if cells is None else _flags(cells, path, "complex")
    return SensorMap(0.0, tuple(positions), np.array(list(positions.values()))[:, :2], is_complex)


def read_folder(path: Path, sensors: str, health: Health, names: str = "") -> tuple[list[Detections], Array, str]:
    """A log folder's snapshots, its truth as rows of time, x, y, and the sensors' file unless `sensors` names one."""
    return proposing(lambda given: _read_folder(LogFolder(path, health, given), sensors), Names.parse(names))


def _read_folder(folder: LogFolder, sensors: str) -> tuple[list[Detections], Array, str]:
    table = folder.require("detections.csv", lambda file: read_table(file, _DETECTIONS, health=folder.health))
    file = folder.path / folder.name_of("detections.csv")
    truth = folder.true_positions({file.name: table})
    found = folder.use(Path(sensors)) if sensors else folder.find("sensors.csv")
    folder.warn_of_the_rest()
    return _snapshots(table, file), truth, str(found or "")


def _snapshots(table: Table, path: Path) -> list[Detections]:
    """`time,sensor,detected` has one row for each answer. Rows with the same time are one snapshot."""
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
