"""Finds a log's columns that are not in metres and seconds although their headers name no unit.

What geometry rules out is refused; what is only unlikely draws a warning.
"""

from collections.abc import Mapping

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.files.tables import Positions, Table

_FASTEST = 15.0  # m/s
_FASTEST_TURN = 10.0  # rad/s
_LONGEST_RANGE = 150.0  # m
_LONGEST_STEP = 4.0  # s


def check_clocks(tables: Mapping[str, Table], health: Health) -> None:
    """Check each file's times, and compare them with those of `ranges.csv`."""
    times = {file: np.unique(table["time"]) for file, table in tables.items() if len(table["time"])}
    spans = {file: float(time[-1] - time[0]) for file, time in times.items()}
    for file, time in times.items():
        step = float(np.median(np.diff(time))) if len(time) > 1 else 0.0
        if step > _LONGEST_STEP and "time" not in tables[file].stated:
            unit, words = ("ms", "milli") if step < 2e3 else ("us", "micro") if step < 2e6 else ("ns", "nano")
            message = (
                f"{file}: 'time' advances by {step:.4g} a row, which looks like {words}seconds; "
                f"call it time_{unit}, or time_s if it is right"
            )
            if len(time) > 20 and (step > 2e3 or any(0 < 100 * span < spans[file] for span in spans.values())):
                raise InputError(message)
            health.warn(f"unit {file} time", message)
    ranges = times["ranges.csv"]
    for file, time in times.items():
        if min(len(time), len(ranges)) > 1 and (time[0] > ranges[-1] or time[-1] < ranges[0]):
            message = (
                f"{file} runs from {time[0]:.1f} to {time[-1]:.1f} s and ranges.csv from {ranges[0]:.1f} to "
                f"{ranges[-1]:.1f} s; put both on one clock, in seconds"
            )
            if file not in ("truth.csv", "imu.csv"):
                raise InputError(message)
            health.warn(f"clock {file.removesuffix('.csv')}", message)


def check_speeds(file: str, table: Table, health: Health) -> None:
    """Warn about poses or speeds that no small robot reaches."""

    def warn(name: str, speeds: Array, limit: float, unit: str, suspicion: str) -> None:
        speeds = np.abs(speeds[np.isfinite(speeds)])
        if name not in table.stated and len(speeds) and (speed := np.quantile(speeds, 0.9)) > limit:
            health.warn(f"unit {file} {name}", f"{file} moves at {speed:.0f} {unit}, which looks like {suspicion}")

    if "x" in table:
        _, rows = np.unique(table["time"], return_index=True)
        speeds = np.hypot(np.diff(table["x"][rows]), np.diff(table["y"][rows])) / np.diff(table["time"][rows])
        warn("x", speeds, _FASTEST, "m/s", "centimetres or millimetres; if so, call the columns x_cm and y_cm, or _mm")
    else:
        warn("v", table["v"], _FASTEST, "m/s", "centimetres or millimetres; if so, call the column v_cm_s or v_mm_s")
        warn("w", table["w"], _FASTEST_TURN, "rad/s", "degrees; if so, call the column w_deg_s")


def check_ranges(ranges: Array, beacons: Positions, stated: bool, remedy: str, health: Health) -> None:
    """Two ranges in a row and the distance between their beacons must form a triangle."""
    ranges = ranges[np.isfinite(ranges["range"]) & (ranges["range"] > 0)]
    nowhere = (np.nan, np.nan, np.nan)
    sample = np.arange(0, len(ranges) - 1, len(ranges) // 2000 * 2 + 1)
    first, second = ranges[sample], ranges[sample + 1]
    places = [np.reshape([beacons.get(name, nowhere) for name in each["beacon"]], (-1, 3)) for each in (first, second)]
    apart = np.linalg.norm(places[0] - places[1], axis=1)
    if (pairs := apart > 0).sum() >= 10:
        if not stated and (excess := np.median(np.abs(first["range"] - second["range"])[pairs] / apart[pairs])) > 4:
            raise InputError(
                f"ranges differ by {excess:.0f} times the distance between their beacons, "
                f"so they look like centimetres or millimetres; {remedy}"
            )
        if (reach := np.median((first["range"] + second["range"])[pairs] / apart[pairs])) < 0.2:
            raise InputError(
                f"the beacons are {1 / reach:.0f} times farther apart than the ranges reach, so their positions "
                "look like centimetres or millimetres; call the map's columns x_cm, y_cm and z_cm, or _mm"
            )
    if not stated and len(ranges) and (typical := np.median(ranges["range"])) > _LONGEST_RANGE:
        health.warn(
            "unit ranges", f"a typical range is {typical:.0f}, which looks like centimetres or millimetres; {remedy}"
        )
