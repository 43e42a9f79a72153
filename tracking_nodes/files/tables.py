"""CSV tables as users save them, and as spreadsheets can safely open them.

`numpy.loadtxt` and `csv` do the parsing; the rest is here because no table library finds a header among title rows,
converts the units that it names, and counts each row that it skips.
"""

import csv
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array, wrap
from tracking_nodes.core.health import Health
from tracking_nodes.files.cells import defused, iso_seconds, spelled_numbers, undefused
from tracking_nodes.files.columns import LENGTH, NAME, Column, Match, squash
from tracking_nodes.files.names import LONGEST_NAME, clean_name
from tracking_nodes.files.table_header import TableHeader, find_header, lines_of
from tracking_nodes.files.text import MEGABYTE, TEXT_LIMIT, TextFile, load

Positions = dict[str, tuple[float, float, float]]

MOST_COLUMNS = 10_000
_POSITIONS_LIMIT = 10 * MEGABYTE
_CELLS_PER_BATCH = 100_000
_NO_VALUE = ("", "na", "nan", "null", "none")


class Table(dict[str, Array]):
    """Columns by name, in SI units and the file's order. `stated` names those whose header gave a unit."""

    stated: frozenset[str] = frozenset()


@dataclass
class _Cells:
    """The wanted columns by index, before any row is dropped. `faults` says what is wrong with a row.

    `garbled` counts the faults that are more than a missing value.
    """

    columns: dict[int, Array]
    lines: Array | None = None
    faults: dict[int, str] = field(default_factory=dict)
    garbled: int = 0


def read_table(
    source: Path | TextFile,
    required: Mapping[str, Column],
    optional: Mapping[str, Column] | None = None,
    *,
    others: Column | None = None,
    header: Sequence[str] | None = None,
    health: Health | None = None,
    strict: bool = False,
    limit: int = TEXT_LIMIT,
) -> Table:
    """The `required` columns, those of `optional` that the file has and, given their kind, all `others` by header.

    A row is bad if a required number is missing or not finite, a required name is empty, or any number is garbled;
    blanks elsewhere are NaN. Bad rows are skipped and counted in `health`. The file is refused if all rows are bad or
    most are garbled, and with `strict` if any is bad. `header` names the columns of a file that has no header row.
    """
    file = load(source, limit)
    health = health or Health()
    try:
        head = find_header(file, required, header)
        wanted = _wanted(head, {**required, **(optional or {})}, others)
        kinds = {match.index: column for match, column in wanted.values()}
        needed = {wanted[name][0].index for name in required}
        cells = _tidy_cells(file, head, kinds)
        if cells is None or _finish(cells, head, kinds, needed):
            cells = _untidy_cells(file, head, kinds)
            _finish(cells, head, kinds, needed)
        keep = _good_rows(cells, Path(file.name).name, health, strict)
        table = Table()
        table.stated = frozenset(name for name, (match, _) in wanted.items() if match.unit)
        for name, (match, column) in wanted.items():
            table[name] = cells.columns[match.index][keep]
            if unit := column.units and (match.unit or column.unit):
                table[name] = table[name] / column.units[unit]
            else:
                _suspect_unit(Path(file.name).name, name, column, table[name], health)
    except InputError as problem:
        raise InputError(f"{file.name}: {problem}") from None
    if file.guessed and any(column.is_text and not "".join(table[n]).isascii() for n, (_, column) in wanted.items()):
        message = f"{Path(file.name).name} is not Unicode and was read as Windows-1252; if names look wrong, use UTF-8"
        health.warn(f"encoding {file.name}", message)
    return table


def has_columns(source: Path | TextFile, columns: Mapping[str, Column]) -> bool:
    """Whether the file has a header with all of these."""
    file = load(source)
    try:
        find_header(file, columns)
    except InputError:
        return False
    return True


def _wanted(head: TableHeader, named: Mapping[str, Column], others: Column | None) -> dict[str, tuple[Match, Column]]:
    if len(head.header.cells) > MOST_COLUMNS:
        raise InputError(f"it has more than the limit of {MOST_COLUMNS} columns; check its line endings")
    wanted: dict[str, tuple[Match, Column]] = {}
    taken = set()
    for name, column in named.items():
        if (match := head.header.find(name, column)) and match.index not in taken:
            wanted[name] = match, column
            taken.add(match.index)
    for index, cell in enumerate(head.header.cells):
        if others is not None and cell and index not in taken:
            if undefused(cell) in wanted:
                raise InputError(f"two columns are called {cell!r}; remove or rename one")
            wanted[undefused(cell)] = Match(index), others
    return wanted


