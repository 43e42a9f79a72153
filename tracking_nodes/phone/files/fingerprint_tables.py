"""Fingerprints as a table, as UJIIndoorLoc has them: a row for each scan and a column for each access point."""

import math
import re
from pathlib import Path

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.files.cells import spelled_numbers
from tracking_nodes.files.columns import ANGLE, LENGTH, NUMBER, TEXT, Column
from tracking_nodes.files.table_header import find_header
from tracking_nodes.files.tables import read_table
from tracking_nodes.files.text import TextFile
from tracking_nodes.phone.messages import WEAKEST_DBM, Scan
from tracking_nodes.phone.survey import FARTHEST_M, Fingerprint, Survey

NOT_HEARD = 100
_ACCESS_POINT = re.compile(r"\b(w?ap[_-]?\d+|(?:[0-9a-f]{2}:){5}[0-9a-f]{2})\b", re.IGNORECASE)
_PLACE = {
    "x": LENGTH.also("longitude"),
    "y": LENGTH.also("latitude"),
    "floor": NUMBER,
    "compass": ANGLE,
}


def is_fingerprint_table(file: TextFile) -> bool:
    return bool(_ACCESS_POINT.search(file.text, 0, 100_000))


def read_fingerprints(file: TextFile, health: Health, strict: bool) -> tuple[list[Fingerprint], bool]:
    """Every row, with NaN for a missing place, and whether floors are given. `strict` refuses a garbled row."""
    first = _ACCESS_POINT.search(file.text, 0, 100_000)
    if first is None:
        raise InputError(f"{file.name} has no column of an access point; name them like WAP001, or by their BSSID")
    # The header is the line with this name. As text, the column may have blanks, which mean not heard.
    anchor = {first[0]: TEXT}
    try:
        header = find_header(file, anchor).header
    except InputError as problem:
        raise InputError(f"{file.name}: {problem}") from None
    remarks: dict[str, Column] = {cell: TEXT for cell in header.cells if cell and not _ACCESS_POINT.fullmatch(cell)}
    place = {name: kind for name, kind in _PLACE.items() if header.candidates(name, kind)}
    table = read_table(
        file,
        anchor,
        place | {name: kind for name, kind in remarks.items() if name not in place},
        others=NUMBER,
        health=health,
        strict=strict,
    )
    count = len(table[first[0]])
    if not count:
        raise InputError(f"{file.name} has no rows; add one for each scan")
    table[first[0]] = np.array(spelled_numbers(table[first[0]].tolist(), False, False), float)
    names = sorted((name for name in table if _ACCESS_POINT.fullmatch(name)), key=str.lower)
    scans = _scans(names, np.column_stack([table[name].astype(np.float32) for name in names]), file.name, health)
    x, y, floor, compass = (table.get(name, np.full(count, math.nan)).tolist() for name in _PLACE)
    floors = [round(each) if abs(each) < 1000 else 0 for each in floor]
    return [Fingerprint(*row) for row in zip(scans, x, y, floors, compass, strict=True)], "floor" in table


def _scans(names: list[str], levels: Array, file_name: str, health: Health) -> list[Scan]:
    addresses = np.array([name.lower() for name in names], object)
    if len(set(addresses)) < len(names):
        raise InputError(f"{file_name} has two columns for one access point; remove one")
    heard = (levels >= WEAKEST_DBM) & (levels <= 0)
    if (levels == 0).sum() > levels.size / 4:
        heard &= levels != 0  # some tables write zero for not heard
    impossible = int((~heard & (levels != NOT_HEARD) & (levels > 0)).sum())
    if impossible > heard.sum():
        raise InputError(
            f"{file_name} has levels above zero; give them in dBm, and {NOT_HEARD} or a blank for not heard"
        )
    health.count("levels that are not in dBm", impossible)
    return [
        Scan(math.nan, tuple(addresses[found]), row[found], np.zeros(len(found), np.float32))
        for row, found in zip(levels, map(np.flatnonzero, heard), strict=True)
    ]


def read_table_survey(file: TextFile, health: Health) -> Survey:
    rows, _ = read_fingerprints(file, health, strict=False)
    placed = [each for each in rows if abs(each.x) + abs(each.y) < FARTHEST_M]
    if not placed:
        raise InputError(
            f"{file.name} gives no positions; add the columns x and y, or LONGITUDE and LATITUDE, in metres"
        )
    x, y = np.array([(each.x, each.y) for each in placed]).T
    if 0 < max(np.ptp(x), np.ptp(y)) < 0.05:
        raise InputError(f"{file.name}: all positions are within 5 cm, so they look like degrees; give them in metres")
    usable = tuple(each for each in placed if each.scan.addresses)
    health.count("rows without a position", len(rows) - len(placed))
    health.count("rows in which nothing is heard", len(placed) - len(usable))
    if not usable:
        raise InputError(f"no access point is heard in any row of {file.name}; give levels in dBm")
    return Survey(Path(file.name).name, usable)
