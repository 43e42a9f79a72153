"""What Sensor Logger and phyphox export, and bare tables of acceleration."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.files.columns import (
    ACCELERATION,
    FLUX_DENSITY,
    LENGTH,
    NUMBER,
    TEXT,
    TIME,
    TURN_RATE,
    Column,
    squash,
)
from tracking_nodes.files.record_tables import table_of
from tracking_nodes.files.tables import header_with, read_table
from tracking_nodes.files.text import TextFile
from tracking_nodes.files.unused import warn_unused
from tracking_nodes.files.yaml_files import read_json
from tracking_nodes.phone.files.sensor_logger import android_sign
from tracking_nodes.phone.files.traces import in_time_order
from tracking_nodes.phone.messages import Scan, scan_of
from tracking_nodes.phone.trace import Trace

_SENSOR_OF_FILE = {
    "totalacceleration": "total",
    "accelerometer": "acceleration",
    "acceleration": "acceleration",
    "linearaccelerometer": "linear",
    "linearacceleration": "linear",
    "gravity": "gravity",
    "gyroscope": "gyroscope",
    "magnetometer": "magnetometer",
    "wifi": "wifi",
    "waypoints": "waypoints",
    "rawdata": "",
}
# Each sensor's unit, and what phyphox and others put before the axis in its headers.
_HEADERS = {
    "total": (ACCELERATION, ("total acceleration",)),
    "acceleration": (ACCELERATION, ("acceleration", "accelerometer", "accel", "acc", "a")),
    "linear": (ACCELERATION, ("linear acceleration",)),
    "gravity": (ACCELERATION, ("gravity",)),
    "gyroscope": (TURN_RATE, ("gyroscope", "gyro", "rotation")),
    "magnetometer": (FLUX_DENSITY.assuming("uT"), ("magnetic field", "magnetometer", "mag")),
}
_ONE_SCAN_S = 0.5
_SAMPLES_PER_MEAN, _LEAST_GRAVITY = 200, 4.0  # m/s²
_REPEATS = r"secondselapsed|absolute.*|frequency"
"""Columns of the apps' exports that add nothing to those that are read."""
_KNOWN_FORMS = (
    "a trace with TYPE_ lines, a Sensor Logger export in CSV or JSON, a phyphox export, a table with the header "
    "time,x,y,z, rows of nanoseconds and three accelerations, and a table of fingerprints"
)


def is_export_file(name: str) -> bool:
    path = PurePosixPath(name)
    return path.suffix.lower() in (".csv", ".tsv", ".txt") and _stem(name) in _SENSOR_OF_FILE and path.name[0] != "."


def _stem(name: str) -> str:
    return squash(PurePosixPath(name).stem)


def unknown_form(name: str) -> InputError:
    return InputError(f"{name} is of an unknown form, not a phone's recording; the known forms are {_KNOWN_FORMS}")


def split_json_export(file: TextFile, health: Health) -> list[TextFile]:
    """Sensor Logger's JSON export, one list of all samples, as the files of its CSV export."""
    samples, by_sensor = read_json(file), defaultdict[str, list[dict[str, Any]]](list)
    if not isinstance(samples, list) or not all(isinstance(each, dict) and "sensor" in each for each in samples):
        raise unknown_form(file.name)
    for sample in samples:
        by_sensor[f"{sample.pop('sensor')}.csv"].append(sample)
    unused = (name.removesuffix(".csv") for name in by_sensor if not is_export_file(name) and not is_remark(name))
    warn_unused(health, "sensors", unused)
    return [table_of(f"{file.name}/{name}", rows) for name, rows in by_sensor.items() if is_export_file(name)]


def is_remark(name: str) -> bool:
    """Whether a file of an export only describes the recording."""
    path = PurePosixPath(name)
    return _stem(name) == "metadata" or path.name[:1] == "." or bool({"meta", "__MACOSX"} & set(path.parts))


def parse_export(files: Iterable[TextFile], name: str, health: Health) -> Trace:
    """One file for each sensor, known by its name or else by its header. `waypoints.csv` (time, x, y) may be added.

    If no file has the acceleration with gravity, or gravity to add to it, the trace holds it without.
    """
    found: dict[str, Array] = {}
    scans: tuple[Scan, ...] = ()
    for file in files:
        sensor = _SENSOR_OF_FILE.get(_stem(file.name), "")
        if sensor and not file.text.strip():
            health.count("empty sensor files")
        elif sensor == "wifi":
            scans = _scans(file, health)
        elif sensor == "waypoints":
            found[sensor] = _rows(file, {"time": TIME, "x": LENGTH, "y": LENGTH}, health)
        elif sensor:
            found[sensor] = _rows(file, {"time": _time(file), **_axes(sensor, "")}, health)
        else:
            found |= _unnamed(file, health)
    none = np.empty((0, 4))
    sensors = _acceleration(found), found.get("gyroscope", none), found.get("magnetometer", none)
    return Trace(name, *sensors, scans, found.get("waypoints", np.empty((0, 3))))


