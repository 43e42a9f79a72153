"""Fingerprints as a table: a column for each access point, as UJIIndoorLoc has them, or a row for each reading."""

import math
import re
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.files.columns import ANGLE, LENGTH, NAME, NUMBER, Table
from tracking_nodes.files.nested_records import is_json, json_records, records_as_table
from tracking_nodes.files.plausibility import SMALL_UNITS
from tracking_nodes.files.table_header import TableHeader
from tracking_nodes.files.tables import header_with, read_table
from tracking_nodes.files.text import TextFile
from tracking_nodes.files.unused import warn_unused
from tracking_nodes.phone.messages import WEAKEST_DBM, Scan
from tracking_nodes.phone.survey import FARTHEST_M, Fingerprint, Survey

NOT_HEARD = 100
_STRONGEST_DBM, _FILLER_DBM = -10, -100
_MOST_LEVELS = 200_000_000
_ENOUGH_TO_TELL = 200_000  # letters
_UNLIKELY_REACH_M, _IMPOSSIBLE_REACH_M = 250, 600
_BSSID = re.compile(r"(?<![0-9a-f])[0-9a-f]{2}([:_-])(?:[0-9a-f]{2}\1){4}[0-9a-f]{2}\b|^[0-9a-f]{12}$", re.IGNORECASE)
_NUMBERED = re.compile(r"w?ap[_-]?\d+", re.IGNORECASE)
_DBM = re.compile(r"[\s_]*[(\[]?dbm[)\]]?$", re.IGNORECASE)
_OTHER_QUANTITY = re.compile(
    r"(mag|acc|gyr|ori|rot|pos|coord)[a-z]*[\W_]*[xyz]|[a-z]?[xyz]|yaw|pitch|roll|heading|azimuth|orientation|altitude|rssi?",
    re.IGNORECASE,
)
_FLOOR = re.compile(
    r"(?:(b|basement)|f|l|floor|level)?[ _]*(-?\d{1,3})(?:f|st|nd|rd|th)?(?: floor)?|g|ground", re.IGNORECASE
)
_POSITION = {
    "x": LENGTH.also("longitude", "lon", "easting", "east", "e coord", "loc x"),
    "y": LENGTH.also("latitude", "lat", "northing", "north", "n coord", "loc y"),
}
_PLACE = _POSITION | {"floor": NAME, "compass": ANGLE}
_READING = {"bssid": NAME, "rssi": NUMBER}
_SCAN = {"scan": NAME.also("scan id", "fingerprint", "fingerprint id", "sample", "sample id", "time", "timestamp")}


def is_fingerprint_table(file: TextFile) -> bool:
    """Whether it has a header, and under that a row for each Wi-Fi reading or columns of levels."""
    start = TextFile(file.name, file.text[:_ENOUGH_TO_TELL].rpartition("\n")[0] or file.text)
    head = _header(start)
    if head is None or any(map(_is_level, head.header.cells)):
        return False
    if header_with(start, _READING) or any(map(_is_access_point, head.header.cells)):
        return True
    try:
        return bool(header_with(start, _POSITION) and _read(start, Health(), strict=False))
    except InputError:
        return False


def _is_level(cell: str) -> bool:
    return bool(re.fullmatch(r"-\d+(\.\d+)?", cell))


def _header(file: TextFile) -> TableHeader | None:
    return header_with(file, _READING) or header_with(file, _POSITION) or header_with(file, {})


def read_fingerprints(file: TextFile, health: Health, strict: bool) -> tuple[list[Fingerprint], bool]:
    """Every scan, with NaN for a missing place, and whether floors are given. `strict` refuses a garbled row."""
    file = records_as_table(file, json_records(file, health)) if is_json(file) else file
    table, addresses, levels = _read(file, health, strict)
    return _fingerprints(file, table, addresses, levels, health), "floor" in table


def _read(file: TextFile, health: Health, strict: bool) -> tuple[Table, list[str], Array]:
    """The scans' places, the access points, and a row of their levels for each scan."""
    head = _header(file)
    if head is None:
        raise InputError(f"{file.name} is empty; add a row for each scan")
    if all(head.header.candidates(*each) for each in _READING.items()):
        rows = read_table(file, _READING, _PLACE | _SCAN, header=head, health=health, strict=strict)
        return _by_scan(file, rows)
    place = _PLACE | {"floor": NAME.also("floor id", "level")}
    table = read_table(file, {}, place, others=NUMBER, header=head, health=health, strict=strict)
    others = [name for name in table if name not in _PLACE]
    if not any(map(len, table.values())):
        raise InputError(f"{file.name} has no rows of numbers; add one for each scan")
    names = sorted((name for name in others if _is_access_point(name) or _holds_dbm(name, table[name])), key=_address)
    if not names:
        raise InputError(
            f"{file.name} is of an unknown form: no column holds levels in dBm. Give a column for each access point, "
            "or a row for each reading with bssid and rssi"
        )
    unused = sorted(set(others) - set(names), key=others.index)
    warn_unused(
        health, f"columns of {Path(file.name).name}", (repr(n) for n in unused if np.nan_to_num(table[n]).any())
    )
    return table, list(map(_address, names)), np.column_stack([table[name].astype(np.float32) for name in names])


def _is_access_point(name: str) -> bool:
    return bool(_BSSID.search(_DBM.sub("", name).replace("_", "-")) or _NUMBERED.fullmatch(_DBM.sub("", name)))


