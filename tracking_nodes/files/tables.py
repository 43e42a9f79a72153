"""CSV tables as users save them, and as spreadsheets can safely open them.

`numpy.loadtxt` and `csv` do the parsing; the rest is here because no table library finds a header among title rows,
converts the units that it names, and counts each row that it skips.
"""

import csv
import itertools
import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array, wrap
from tracking_nodes.core.health import Health
from tracking_nodes.files.cells import (
    escape_formula,
    formatted_numbers,
    iso_seconds,
    past_midnight,
    time_of_day,
    unescape_formula,
)
from tracking_nodes.files.columns import LENGTH, NAME, Column, Table, squash
from tracking_nodes.files.header_cells import HeaderError, Match
from tracking_nodes.files.names import LONGEST_NAME, clean_name
from tracking_nodes.files.naming import PLACEHOLDER, Names, Unnamed, reference_to
from tracking_nodes.files.nested_records import in_any_form
from tracking_nodes.files.plausibility import check_mounts
from tracking_nodes.files.record_tables import table_of_points
from tracking_nodes.files.table_header import TableHeader, find_header, lines_of, split
from tracking_nodes.files.text import MEGABYTE, TEXT_LIMIT, ArrayTable, TextFile, load
from tracking_nodes.files.unused import warn_unused

Positions = dict[str, tuple[float, float, float]]