def _tidy_cells(file: TextFile, head: TableHeader, kinds: Mapping[int, Column]) -> _Cells | None:
    """All rows at once, at the speed of C; None if any needs a closer look."""
    no_rows = not file.text[head.start : head.start + 1000].strip()
    if no_rows or head.delimiter == " " or file.text.find('"', head.start) >= 0:
        return None
    types = [
        (str(index), "U1" if index not in kinds else object if kinds[index].is_text else float)
        for index in range(len(head.header.cells))
    ]
    try:
        rows = np.loadtxt(lines_of(file.text, head.start), types, comments=None, delimiter=head.delimiter, ndmin=1)
    except ValueError:
        return None
    return _Cells({index: rows[str(index)] for index in kinds})


def _rows(file: TextFile, head: TableHeader) -> Iterator[tuple[int, list[str]]]:
    """The number of each line that is not blank, and its cells."""
    lines = lines_of(file.text, head.start)
    if head.delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=head.delimiter, skipinitialspace=True)
    line = head.lines_before + 1
    try:
        for row in reader:
            last = head.lines_before + reader.line_num
            if last > line and any(_swallows_rows(cell, head) for cell in row):
                raise csv.Error
            if "".join(row).strip():
                yield line, row
            line = last + 1
    except csv.Error:
        raise InputError(f"line {line} opens a quote that it does not close, or is far too long; correct it") from None


def _swallows_rows(cell: str, head: TableHeader) -> bool:
    """Whether a quoted cell of several lines holds what should have been rows."""
    return 0 < len(head.header.cells) - 1 <= cell.partition("\n")[2].count(head.delimiter)


