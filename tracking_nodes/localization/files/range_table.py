"""A table of ranges, with a row for each range or with a column for each anchor."""

import re
from collections import Counter
from collections.abc import Collection
from pathlib import Path

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.health import Health
from tracking_nodes.files.columns import ANGLE, LENGTH, NAME, TIME, Column, Table
from tracking_nodes.files.header_cells import Header
from tracking_nodes.files.names import clean_name, resolve_name, resolve_number
from tracking_nodes.files.naming import Unnamed, likeness, reference_to
from tracking_nodes.files.table_header import TableHeader
from tracking_nodes.files.tables import header_with, read_table
from tracking_nodes.files.text import TextFile, load
from tracking_nodes.files.unused import listed
from tracking_nodes.localization.files.range_topics import check_numbering, is_sonar

_UNIT = re.compile(r"(.*?)\s*(?:[(\[]\s*([a-z]+)\s*[)\]]|[_ /](m|dm|cm|mm|ft))", re.IGNORECASE)
_RANGE_WORDS = re.compile(
    r"(?<![a-z])(field|uwb|ranges?|distances?|dist|dis|arr|data|to|from|[dr](?=[_ ]?\d+$)|[dr](?=_))(?![a-z])",
    re.IGNORECASE,
)
_LIKE_A_RANGE = ("range", "ranges", "distance", "distances", "dist", "dis", "d", "r")
_ANCHOR_NUMBER = re.compile(r"(?:anchors?|anc|an|a|beacons?|node)?[_ ]?(\d+)", re.IGNORECASE)
_NO_RANGE = re.compile(r"rss|power|qual|los|snr|sigma|std|err|^(fp|rx|[xyz])|[^a-z][xyz]$|[./ ]", re.IGNORECASE)
_PLACE_IN_LIST = re.compile(r"(?<=[a-z])[_\[ ]?(\d+)\]?(?=[^\d]*$)", re.IGNORECASE)


def read_ranges(path: Path | TextFile, beacons: Collection[str], health: Health) -> Table:
    """`time`, `beacon` and `range`, and `tag` and `bearing` where the file has them: a row for each range."""
    file, required = load(path), {"time": TIME, "beacon": NAME, "range": LENGTH}
    optional = {"tag": NAME, "range": LENGTH, "bearing": ANGLE}
    if head := header_with(file, {"time": TIME}):
        found = {name: len(head.header.candidates(name, kind)) for name, kind in (required | optional).items()}
        columns = _listed_pairs(head.header)
        if not columns and found["beacon"] and found["bearing"]:
            del required["range"]
        elif not columns and (found["beacon"], found["range"]) != (1, 1):
            columns = _anchor_columns(head.header, beacons)
        if not found["beacon"] and not _listed_pairs(head.header):
            _check_order(file, head.header, columns, beacons)
        if columns:
            return _read_wide(file, head, columns, health)
    return read_table(file, required, optional, health=health)


def _check_order(file: TextFile, header: Header, columns: dict[str, str], beacons: Collection[str]) -> None:
    """Columns of ranges that do not name the map's beacons, but are as many, may stand in the map's order."""
    cells = list(columns) or [cell for cell in header.cells if likeness(cell, _LIKE_A_RANGE)]
    fit = (
        set(columns.values()) == set(beacons) or header.guesses({"beacon": NAME}) or file.columns.keys() & set(beacons)
    )
    if file.table and len(cells) == len(beacons) > 2 and not fit:
        titles = (reference_to(header.cells.index(cell), header.titles) for cell in cells)
        try:
            check_numbering(set(columns.values()), beacons)
            if set(columns.values()) & set(beacons):
                return
            problem = f"its columns {listed(cells)} do not name the map's beacons, {listed(beacons)}"
        except InputError as numbering:
            problem = str(numbering)
        entries = {f"{file.table}.{beacon}": title for beacon, title in zip(beacons, titles, strict=True)}
        raise Unnamed(f"{file.name}: {problem}", entries)