def _holds_dbm(name: str, values: Array) -> bool:
    """Whether all that does not mean "not heard" is a level. An access point may be heard in no row of a table."""
    heard = values[np.isfinite(values) & (values != 0) & (values != NOT_HEARD)]
    is_level = np.mean(heard <= _STRONGEST_DBM) > 0.9 if len(heard) else (values == NOT_HEARD).all()
    return bool(is_level) and not _OTHER_QUANTITY.fullmatch(name)


def _address(name: str) -> str:
    """A BSSID as phones report it, so that the map serves their scans; any other name in lower case."""
    name = _DBM.sub("", name.strip()).lower()
    found = _BSSID.search(name.replace("_", "-"))
    return ":".join(re.findall(r"[0-9a-f]{2}", found[0])) if found else name


def _by_scan(file: TextFile, rows: Table) -> tuple[Table, list[str], Array]:
    """Readings at one place and of one `scan` belong together, until an access point comes up again."""
    if not len(rows["rssi"]):
        raise InputError(f"{file.name} has no rows; add one for each reading")
    spelled = {name: _address(name) for name in set(rows["bssid"].tolist())}
    addresses, columns = np.unique([spelled[name] for name in rows["bssid"]], return_inverse=True)
    keys = [name for name in ("x", "y", "floor", "scan") if name in rows]
    if "scan" in rows and 2 * len(set(rows["scan"])) > len(columns):
        keys.remove("scan")  # each reading has a time of its own
    places = list(zip(*(rows[name].astype(str).tolist() for name in keys), strict=True)) or [()] * len(columns)
    by_access_point = np.mean(np.diff(columns, prepend=-1) == 0) > 0.5
    heard: dict[tuple[str, ...], Counter[int]] = defaultdict(Counter)
    begun: Counter[tuple[str, ...]] = Counter()
    numbers: dict[tuple[tuple[str, ...], int], int] = {}
    scans = []
    for place, column in zip(places, columns.tolist(), strict=True):
        if heard[place][column] and not by_access_point:
            heard[place].clear()
            begun[place] += 1
        scans.append(numbers.setdefault((place, begun[place] + heard[place][column]), len(numbers)))
        heard[place][column] += 1
    if len(numbers) * len(addresses) > _MOST_LEVELS:
        raise InputError(f"{file.name} is past the limit of {_MOST_LEVELS:,} scans times access points; split it")
    levels = np.full((len(numbers), len(addresses)), np.nan, np.float32)
    levels[scans, columns] = rows["rssi"]
    first = np.unique(scans, return_index=True)[1]
    table = Table({name: values[first] for name, values in rows.items()})
    table.stated = rows.stated
    return table, addresses.tolist(), levels


def _fingerprints(file: TextFile, table: Table, names: list[str], levels: Array, health: Health) -> list[Fingerprint]:
    addresses = np.array(names, object)
    if len(set(names)) < len(names):
        raise InputError(f"{file.name} has two columns for {Counter(names).most_common(1)[0][0]}; remove one")
    heard = (levels >= WEAKEST_DBM) & (levels <= 0)
    if (levels == 0).sum() > levels.size / 4 or not (levels[levels < 0] > 2 * _STRONGEST_DBM).any():
        heard &= levels != 0  # some tables write zero for not heard
    if (least := np.min(levels, where=heard, initial=0)) <= _FILLER_DBM and (levels == least).sum() > levels.size / 10:
        heard &= levels != least  # and others a level below any that was measured
    impossible = int((~heard & (levels != NOT_HEARD) & (levels > 0)).sum())
    if impossible > heard.sum():
        raise InputError(
            f"{file.name} has levels above zero; give them in dBm, and {NOT_HEARD} or a blank for not heard"
        )
    health.count("levels that are not in dBm", impossible)
    x, y, compass = (table.get(name, np.full(len(levels), math.nan)) for name in ("x", "y", "compass"))
    if "x" not in table.stated:
        _check_reach(file.name, x, y, heard, health)
    floors = [_floor(file.name, each) for each in table.get("floor", np.full(len(levels), "")).tolist()]
    scans = (
        Scan(math.nan, tuple(addresses[found]), row[found], np.zeros(len(found), np.float32))
        for row, found in zip(levels, map(np.flatnonzero, heard), strict=True)
    )
    return [Fingerprint(*row) for row in zip(scans, x.tolist(), y.tolist(), floors, compass.tolist(), strict=True)]


def _floor(file: str, name: str) -> int:
    """`2`, `F2` or `2nd`; `B2` is −2, and `G` or a blank is 0."""
    found = _FLOOR.fullmatch(name.strip() or "0")
    if found is None:
        raise InputError(f"{file}: the floor {name!r} is no whole number; write floors as 0, 1, -1 or F1, B1")
    return int(found[2] or 0) * (-1 if found[1] else 1)


def _check_reach(file: str, x: Array, y: Array, heard: Array, health: Health) -> None:
    """No access point is heard across kilometres."""
    placed = np.abs(x) + np.abs(y) < FARTHEST_M
    spans = [max(np.ptp(x[rows]), np.ptp(y[rows])) for rows in (heard.T & placed) if rows.sum() > 1]
    if spans and (reach := np.median(spans)) > _UNLIKELY_REACH_M:
        message = f"{file}: a typical access point is heard across {reach:.0f} m, which looks like {SMALL_UNITS}"
        if reach > _IMPOSSIBLE_REACH_M:
            raise InputError(message)
        health.warn(f"unit {file} x", message)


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
