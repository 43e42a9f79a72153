"""Finds a table's header among title rows, and its delimiter."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from tracking_nodes.core.errors import InputError
from tracking_nodes.files.columns import Column, Header, is_units_row
from tracking_nodes.files.text import TextFile

HEADER_WITHIN_LINES = 100
_LONGEST_HEADER = 1_000_000
_DELIMITERS = (",", ";", "\t", "|", " ")
_LINE = re.compile(r"[^\n]*\n|[^\n]+")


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
    """The first line that names all `required` columns. With `names`, the file has no header and these stand for it."""
    if not file.text or file.text.isspace():
        raise InputError(f"it is empty; it needs the columns {', '.join(required)}")
    if names is not None:
        return _without_header(file.text, names)

    def missing(head: TableHeader) -> list[str]:
        return [name for name, column in required.items() if not head.header.candidates(name, column)]

    tried = []
    for number, start, line in _first_lines(file.text):
        delimiters = [each for each in _DELIMITERS if len(split(line, each)) > 1] or [","]
        heads = [TableHeader(Header(split(line, each)), each, start + len(line), number + 1) for each in delimiters]
        head = min(heads, key=lambda each: (len(missing(each)), each.delimiter == " ", -len(each.header.cells)))
        # A title such as "time and range of each beacon" names the columns too, but no rows fit it.
        if not missing(head) and _rows_follow(file.text, head):
            return head if all(each.is_text for each in required.values()) else _with_units_row(file.text, head)
        tried.append(head)
    best = min(
        tried, key=lambda each: (len(missing(each)), each.delimiter == " "), default=TableHeader(Header([]), ",")
    )
    if missing(best):
        shown = ", ".join(repr(cell[:30]) for cell in best.header.cells[:8])
        raise InputError(
            f"no column is called {' or '.join(map(repr, missing(best)))} (line {best.lines_before} has {shown}); "
            f"it needs a header row with {', '.join(required)}"
        )
    return best


def _with_units_row(text: str, head: TableHeader) -> TableHeader:
    line = next(lines_of(text, head.start), "")
    if not is_units_row(units := split(line, head.delimiter)):
        return head
    return TableHeader(Header(head.header.cells, units), head.delimiter, head.start + len(line), head.lines_before + 1)


def _without_header(text: str, names: Sequence[str]) -> TableHeader:
    for number, start, line in _first_lines(text):
        # Commas come after the delimiters that go with decimal commas.
        for delimiter in (";", "\t", "|", ",", " "):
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


def _rows_follow(text: str, head: TableHeader) -> bool:
    following = [line for _, _, line in _first_lines(text[head.start : head.start + 50_000])][:5]
    return not following or any(len(split(line, head.delimiter)) == len(head.header.cells) for line in following)
