"""Finds a table's header among title rows and comments, and its delimiter."""

import csv
import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.files.columns import Column, is_units_row
from tracking_nodes.files.header_cells import Header, HeaderError
from tracking_nodes.files.naming import column_number
from tracking_nodes.files.text import TextFile

HEADER_WITHIN_LINES = 100
_LONGEST_HEADER = 1_000_000
# Commas come after the delimiters that go with decimal commas.
DELIMITERS = (";", "\t", "|", ",", " ")
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_COMMENT = re.compile(r" *(#+|%+|//) *")
_UNIT_ALONE = re.compile(r"[(\[].*[)\]]")
_DECIMAL = r"(?<![\w.])\d+\.\d+(?:[eE][-+]\d+)?(?![\w.])"
_DATA = re.compile(rf"[^A-DF-Za-df-z]*$|\s*-?\d.{{0,5000}}?{_DECIMAL}|(?:[^\d\n]*{_DECIMAL}){{3}}")
_TUM = ("time", "x", "y", "z", "qx", "qy", "qz", "qw")
_ECHOED = re.compile(r"\A\d+,\d+,[A-Za-z_/,]|^---$", re.MULTILINE)


@dataclass(frozen=True)
class TableHeader:
    """`start` is where the rows begin in the text, after `lines_before` lines. A space stands for any run of blanks."""

    header: Header
    delimiter: str
    start: int = 0
    lines_before: int = 0


def lines_of(text: str, start: int = 0) -> Iterator[str]:
    """Lines with their ends, one at a time, so that a large file is not held twice."""
    return (found[0] for found in _LINE.finditer(text, start))


def split(line: str, delimiter: str) -> list[str]:
    line = line.replace("\t", " ").strip() if delimiter == " " else line
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def find_header(file: TextFile, required: Mapping[str, Column], names: Sequence[str] | None = None) -> TableHeader:
    """The first line that names all `required` columns. With `names`, the file has no header and these stand for it.

    Poses may also come without a header in the TUM format.
    """
    if not file.text or file.text.isspace():
        raise InputError(f"it is empty; it needs the columns {', '.join(required)}")
    if names is not None:
        return _without_header(file.text, names)

    def missing(head: TableHeader) -> list[str]:
        lacking = [name for name, column in required.items() if not head.header.candidates(name, column)]
        return head.header.absent or lacking

    if (numbered := _by_number(file)) and not missing(numbered):
        return numbered

    tried: list[TableHeader] = []
    for number, start, line in _first_lines(file.text):
        if tried and _DATA.match(line):
            continue
        rows = _first_rows(file.text, start + len(line))
        heads = [TableHeader(*each, start + len(line), number + 1) for each in _readings(line, rows, file.columns)]
        head = min(heads, key=lambda each: (len(missing(each)), each.delimiter == " ", -len(each.header.cells)))
        # A title such as "time and range of each beacon" names the columns too, but no rows fit it.
        if not missing(head) and _fit(rows, head.delimiter, len(head.header.cells)):
            return head if all(each.is_text for each in required.values()) else _with_units_row(file.text, head)
        tried.append(head)
    if "x" in required and _is_tum(file.text) and not missing(head := _without_header(file.text, _TUM)):
        return head
    best = numbered or min(
        tried,
        key=lambda each: (len(missing(each)), -len(each.header.guesses(required)), each.delimiter == " "),
        default=TableHeader(Header([]), ","),
    )
    if missing(best):
        raise _refusal(file.text, best, missing(best), required)
    return best


def _by_number(file: TextFile) -> TableHeader | None:
    """For a file that has no header, and whose columns the user has named by their numbers."""
    numbers = {column_number(reference): name for name, reference in file.columns.items()}
    if not numbers or 0 in numbers or not _is_mostly_digits("".join(_first_rows(file.text, 0)[:1])):
        return None
    return _without_header(file.text, [numbers.get(number, "") for number in range(1, max(numbers) + 1)])


def _is_mostly_digits(line: str) -> bool:
    return 2 * len(re.findall(r"[\d.]", line)) > len(re.findall(r"[\w.]", line))


