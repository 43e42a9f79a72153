"""Traces of the Indoor Location Competition 2.0: lines of `ms<TAB>TYPE_…<TAB>values`, in any order."""

import math
import re
from collections import defaultdict

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.files.unused import warn_unused
from tracking_nodes.phone.messages import Scan, scan_of
from tracking_nodes.phone.trace import Trace

MARK = "\tTYPE_"
_FOREIGN_CLOCK_S = 120
_RUN_ON = re.compile(r"(?<=[^\n])(?=\d{13}\tTYPE_)")
_FLOOR = re.compile(r"^#.*\bFloorName:[ ]*(B?)[A-Z]?(\d{1,3})", re.MULTILINE | re.IGNORECASE)


def parse_trace(text: str, name: str, health: Health) -> Trace:
    """Garbled lines are skipped and counted. Floor B2 is −2, F3 is 3, and one without a number is 0."""
    lines = text.split("\n")
    # The logger's threads sometimes leave out a line's end.
    if sum(MARK in line for line in lines) < text.count(MARK):
        lines = [part for line in lines for part in (_RUN_ON.split(line) if line.count(MARK) > 1 else (line,))]
    kinds: dict[str, list[list[str]]] = {
        f"TYPE_{kind}": [] for kind in ("ACCELEROMETER", "GYROSCOPE", "MAGNETIC_FIELD", "WAYPOINT", "WIFI")
    }
    others: set[str] = set()
    for line in lines:
        cells = line.split("\t", 2)
        if len(cells) == 3:
            if (rows := kinds.get(cells[1])) is not None and line[0] != "#":
                rows.append(cells)
            elif line[0] != "#":
                others.add(cells[1])
        elif line.strip() and line[0] != "#":
            health.count("garbled lines")
    warn_unused(health, "kinds of lines", sorted(others))
    floor = _FLOOR.search(text[:10_000])
    return Trace(
        name,
        _numbers(kinds["TYPE_ACCELEROMETER"], 3, health),
        _numbers(kinds["TYPE_GYROSCOPE"], 3, health),
        _numbers(kinds["TYPE_MAGNETIC_FIELD"], 3, health) * (1, 1e-6, 1e-6, 1e-6),
        _scans(kinds["TYPE_WIFI"], health),
        _numbers(kinds["TYPE_WAYPOINT"], 2, health),
        int(floor[2]) * (-1 if floor[1] else 1) if floor else 0,
    )


def _numbers(lines: list[list[str]], count: int, health: Health) -> Array:
    rows = []
    for time, _, rest in lines:
        try:
            row = (float(time) / 1000, *map(float, rest.replace(",", ".").split("\t")[:count]))
        except ValueError:
            continue
        if len(row) > count and math.isfinite(sum(row)):
            rows.append(row)
    health.count("garbled lines", len(lines) - len(rows))
    return in_time_order(np.array(rows).reshape(-1, count + 1))


def in_time_order(rows: Array) -> Array:
    return rows[np.argsort(rows[:, 0], kind="stable")]


def _scans(lines: list[list[str]], health: Health) -> tuple[Scan, ...]:
    readings = defaultdict(list)
    for stamp, _, rest in lines:
        try:
            # From the right, because an SSID may hold a tab.
            name, address, level, _, last_seen = rest.rstrip().rsplit("\t", 4)
            time = int(stamp)
            reading = address, float(level), (time - float(last_seen)) / 1000, name
            readings[time / 1000].append(reading)
        except (ValueError, OverflowError):
            health.count("garbled lines")
    return tuple(scan_of(time, _on_one_clock(readings[time]), health) for time in sorted(readings))


def _on_one_clock(readings: list[tuple[str, float, float, str]]) -> list[tuple[str, float, float, str]]:
    """Where even the freshest reading is minutes old, `last_seen` runs on another clock: count from that reading."""
    least = min(age for _, _, age, _ in readings)
    if abs(least) < _FOREIGN_CLOCK_S:
        return readings
    return [(address, level, age - least, name) for address, level, age, name in readings]
