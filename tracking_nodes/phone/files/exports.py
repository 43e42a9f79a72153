"""What Sensor Logger and phyphox export, and bare tables of acceleration."""

from collections.abc import Iterable
from pathlib import PurePosixPath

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
from tracking_nodes.files.tables import has_columns, read_table
from tracking_nodes.files.text import TextFile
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


def is_export_file(name: str) -> bool:
    path = PurePosixPath(name)
    return path.suffix.lower() in (".csv", ".tsv", ".txt") and _stem(name) in _SENSOR_OF_FILE and path.name[0] != "."


def _stem(name: str) -> str:
    return squash(PurePosixPath(name).stem)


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
    return TIME.assuming("ns") if from_sensor_logger else TIME.also("timestamp", "t")


def _axes(sensor: str, *bare: str) -> dict[str, Column]:
    kind, prefixes = _HEADERS[sensor]
    return {f"{prefixes[0]} {axis}": kind.also(*(f"{each} {axis}" for each in prefixes + bare)) for axis in "xyz"}


def _rows(file: TextFile, columns: dict[str, Column], health: Health, header: list[str] | None = None) -> Array:
    table = read_table(file, columns, header=header, health=health)
    return in_time_order(np.column_stack([table[name] for name in columns]))


def _unnamed(file: TextFile, health: Health) -> dict[str, Array]:
    start = TextFile(file.name, file.text[:100_000])
    named = {sensor: {"time": _time(file), **_axes(sensor)} for sensor in _HEADERS}
    if present := {sensor: columns for sensor, columns in named.items() if has_columns(start, columns)}:
        return {sensor: _rows(file, columns, health) for sensor, columns in present.items()}
    if has_columns(start, bare := {"time": _time(file), **_axes("acceleration", "")}):
        return {"acceleration": _rows(file, bare, health)}
    # The step files have no header. Their further columns count the steps, and are not read.
    headless = {"time": TIME.assuming("ns"), **dict.fromkeys("xyz", ACCELERATION)}
    try:
        return {"acceleration": _rows(file, headless, health, list(headless))}
    except InputError:
        raise InputError(
            f"{file.name} is not a phone's recording; give a trace with TYPE_ lines, a Sensor Logger or phyphox "
            "export, or rows of nanoseconds and three accelerations"
        ) from None


def lacks_gravity(acceleration: Array) -> bool:
    """Of rows of (time, x, y, z). The mean over a few steps is gravity, or nearly nothing."""
    means = [part.mean(axis=0) for part in np.array_split(acceleration[:, 1:], len(acceleration) // 200 + 1)]
    return bool(np.median(np.linalg.norm(means, axis=1)) < 4)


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
    table = read_table(file, required, {"ssid": TEXT}, health=health)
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
