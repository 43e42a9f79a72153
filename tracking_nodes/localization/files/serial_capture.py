"""What a terminal has captured of a radio's serial line, read by the driver's own parser."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.files.cells import iso_seconds, past_midnight, time_of_day
from tracking_nodes.files.columns import Table
from tracking_nodes.files.names import resolve_name
from tracking_nodes.files.table_header import lines_of
from tracking_nodes.files.tables import Positions
from tracking_nodes.files.text import TextFile
from tracking_nodes.localization.radios.cricket import CricketLineSettings, CricketReader
from tracking_nodes.localization.radios.dwm1001 import Dwm1001Reader, anchor_places

_DWM1001 = re.compile(r"DIST,\d{1,2},AN\d|[0-9A-Fa-f]{4}\[-?\d+\.\d\d,-?\d+\.\d\d,-?\d+\.\d\d\]=")
_CRICKET = re.compile(r"\b(?:VR|ID|SP)=[^,\n]*,(?:[A-Z]{2}=.*)?(?:DB|DR|TM|TS)=")
_STAMP = re.compile(r"\d(?:[\d:./-]|[T ](?=\d\d?:\d\d)|,(?=\d))*(?: ?[AP]M)?")
_SAMPLED_LETTERS = 100_000
_DWM1001_PERIOD_S = 0.1
"""A tag's shortest period, which is its default."""
_LATEST_EPOCH_S, _LONGEST_STEP_S = 1e11, 10.0


@dataclass(frozen=True)
class Capture:
    """`ranges` has time, beacon and range, and `beacons` the map that the lines state, if they do."""

    ranges: Table
    beacons: Positions


def read_capture(file: TextFile, beacons: Collection[str], health: Health) -> Capture | None:
    """None unless it holds a DWM1001's `les` or `lec` lines, or a Cricket's. A time may stand before each line."""
    start = next((each for each in (_DWM1001, _CRICKET) if each.search(file.text, 0, _SAMPLED_LETTERS)), None)
    if start is None:
        return None
    reader = Dwm1001Reader(health) if start is _DWM1001 else CricketReader(CricketLineSettings(), health)
    stamps, rows, places = list[str](), [], Positions()
    for line in lines_of(file.text):
        if (found := start.search(line)) is None:
            health.count("lines without ranges", not line.isspace())
            continue
        report = line[found.start() :]
        for reading in reader.feed(report.encode(errors="replace") + b"\n"):
            name = next((each for each in reading.names if resolve_name(each, beacons) in beacons), reading.names[0])
            rows.append((len(stamps), name, reading.range, reading.device_time))
        stamp = _STAMP.search(line, 0, found.start())
        stamps.append(stamp[0].rstrip(":-") if stamp else "")
        places |= anchor_places(report)
    if not rows:
        raise InputError(f"{file.name} is a capture of a radio's lines, but none is whole; check the baud rate")
    lines, names, ranges, device_times = zip(*rows, strict=True)
    times = _seconds(stamps, Path(file.name).name, health)[list(lines)]
    if np.isnan(times).mean() > 0.5:
        times = np.array(device_times, float) if start is _CRICKET else np.array(lines) * _DWM1001_PERIOD_S
        basis = (
            "the listener's own clock is used" if start is _CRICKET else f"one each {_DWM1001_PERIOD_S:g} s is assumed"
        )
        health.warn(
            "capture", f"the lines of {Path(file.name).name} have no times, so {basis}; capture them with times"
        )
    if not (timed := np.isfinite(times)).any():
        raise InputError(
            f"no line of {file.name} has a time; capture again with the terminal's time stamps switched on"
        )
    health.count("ranges on lines without a time", (~timed).sum())
    table = Table(time=times[timed], beacon=np.array(names)[timed], range=np.array(ranges)[timed])
    table.stated = frozenset(table)
    # Anchors that were never given a place all report the origin.
    return Capture(table, places if len(set(places.values())) == len(places) else {})


def _seconds(stamps: list[str], name: str, health: Health) -> Array:
    times = np.array([time_of_day(each) if math.isnan(iso := iso_seconds(each)) else iso for each in stamps])
    if (known := np.isfinite(times)).any():
        times[known] = past_midnight(times[known])
        return times
    plain = (each.replace(",", ".") for each in stamps)
    times = np.array([float(each) if re.fullmatch(r"\d+\.?\d*", each) else math.nan for each in plain])
    known, divisor = times[np.isfinite(times)], 1
    while len(known) > 1 and (
        np.median(np.diff(known)) / divisor > _LONGEST_STEP_S or known[0] / divisor > _LATEST_EPOCH_S
    ):
        divisor *= 1000
    if divisor > 1:
        health.warn("capture", f"the times in {name} are too far apart for seconds, and are divided by {divisor}")
    return times / divisor