def _untidy_cells(file: TextFile, head: TableHeader, kinds: Mapping[int, Column]) -> _Cells:
    width, rows = len(head.header.cells), _rows(file, head)
    lines: list[int] = []
    faults: dict[int, str] = {}
    parts: dict[int, list[Array]] = {index: [np.empty(0, object if kinds[index].is_text else float)] for index in kinds}
    spelled: dict[int, dict[int, str]] = {index: {} for index in kinds}
    while batch := list(itertools.islice(rows, _CELLS_PER_BATCH // width + 1)):
        first = len(lines)
        for line, row in batch:
            if len(row) != width:
                if "".join(row[width:]).strip():
                    faults[len(lines)] = f"{len(row)} cells for {width} columns, as unquoted decimal commas would give"
                row[:] = (row + [""] * width)[:width]
            lines.append(line)
        columns = list(zip(*(row for _, row in batch), strict=True))
        for index, column in kinds.items():
            cells = columns[index]
            parts[index].append(np.array(cells, object) if column.is_text else _floats(cells, first, spelled[index]))
    found = _Cells({index: np.concatenate(parts[index]) for index in kinds}, np.array(lines), faults)
    for index, texts in spelled.items():
        if texts:
            _read_spelled(found, index, texts, kinds[index], head)
    found.garbled = len(faults)
    return found


def _floats(cells: Sequence[str], first_row: int, spelled: dict[int, str]) -> Array:
    """The plain numbers; other cells go into `spelled`, to be read once the whole column is known."""
    try:
        return np.array(cells, float)
    except ValueError:
        values = np.full(len(cells), math.nan)
    for at, cell in enumerate(cells):
        try:
            values[at] = float(cell)
        except ValueError:
            spelled[first_row + at] = cell
    return values


def _read_spelled(cells: _Cells, index: int, texts: dict[int, str], column: Column, head: TableHeader) -> None:
    values = cells.columns[index]
    points_seen = bool(np.any(values[np.isfinite(values)] % 1))
    values[list(texts)] = spelled_numbers(list(texts.values()), points_seen, head.delimiter == ",")
    for row in np.flatnonzero(np.isnan(values)).tolist():
        text = texts.get(row, "")
        if column.kind == "time":
            values[row] = iso_seconds(text)
        if math.isnan(values[row]) and squash(text) not in _NO_VALUE:
            cells.faults.setdefault(row, f"{text[:40]!r} under {head.header.cells[index]!r}, which is no number")


def _finish(cells: _Cells, head: TableHeader, kinds: Mapping[int, Column], needed: set[int]) -> bool:
    """Clean the text and note the rows that lack a value. Returns whether any row is bad."""
    for index, column in kinds.items():
        values, title = cells.columns[index], head.header.cells[index]
        if column.is_text:
            texts = values.tolist()
            cleaned = {text: undefused(text.strip()) for text in set(texts)}
            if column.kind == "name":
                cleaned = {text: clean_name(name) for text, name in cleaned.items()}
                if max(map(len, cleaned.values()), default=0) > LONGEST_NAME:
                    raise InputError(f"a name under {title!r} is past the limit of {LONGEST_NAME} letters; shorten it")
            values = np.array([cleaned[text] for text in texts], str if column.kind == "name" else object)
            cells.columns[index] = values
        if index in needed and column.kind != "text":
            for row in np.flatnonzero(values == "" if column.is_text else ~np.isfinite(values)).tolist():
                cells.faults.setdefault(row, f"no {'name' if column.is_text else 'finite number'} under {title!r}")
    return bool(cells.faults)


def _good_rows(cells: _Cells, name: str, health: Health, strict: bool) -> Array | slice:
    if not cells.faults or cells.lines is None:
        return slice(None)
    first, bad, total = min(cells.faults), len(cells.faults), len(cells.lines)
    example = f"line {cells.lines[first]} has {cells.faults[first]}"
    if strict or bad == total or 2 * cells.garbled > total:
        raise InputError(f"{example}; correct it" + (f" and the {bad - 1} other bad rows" if bad > 1 else ""))
    health.count(f"bad rows in {name}", bad)
    health.warn(f"bad rows {name}", f"{name}: skipped {bad} of {total} rows; {example}")
    return np.delete(np.arange(total), list(cells.faults))


def _suspect_unit(file: str, name: str, column: Column, values: Array, health: Health) -> None:
    """Name the suspicion where the values alone show that a column without a unit is not in SI."""
    if column.kind not in ("time", "angle") or not len(values := values[np.isfinite(values)]):
        return
    if column.kind == "time" and (typical := np.median(np.abs(values))) > 1e11:
        unit, words = ("ms", "milli") if typical < 1e14 else ("us", "micro") if typical < 1e17 else ("ns", "nano")
        raise InputError(f"'{name}' is about {typical:.2g}, which looks like {words}seconds; call it {name}_{unit}")
    # A heading in radians may grow past a full turn, but only by small steps.
    jumpy = len(values) < 2 or np.quantile(np.abs(wrap(np.diff(values))), 0.99) > 1
    if column.kind == "angle" and np.abs(values).max() > 6.3 and jumpy:
        finding = f"{file}: '{name}' reaches {np.abs(values).max():.0f} and looks like degrees"
        health.warn(f"unit {file} {name}", f"{finding}; if so, call it {name}_deg")


def read_positions(path: Path, id_column: str, health: Health | None = None) -> Positions:
    """Named points, `id_column,x,y[,z]`, in metres; z is 0 where absent. Bad rows and repeated names are refused."""
    names = NAME.also(f"{id_column} id", f"{id_column} name", f"{id_column}s", "id", "name", "anchor")
    required, optional = {id_column: names, "x": LENGTH, "y": LENGTH}, {"z": LENGTH.also("height")}
    table = read_table(path, required, optional, health=health, strict=True, limit=_POSITIONS_LIMIT)
    heights = table.get("z", np.zeros(len(table["x"])))
    if np.isinf(heights).any() or 0 < np.isnan(heights).sum() < len(heights):
        name = table[id_column][~np.isfinite(heights)][0]
        raise InputError(f"{path}: {id_column} '{name}' has no z, but others do; give its height")
    positions: Positions = {}
    for name, x, y, z in zip(table[id_column].tolist(), table["x"], table["y"], np.nan_to_num(heights), strict=True):
        if name in positions:
            raise InputError(f"{path}: {id_column} {name!r} is listed twice; remove or rename one")
        if name.casefold().rstrip(":") in ("total", "totals", "sum", "grand total", "subtotal"):
            raise InputError(
                f"{path}: the row {name!r} looks like a spreadsheet's sum; remove it, or rename the {id_column}"
            )
        positions[name] = float(x), float(y), float(z)
    if not positions:
        raise InputError(f"{path} lists no {id_column}; add a row for each, as {id_column},x,y,z")
    return positions


def write_positions(path: Path, id_column: str, positions: Positions, **extra: Iterable[Any]) -> None:
    """The file that `read_positions` reads, with any `extra` columns."""
    x, y, z = np.array(list(positions.values()), float).reshape(-1, 3).T
    write_table(path, {id_column: list(positions), "x": x, "y": y, "z": z, **extra})


def write_table(path: Path, columns: Mapping[str, Iterable[Any]]) -> None:
    """Columns of equal length as UTF-8 CSV. Numbers read back exactly, and no text can run as a formula."""
    path.parent.mkdir(parents=True, exist_ok=True)
    plain = (values.tolist() if isinstance(values, np.ndarray) else values for values in columns.values())
    with path.open("w", encoding="utf-8", newline="") as file:
        for row in itertools.chain([tuple(columns)], zip(*plain, strict=True)):
            file.write(",".join(map(_cell, row)) + "\n")


def _cell(value: object) -> str:
    if not isinstance(value, str):
        return "" if value is None else str(value)
    # Quoted also for the delimiters of other locales, where a spreadsheet would begin a cell after them.
    text = defused(value)
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in ',;\t"\n\r') else text