def _time(file: TextFile) -> Column:
    from_sensor_logger = "secondselapsed" in squash(file.text[:2000])
    return TIME.assuming("ns") if from_sensor_logger else TIME


def _axes(sensor: str, *bare: str) -> dict[str, Column]:
    kind, prefixes = _HEADERS[sensor]
    return {f"{prefixes[0]} {axis}": kind.also(*(f"{each} {axis}" for each in prefixes + bare)) for axis in "xyz"}


def _rows(file: TextFile, columns: dict[str, Column], health: Health, header: list[str] | None = None) -> Array:
    table = read_table(file, columns, header=header, ignored=_REPEATS, health=health)
    return in_time_order(np.column_stack([table[name] for name in columns]))


def _unnamed(file: TextFile, health: Health) -> dict[str, Array]:
    start = TextFile(file.name, file.text[:100_000])
    named = {sensor: {"time": _time(file), **_axes(sensor)} for sensor in _HEADERS}
    if present := {sensor: columns for sensor, columns in named.items() if header_with(start, columns)}:
        axes = {name: kind for columns in present.values() for name, kind in columns.items() if name != "time"}
        table = read_table(file, {"time": _time(file)}, axes, ignored=_REPEATS, health=health)
        rows = {sensor: np.column_stack([table[name] for name in columns]) for sensor, columns in present.items()}
        whole = {sensor: np.isfinite(each).all(axis=1) for sensor, each in rows.items()}
        health.count("rows without a sample", (~np.any(list(whole.values()), axis=0)).sum())
        return {sensor: in_time_order(each[whole[sensor]]) for sensor, each in rows.items()}
    if header_with(start, bare := {"time": _time(file), **_axes("acceleration", "")}):
        return {"acceleration": _rows(file, bare, health)}
    # The step files have no header. Their further columns count the steps, and are not read.
    headless = {"time": TIME.assuming("ns"), **dict.fromkeys("xyz", ACCELERATION)}
    try:
        return {"acceleration": _rows(file, headless, health, list(headless))}
    except InputError:
        raise unknown_form(file.name) from None


def lacks_gravity(acceleration: Array) -> bool:
    """Of rows of (time, x, y, z). The mean over a few steps is gravity, or nearly nothing."""
    means = [
        part.mean(axis=0) for part in np.array_split(acceleration[:, 1:], len(acceleration) // _SAMPLES_PER_MEAN + 1)
    ]
    return bool(np.median(np.linalg.norm(means, axis=1)) < _LEAST_GRAVITY)


def _acceleration(found: dict[str, Array]) -> Array:
    candidates = [found[name] for name in ("total", "acceleration", "linear") if len(found.get(name, ()))]
    if not candidates:
        return np.empty((0, 4))
    rows, gravity = candidates[0], found.get("gravity", np.empty((0, 4)))
    if not (lacks_gravity(rows) and len(gravity)):
        return rows
    latest = np.maximum(np.searchsorted(gravity[:, 0], rows[:, 0], side="right") - 1, 0)
    total = android_sign(tuple(gravity[0, 1:])) * (rows[:, 1:] + gravity[latest, 1:])
    return np.column_stack([rows[:, 0], total])


def _scans(file: TextFile, health: Health) -> tuple[Scan, ...]:
    required = {"time": _time(file), "bssid": TEXT, "level": NUMBER.also("rssi")}
    table = read_table(file, required, {"ssid": TEXT}, ignored=_REPEATS, health=health)
    order, names = np.argsort(table["time"], kind="stable"), table.get("ssid", np.full(len(table["time"]), ""))
    scans = np.split(order, np.flatnonzero(np.diff(table["time"][order]) > _ONE_SCAN_S) + 1)
    return tuple(
        scan_of(
            float(table["time"][rows[-1]]),
            ((table["bssid"][row], table["level"][row], 0.0, str(names[row])) for row in rows),
            health,
        )
        for rows in scans
        if len(rows)
    )