MOST_COLUMNS = 10_000
_POSITIONS_LIMIT = 10 * MEGABYTE
_CELLS_PER_BATCH = 100_000
_NO_VALUE = ("", "na", "nan", "null", "none")
_BLANK = "+nAn"
"""Stands in for a blank cell, which `numpy.loadtxt` refuses."""
_SAMPLED_ROWS = 1000
_FEW_ROWS = 10
_LATEST_EPOCH_S = 1e11
_NUMERAL = re.compile(r"[-+−]?(\d[\d.,]*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)
_COUNTER = re.compile(r"(.*header)?seq|index|unnamed0")


@dataclass
class _Cells:
    """The wanted columns by index, before any row is dropped. `faults` says what is wrong with a row.

    `garbled` counts the faults that are more than a missing value.
    """

    columns: dict[int, Array]
    lines: Array
    faults: dict[int, str] = field(default_factory=dict)
    garbled: int = 0


def read_table(
    source: Path | TextFile,
    required: Mapping[str, Column],
    optional: Mapping[str, Column] | None = None,
    *,
    others: Column | None = None,
    header: Sequence[str] | TableHeader | None = None,
    ignored: str = "",
    health: Health | None = None,
    strict: bool = False,
    limit: int = TEXT_LIMIT,
) -> Table:
    """The `required` columns, those of `optional` that the file has and, given their kind, all `others` by header.

    A row is bad if a required number is missing or not finite, a required name is empty, or any number is garbled;
    blanks elsewhere are NaN. Bad rows are skipped and counted in `health`. The file is refused if all rows are bad or
    most are garbled, and with `strict` if any is bad. `header` names the columns of a file that has no header row, or
    is the one that was found already. A column of numbers that is not read is named in a warning, unless it holds only
    zeros or its squashed header matches the pattern `ignored`.
    """
    file = load(source, limit)
    health, short_name = health or Health(), Path(file.name).name
    try:
        head = header if isinstance(header, TableHeader) else find_header(file, required, header)
        # An optional column that several cells could give is left out, and they are named as not used.
        extra = {n: kind for n, kind in (optional or {}).items() if strict or len(head.header.candidates(n, kind)) < 2}
        wanted, unused = _wanted(file, head, {**required, **extra}, others)
        if lacking := [name for name in required if name not in wanted]:
            raise HeaderError(f"it has no column of its own for '{lacking[0]}'; add one", head.header)
        kinds = {leaf.index: column for match, column in wanted.values() for leaf in match.leaves()}
        cells = _given_cells(file, head, kinds) or _tidy_cells(file, head, kinds) or _untidy_cells(file, head, kinds)
        values = _finish(cells, head, wanted, required)
        keep = _good_rows(cells, short_name, health, strict)
        table = Table({name: each[keep] for name, each in values.items()})
        table.stated = frozenset(name for name, (match, _) in wanted.items() if match.unit)
        titles = head.header.titles
        table.origins = {name: (file.table, reference_to(wanted[name][0].index, titles)) for name in required}
        for name, (match, column) in wanted.items():
            if not (match.unit or column.unit):
                _suspect_unit(short_name, name, column, table, health)
        _compare_axes(short_name, {axis: wanted[axis][0].unit for axis in "xyz" if axis in wanted}, health)
    except InputError as problem:
        raise Unnamed(f"{file.name}: {problem}", _proposal(file, problem, required, optional or {})) from None
    names = (repr(cell) for cell in unused if not (ignored and re.fullmatch(ignored, squash(cell))))
    likely = head.header.guesses({name: kind for name, kind in (optional or {}).items() if name not in wanted})
    entries = {f"{file.table}.{name}": title for name, title in likely.items() if file.table and unused}
    warn_unused(health, f"columns of {short_name}", names, f"if it is so, add {Names().plus(entries)}" * bool(entries))
    if file.guessed and any(column.is_text and not "".join(table[n]).isascii() for n, (_, column) in wanted.items()):
        message = f"{short_name} is not Unicode and was read as Windows-1252; if names look wrong, use UTF-8"
        health.warn(f"encoding {file.name}", message)
    return table


def _proposal(
    file: TextFile, problem: InputError, required: Mapping[str, Column], optional: Mapping[str, Column]
) -> dict[str, str]:
    """The entries of `names` that may mend a refusal."""
    if not file.table or not isinstance(problem, HeaderError):
        return problem.entries if isinstance(problem, Unnamed) else {}
    if (header := problem.header) is None:
        columns = {name: f"#{number}" for number, name in enumerate(required, 1)}
    else:
        columns = header.guesses({**required, **optional})
        if not columns.keys() & required.keys():
            columns |= {name: PLACEHOLDER for name, kind in required.items() if not header.candidates(name, kind)}
    return {f"{file.table}.{name}": title for name, title in columns.items()}


def header_with(file: TextFile, columns: Mapping[str, Column]) -> TableHeader | None:
    """The file's header, if it has one with all of these."""
    try:
        return find_header(file, columns)
    except InputError:
        return None


def _wanted(
    file: TextFile, head: TableHeader, named: Mapping[str, Column], others: Column | None
) -> tuple[dict[str, tuple[Match, Column]], list[str]]:
    """The columns to read by name, and the headers of the remaining ones that hold numbers."""
    titles = head.header.cells
    if len(titles) > MOST_COLUMNS:
        raise InputError(f"it has more than the limit of {MOST_COLUMNS} columns; check its line endings")
    wanted: dict[str, tuple[Match, Column]] = {}
    taken: set[int] = set()
    for name, column in named.items():
        if (match := head.header.find(name, column)) and match.index not in taken:
            wanted[name] = match, column
            taken |= {leaf.index for leaf in match.leaves()}
    # A first column without a title is a spreadsheet's or pandas' row counter.
    counters = {at for at, title in enumerate(titles) if _COUNTER.fullmatch(squash(title)) or not (at or title)}
    rest = sorted(set(range(len(titles))) - taken - counters)
    unused = []
    for index, sample in zip(rest, _samples(file, head, rest), strict=True):
        numerals = [cell for cell in sample if _NUMERAL.fullmatch(cell)]
        share = sum(sample[cell] for cell in numerals) / sample.total() if sample else 1.0
        if others is not None and titles[index] and (others.is_text or share > 0.6):
            if unescape_formula(titles[index]) in wanted:
                raise InputError(f"two columns are called {titles[index]!r}; remove or rename one")
            wanted[unescape_formula(titles[index])] = Match(index), others
        elif share > 0.2 and any(cell.lower().strip("0.,e+-") for cell in numerals):
            unused.append(head.header.titles[index] or f"column {index + 1}")
    return wanted, unused


def _samples(file: TextFile, head: TableHeader, indices: list[int]) -> list[Counter[str]]:
    """The values of these columns, in rows from all through the file."""
    if not indices:
        return []
    width, text = len(head.header.cells), file.text
    step = (len(text) - head.start) // min(_SAMPLED_ROWS, _CELLS_PER_BATCH // width) + 1
    starts = {text.rfind("\n", max(0, at - step), at) + 1 for at in range(head.start, len(text), step)}
    rows = [split(next(lines_of(text, start), ""), head.delimiter) for start in starts if start >= head.start]
    samples = [Counter(row[index].strip() for row in rows if index < len(row)) for index in indices]
    blanks = {cell for cell in set().union(*samples) if squash(cell) in _NO_VALUE}
    return [Counter({cell: count for cell, count in each.items() if cell not in blanks}) for each in samples]


def _given_cells(file: TextFile, head: TableHeader, kinds: Mapping[int, Column]) -> _Cells | None:
    if not isinstance(file, ArrayTable):
        return None
    cells = _Cells({}, np.arange(len(file.arrays[0])) + 2)
    for index, column in kinds.items():
        values, spelled = file.arrays[index], dict[int, str]()
        if values.dtype.kind in "fiub" and not column.is_text:
            cells.columns[index] = values.astype(float)
            continue
        items = values.tolist()
        texts = {item: "" if squash(text := str(item)) in _NO_VALUE else text for item in set(items)}
        cells.columns[index] = np.array(list(map(texts.__getitem__, items)), object)
        if not column.is_text:
            cells.columns[index] = _floats(cells.columns[index].tolist(), 0, spelled)
        if spelled:
            _read_spelled(cells, index, spelled, column, head)
    cells.garbled = len(cells.faults)
    return cells


def _tidy_cells(file: TextFile, head: TableHeader, kinds: Mapping[int, Column]) -> _Cells | None:
    """All rows at once, at the speed of C; None if any needs a closer look."""
    no_rows = not file.text[head.start : head.start + 1000].strip()
    if no_rows or file.text.find('"', head.start) >= 0 or file.text.find("\n#", head.start - 1) >= 0:
        return None
    types = [
        (str(index), "U1" if index not in kinds else object if kinds[index].is_text else float)
        for index in range(len(head.header.cells))
    ]
    text, mark = file.text[head.start :], head.delimiter
    if mark != " " and not text.startswith(mark) and f"\n{mark}" not in text:
        for after in (mark, mark, "\n"):
            text = text.replace(mark + after, mark + _BLANK + after)
    try:
        rows = np.loadtxt(lines_of(text), types, comments=None, delimiter=None if mark == " " else mark, ndmin=1)
    except ValueError:
        return None
    lines = np.arange(len(rows)) + head.lines_before + 1
    if file.text.count("\n", head.start, -1) >= len(rows):
        lines = np.flatnonzero([not line.isspace() for line in lines_of(file.text, head.start)]) + head.lines_before + 1
    columns = {index: rows[str(index)] for index in kinds}
    for values in (columns[index] for index in kinds if kinds[index].is_text):
        values[values == _BLANK] = ""
    return _Cells(columns, lines)


def _rows(file: TextFile, head: TableHeader) -> Iterator[tuple[int, list[str]]]:
    """The number of each line that is neither blank nor a comment, and its cells."""
    lines: Iterable[str] = ("\n" if line.startswith("# ") else line for line in lines_of(file.text, head.start))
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
                elif head.delimiter == " ":
                    faults[len(lines)] = f"{len(row)} cells for {width} columns, and spaces do not show which is blank"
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
    values[list(texts)] = formatted_numbers(list(texts.values()), points_seen, head.delimiter == ",")
    if column.kind == "time":
        for read in (iso_seconds, time_of_day):
            rows = np.flatnonzero(np.isnan(values))
            values[rows] = [read(texts.get(row, "")) for row in rows.tolist()]
        rows = rows[np.isfinite(values[rows])]
        values[rows] = past_midnight(values[rows])
    what = "is no number, date with a time, or time of day" if column.kind == "time" else "is no number"
    for row in np.flatnonzero(np.isnan(values)).tolist():
        if squash(text := texts.get(row, "")) not in _NO_VALUE:
            cells.faults.setdefault(row, f"{text[:40]!r} under {head.header.titles[index]!r}, which {what}")


def _finish(
    cells: _Cells, head: TableHeader, wanted: Mapping[str, tuple[Match, Column]], required: Mapping[str, Column]
) -> dict[str, Array]:
    """The wanted columns, with clean text and in SI units. Rows that lack a required value are noted as faults."""
    columns = {}
    for name, (match, column) in wanted.items():
        with np.errstate(all="ignore"):
            values, title = match.values(cells.columns, column), head.header.cells[match.index]
        if column.is_text:
            texts = values.tolist()
            cleaned = {text: unescape_formula(text.strip()) for text in set(texts)}
            if column.kind == "name":
                cleaned = {text: clean_name(each) for text, each in cleaned.items()}
                if max(map(len, cleaned.values()), default=0) > LONGEST_NAME:
                    raise InputError(f"a name under {title!r} is past the limit of {LONGEST_NAME} letters; shorten it")
            values = np.array([cleaned[text] for text in texts], str if column.kind == "name" else object)
        if name in required and column.kind != "text":
            for row in np.flatnonzero(values == "" if column.is_text else ~np.isfinite(values)).tolist():
                cells.faults.setdefault(row, f"no {'name' if column.is_text else 'finite number'} under {title!r}")
        columns[name] = values
    return columns


def _good_rows(cells: _Cells, name: str, health: Health, strict: bool) -> Array | slice:
    if not cells.faults:
        return slice(None)
    first, bad, total = min(cells.faults), len(cells.faults), len(cells.lines)
    example = f"line {cells.lines[first]} has {cells.faults[first]}"
    if bad == total > _FEW_ROWS:
        raise InputError(f"{example}. No row can be read, so check that this is the right column, and its form")
    if strict or bad == total or 2 * cells.garbled > total:
        raise InputError(f"{example}; correct it" + (f" and the {bad - 1} other bad rows" if bad > 1 else ""))
    health.count(f"bad rows in {name}", bad)
    health.warn(f"bad rows {name}", f"{name}: skipped {bad} of {total} rows; {example}")
    return np.delete(np.arange(total), list(cells.faults))


def _suspect_unit(file: str, name: str, column: Column, table: Table, health: Health) -> None:
    """Name the suspicion where the values alone show that a column without a unit is not in SI."""
    values = table[name]
    if column.kind not in ("time", "angle") or not len(values := values[np.isfinite(values)]):
        return
    if column.kind == "time" and (typical := np.median(np.abs(values))) > _LATEST_EPOCH_S:
        unit, words = ("ms", "milli") if typical < 1e14 else ("us", "micro") if typical < 1e17 else ("ns", "nano")
        problem = f"'{name}' is about {typical:.2g}, which looks like {words}seconds; call it {name}_{unit}"
        raise Unnamed(problem, table.with_unit(name, unit))
    # A heading in radians may grow past a full turn, but only by small steps.
    jumpy = len(values) < 2 or np.quantile(np.abs(wrap(np.diff(values))), 0.99) > 1
    if column.kind == "angle" and np.abs(values).max() > 6.3 and jumpy:
        finding = f"{file}: '{name}' reaches {np.abs(values).max():.0f} and looks like degrees"
        health.warn(f"unit {file} {name}", f"{finding}; if so, call it {name}_deg")


def _compare_axes(file: str, units: Mapping[str, str], health: Health) -> None:
    other = next((unit for unit in units.values() if LENGTH.units.get(unit, 1) != 1), "")
    for axis in (axis for axis, unit in units.items() if other and not unit):
        message = (
            f"{file}: '{axis}' is read in metres, but other axes are in {other}; call it {axis}_{other} or {axis}_m"
        )
        health.warn(f"unit {file} {axis}", message)


def read_positions(path: Path | TextFile, id_column: str, health: Health | None = None) -> Positions:
    """Named points, `id_column,x,y[,z]`, in metres; z is 0 where absent. Bad rows and repeated names are refused."""
    return read_points(path, id_column, {}, health or Health())[0]


def read_points(
    path: Path | TextFile, id_column: str, extra: Mapping[str, Column], health: Health
) -> tuple[Positions, Table]:
    """`read_positions`, and the table with those of the `extra` columns that it has. It may be written in YAML."""
    file = load(path, _POSITIONS_LIMIT)
    if Path(file.name).suffix.lower() in (".yaml", ".yml", ".json"):
        file = table_of_points(file, id_column, health)
    names = NAME.also(f"{id_column} id", f"{id_column} name", f"{id_column}s", "id", "name", "anchor", "label")
    required, optional = {id_column: names, "x": LENGTH, "y": LENGTH}, {"z": LENGTH.also("height"), **extra}
    # A survey adds the sigmas.
    read = partial(read_table, required=required, optional=optional, ignored="sigma.*", health=health, strict=True)
    table = in_any_form(file, read, health)
    if id_column == "tag":
        check_mounts(Path(path.name).name, table, health)
    heights = table.get("z", np.zeros(len(table["x"])))
    if np.isinf(heights).any() or 0 < np.isnan(heights).sum() < len(heights):
        name = table[id_column][~np.isfinite(heights)][0]
        raise InputError(f"{path}: {id_column} '{name}' has no z, but others do; give its height")
    positions: Positions = {}
    for name, x, y, z in zip(table[id_column].tolist(), table["x"], table["y"], np.nan_to_num(heights), strict=True):
        check_new_name(name, positions, id_column, path)
        positions[name] = float(x), float(y), float(z)
    if not positions:
        raise InputError(f"{path} lists no {id_column}; add a row for each, as {id_column},x,y,z")
    return positions, table


def check_new_name(name: str, positions: Positions, id_column: str, path: object) -> None:
    if name in positions:
        raise InputError(f"{path}: {id_column} {name!r} is listed twice; remove or rename one")
    if name.casefold().rstrip(":") in ("total", "totals", "sum", "grand total", "subtotal"):
        raise InputError(
            f"{path}: the row {name!r} looks like a spreadsheet's sum; remove it, or rename the {id_column}"
        )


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
    text = escape_formula(value)
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in ',;\t"\n\r') else text