def _name_and_unit(cell: str) -> tuple[str, str]:
    found = _UNIT.fullmatch(cell)
    return (found[1], (found[2] or found[3]).lower()) if found else (cell, "")


def _listed_pairs(header: Header) -> dict[str, str]:
    """The header of each range and of its id, as in `id1,range1` or `field.nodes0.id,field.nodes0.dis`."""
    groups: dict[str, dict[str, str]] = {}
    for cell in header.cells:
        if found := _PLACE_IN_LIST.search(cell):
            groups.setdefault(found[1], {})[cell[: found.start()] + cell[found.end() :]] = cell
    pairs = {}
    for group in groups.values():
        item = Header([re.sub(r"^.*[./](?=[a-z_]{2}\w*$)", "", cell) for cell in group])
        ranges, ids = item.candidates("range", LENGTH), item.candidates("beacon", NAME)
        if len(ranges) == len(ids) == 1 and "frame" not in item.cells[ids[0].index]:
            cells = list(group.values())
            pairs[cells[ranges[0].index]] = cells[ids[0].index]
    return pairs


def _anchor_columns(header: Header, beacons: Collection[str]) -> dict[str, str]:
    """The beacon of each header such as `A1`, `range_A1 (mm)`, `d1`, `field.dis_arr1` or `/uwb/anchor_1/range`."""
    columns: dict[str, str] = {}
    times = {leaf.index for match in header.candidates("time", TIME) for leaf in match.leaves()}
    for index, cell in enumerate(header.cells):
        name = _name_and_unit(cell)[0]
        rest = clean_name(_RANGE_WORDS.sub("", name).strip("_./[] -"))
        beacon = next((found for each in (cell, name, rest) if (found := resolve_name(each, beacons)) in beacons), "")
        if not beacon and beacons and (number := _ANCHOR_NUMBER.fullmatch(rest)):
            beacon = resolve_number(number[1], beacons)
        elif not beacons and (re.search(r"\d", rest) or rest != name) and not _NO_RANGE.search(rest):
            beacon = rest
        if beacon and index not in times and not is_sonar(cell, beacons):
            columns[cell] = beacon
    return columns


def _read_wide(file: TextFile, head: TableHeader, columns: dict[str, str], health: Health) -> Table:
    """`columns` gives each range's header with its beacon, or with the header of the column that names it."""
    paired = columns == _listed_pairs(head.header)
    if twice := next((beacon for beacon, count in Counter(columns.values()).items() if count > 1), None):
        both = " and ".join([repr(cell) for cell, beacon in columns.items() if beacon == twice][:2])
        raise InputError(f"{file.name}: the columns {both} both give ranges to {twice}; remove or rename one")
    units = {cell: _name_and_unit(cell)[1] for cell in columns}
    if strange := next((cell for cell, unit in units.items() if unit and unit not in LENGTH.units), None):
        raise InputError(f"{file.name}: the column {strange!r} has no known unit of length; use m, cm or mm")
    optional: dict[str, Column] = {cell: LENGTH.assuming(unit) for cell, unit in units.items()}
    if paired:
        optional |= dict.fromkeys(columns.values(), NAME)
    wide = read_table(file, {"time": TIME}, {"tag": NAME, **optional}, header=head, health=health)
    ranges = np.column_stack([wide[cell] for cell in columns])
    names = np.column_stack([wide[each] if paired else np.full(len(ranges), each) for each in columns.values()])
    health.count("ranges of zero, from anchors that were not heard", (ranges == 0).sum())
    rows, places = np.nonzero(~np.isnan(ranges) & (ranges != 0))
    table = Table({name: wide[name][rows] for name in ("time", "tag") if name in wide})
    table |= {"beacon": names[rows, places], "range": ranges[rows, places]}
    stated = all(unit or cell in wide.stated for cell, unit in units.items())
    table.stated, table.origins = wide.stated | ({"range"} if stated else set()), wide.origins
    return table