def _readings(line: str, rows: list[str], named: Mapping[str, str]) -> Iterator[tuple[Header, str]]:
    """The ways to read a line as a header, each with the delimiter of its rows."""
    comment = _COMMENT.match(line)
    line = line[comment.end() :] if comment else line
    for own in [each for each in DELIMITERS if len(split(line, each)) > 1] or [","]:
        cells: list[str] = []
        for cell in split(line, own):
            if own == " " and cells and _UNIT_ALONE.fullmatch(cell):
                cells[-1] += cell
            else:
                cells.append(cell)
        if comment and cells[:1] == [""] and not _fit(rows, own, len(cells)):
            del cells[0]
        # numpy.savetxt writes the header as it was typed, whatever it puts between the numbers.
        delimiters = (own, *DELIMITERS) if comment and len(cells) > 1 else (own,)
        yield Header(cells, named=named), next((each for each in delimiters if _fit(rows, each, len(cells))), own)


def _refusal(text: str, best: TableHeader, missing: list[str], required: Mapping[str, Column]) -> InputError:
    needs, titles = f"it needs a header row with {', '.join(required)}", best.header.titles
    if _ECHOED.search(text[:10_000]) and not best.header.absent:
        return InputError(
            "it looks like the output of 'ros2 topic echo', which has no header row; "
            f"replay the bag itself with 'tracking replay BAG', or else {needs}"
        )
    if len(missing) == len(required) and not (best.header.absent or best.header.guesses(required)):
        if _is_mostly_digits("".join(_first_rows(text, 0)[:1])):
            return HeaderError(f"its columns have no names; {needs}, or replay the bag that it was exported from")
        needs = f"its form is unknown, and {needs}"
    shown = ", ".join(repr(cell[:30]) for cell in titles[:12])
    problem = f"no column is called {' or '.join(map(repr, missing))} (line {best.lines_before} has {shown})"
    if best.header.absent:
        return InputError(f"{problem}; correct that header in names:=")
    return HeaderError(f"{problem}; {needs}", best.header) if len(titles) > 1 else InputError(f"{problem}; {needs}")


def _is_tum(text: str) -> bool:
    """Eight numbers a row that end in a unit quaternion, with no sign of its w standing first."""
    with suppress(ValueError):
        rows = np.array([line.replace(",", " ").split() for line in _first_rows(text, 0, HEADER_WITHIN_LINES)], float)
        if rows.shape[1:] == (len(_TUM),) and math.isclose(np.median(np.sum(rows[:, 4:] ** 2, 1)), 1, abs_tol=0.02):
            rolls_only = rows[:, 4].any() and not rows[:, 5:7].any()
            return not rolls_only and not re.search(r"w\b.*x\b.*y\b.*z\b", text[:2000])
    return False


def _with_units_row(text: str, head: TableHeader) -> TableHeader:
    line = next(lines_of(text, head.start), "")
    if not is_units_row(units := split(line.removeprefix("#"), head.delimiter)):
        return head
    header = Header(head.header.titles, units, head.header.named)
    return TableHeader(header, head.delimiter, head.start + len(line), head.lines_before + 1)


def _without_header(text: str, names: Sequence[str]) -> TableHeader:
    for number, start, line in _first_lines(text):
        for delimiter in () if _COMMENT.match(line) else DELIMITERS:
            if len(cells := split(line, delimiter)) >= len(names) and any(map(str.isdigit, line)):
                return TableHeader(Header([*names, *[""] * (len(cells) - len(names))]), delimiter, start, number)
    raise InputError(f"no row has the {len(names)} columns {', '.join(names)}; check that it is the right file")


def _first_lines(text: str) -> Iterator[tuple[int, int, str]]:
    """The number from 0, the offset and the text of the first lines that are not blank."""
    start = seen = 0
    for number, line in enumerate(lines_of(text)):
        if not line.isspace():
            yield number, start, line[:_LONGEST_HEADER]
            seen += 1
        start += len(line)
        if seen == HEADER_WITHIN_LINES or start > _LONGEST_HEADER:
            return


def _first_rows(text: str, start: int, count: int = 5) -> list[str]:
    def lines() -> Iterator[str]:
        return (line for _, _, line in _first_lines(text[start : start + 50_000]))

    rows = list(itertools.islice((line for line in lines() if not _COMMENT.match(line)), count))
    return rows or list(itertools.islice(lines(), count))


def _fit(rows: list[str], delimiter: str, width: int) -> bool:
    return not rows or any(len(split(line, delimiter)) == width for line in rows)
