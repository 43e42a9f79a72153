"""JSON Lines, JSON and tables with lists in their cells, as plain tables."""

import ast
import json
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.health import Health
from tracking_nodes.files.columns import is_units_row, squash
from tracking_nodes.files.naming import without_unit
from tracking_nodes.files.record_tables import Record, is_point_name, table_of
from tracking_nodes.files.table_header import DELIMITERS, HEADER_WITHIN_LINES, lines_of, split
from tracking_nodes.files.text import TextFile
from tracking_nodes.files.yaml_files import DEEPEST, JSON_LIMIT, read_json

R = TypeVar("R")

_JSON_START = re.compile(r'\s*(\[\s*\{|\{\s*")')
_NEXT_RECORD = re.compile(r"^\{", re.MULTILINE)
_BETWEEN_RECORDS = re.compile(r"[\s,]*")
_NAMES = re.compile(r"(^|[\W_])(id|name|anchor|beacon|bssid|mac|addr|address|sensor)(e?s)?([\W_]list)?$", re.IGNORECASE)
_LIKE_A_VALUE = re.compile(r"rang|dist|rss|level", re.IGNORECASE)
_PLURAL = re.compile(r"(?<=ss)es$|(?<![si])s$|(?<=rssi)s$|[\W_]list$", re.IGNORECASE)
_INNER = r"[\[({][^\[\](){}\n]*[\])}]"
_BRACKETED = re.compile(rf"[\[({{](?:[^\[\](){{}}\n]|{_INNER})*[\])}}]")
_WRAPPED = re.compile(r"np\.\w+\(([^()]*)\)|array\((?:'\w', )?(\[[^()]*\])[^()]*\)")
_ITEM = r"[-+]?(?=[\w.]{0,40}\d)[\w.]{1,40}(?:(?<=[eE])[-+]\d+)?"
_BARE_LIST = re.compile(rf"{_ITEM}(?:(?: *[;|,] *| +){_ITEM})+[;|,]?")
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+")
_LONGEST_CELL = 100_000
_MOST_CELLS = 20_000_000


def in_any_form(file: TextFile, read: Callable[[TextFile], R], health: Health) -> R:
    """What `read` makes of a table, of JSON records, or of a table that is refused until its lists are unpacked."""
    if is_json(file):
        return read(records_as_table(file, json_records(file, health)))
    try:
        return read(file)
    except InputError:
        if len(file.text) > JSON_LIMIT or not (records := _records_with_lists(file, health)):
            raise
    return read(records_as_table(file, records))


def is_json(file: TextFile) -> bool:
    return bool(_JSON_START.match(file.text))


def json_records(file: TextFile, health: Health) -> list[Record]:
    """Those of a list, of the longest list in an object, or of objects that follow each other, as in JSON Lines."""
    if len(file.text) <= JSON_LIMIT and file.text.lstrip()[0] == "{" and len(_NEXT_RECORD.findall(file.text)) > 1:
        return list(_successive(file, health))
    content = read_json(file)
    if isinstance(content, dict):
        lists = {key: value for key, value in content.items() if isinstance(value, list)}
        longest = max(lists.values(), key=len, default=[])
        if not all(isinstance(each, dict) for each in longest):  # a list for each column
            columns = {key: value for key, value in lists.items() if len(value) == len(longest)}
            return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        content = longest or [content]
    health.count(f"bad rows in {Path(file.name).name}", sum(not isinstance(each, dict) for each in content))
    return [each for each in content if isinstance(each, dict)]


def _successive(file: TextFile, health: Health) -> Iterator[Record]:
    """A record that is garbled or cut off is skipped, up to the next line that begins one."""
    text, decoder, good, bad = file.text, json.JSONDecoder(), 0, list[int]()
    at = text.index("{")
    while at < len(text):
        following = _NEXT_RECORD.search(text, at + 1)
        end = following.start() if following else len(text)
        try:
            record, length = decoder.raw_decode(text[at:end])
        except (ValueError, RecursionError):
            record = None
        if isinstance(record, dict):
            good, gap = good + 1, _BETWEEN_RECORDS.match(text, at + length)
            at = gap.end() if gap else end
            yield record
        else:
            bad.append(at)
            at = end
    if bad:
        name, line = Path(file.name).name, text.count("\n", 0, bad[0]) + 1
        if len(bad) > good:
            raise InputError(f"{file.name}: line {line} and most others are not valid JSON; it takes double quotes")
        health.count(f"bad rows in {name}", len(bad))
        health.warn(
            f"bad records {name}", f"{name}: skipped {len(bad)} records that are not valid JSON, from line {line}"
        )


def records_as_table(file: TextFile, records: list[Record]) -> TextFile:
    """A nested field's column is called by its path. A list of readings gives a row for each."""
    rows = [row for record in records for row in _rows(record)]
    if len(rows) * len({key for row in rows for key in row}) > _MOST_CELLS:
        raise InputError(f"{file.name} unpacks past the limit of {_MOST_CELLS:,} cells; split it")
    return replace(file, name=f"{file.name}, read as a table", text=table_of(file.name, rows).text)


def _rows(record: Record) -> list[Record]:
    flat = _flattened(record)
    lists = {key: value for key, value in flat.items() if isinstance(value, list)}
    for name, items in lists.items():
        if (
            items
            and all(isinstance(each, list | tuple) and len(each) == 2 for each in items)
            and not is_point_name(name)
        ):
            value = name if _LIKE_A_VALUE.search(name) else "value"
            lists[name] = [{"id": first, _singular(value): second} for first, second in items]
    rest = {key: value for key, value in flat.items() if key not in lists}
    if key := next((key for key, value in lists.items() if value and all(isinstance(x, dict) for x in value)), None):
        # The record's own id is not that of its readings.
        rest = {"record id" if name == "id" else name: value for name, value in rest.items()}
        return [rest | _flattened(each, f"{key}.") for each in lists[key]]
    if key := next((key for key in lists if _NAMES.search(key)), None):
        count = len(lists[key])
        columns = {
            _singular(name): value if len(value) == count else [str(value)] * count for name, value in lists.items()
        }
        return [rest | _flattened(dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)]
    for key, values in lists.items():
        name, unit = without_unit(key)
        rest |= {f"{name.strip()}{index}" + (f" ({unit})" if unit else ""): each for index, each in enumerate(values)}
    return [rest]


def _flattened(record: dict[Any, Any], prefix: str = "", depth: int = 0) -> Record:
    flat: Record = {}
    for key, value in record.items():
        name, unit = without_unit(str(key))
        if is_point_name(name) and isinstance(value, list) and len(value) in (2, 3) and not isinstance(value[0], list):
            axes = zip("xyz", value, strict=False)
            flat |= {f"{prefix}{name.strip()}.{axis}" + (f" ({unit})" if unit else ""): each for axis, each in axes}
        elif isinstance(value, dict) and depth < DEEPEST:
            flat |= _flattened(value, f"{prefix}{key}.", depth + 1)
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def _singular(key: str) -> str:
    name, unit = without_unit(key)
    return _PLURAL.sub("", name.strip()) + (f" ({unit})" if unit else "")


def _records_with_lists(file: TextFile, health: Health) -> list[Record]:
    """The rows of a table that has lists in its first ones; none of any other. Its header is the line above them."""
    lines = [line.strip("\n") for line in lines_of(file.text) if line.strip(" \t\n,;|")]
    for number, line in enumerate(lines[:HEADER_WITHIN_LINES]):
        for delimiter in DELIMITERS:
            titles, first = [each.strip() for each in split(line.lstrip("#% "), delimiter)], number + 1
            if len(titles) < 2 or _is_row(line, delimiter):
                continue
            if is_units_row(units := split("".join(lines[first : first + 1]), delimiter)) and len(units) == len(titles):
                stated = (unit.strip(" []()") if squash(unit) else "" for unit in units)
                titles = [f"{title} ({unit})" if unit else title for title, unit in zip(titles, stated, strict=True)]
                first += 1
            sample = [_cells(row, delimiter) for row in lines[first : first + 5]]
            fitting = [row for row in sample if len(row) == len(titles)]
            if any(not isinstance(each, str) for row in fitting for each in row) and _is_row(lines[first], delimiter):
                rows = [_cells(row, delimiter) for row in lines[first:] if not row.startswith("# ")]
                health.count(f"bad rows in {Path(file.name).name}", sum(len(row) != len(titles) for row in rows))
                return [dict(zip(titles, row, strict=True)) for row in rows if len(row) == len(titles)]
    return []


def _is_row(line: str, delimiter: str) -> bool:
    """Whether a cell is a number or a list, as none of a header's is."""
    return any(not isinstance(each, str) or re.fullmatch(r"[-+]?[\d.,:]+", each) for each in _cells(line, delimiter))


def _cells(line: str, delimiter: str) -> list[Any]:
    """Brackets hold a cell together, with or without quotes."""
    plain = _WRAPPED.sub(lambda found: found[1] or found[2] or "", line[:_LONGEST_CELL])
    masked = _BRACKETED.sub(lambda found: found[0].replace(delimiter, "\ue000"), plain)
    return [_value(cell.replace("\ue000", delimiter).strip()) for cell in split(masked, delimiter)]


def _value(cell: str) -> Any:
    """A list or a mapping, as Python, JSON, NumPy or MATLAB print it; any other cell stays text."""
    bracketed = bool(_BRACKETED.fullmatch(cell))
    if bracketed and re.search(r"""['"]|.[\[({]""", cell):
        for parse in (json.loads, ast.literal_eval):
            with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
                return list(value) if isinstance(value := parse(cell), tuple) else value
    if not bracketed and (not _BARE_LIST.fullmatch(cell) or _DECIMAL_COMMA.fullmatch(cell)):
        return cell
    inside = cell[1:-1] if bracketed else cell
    items = [each for each in re.split(r"[\s,;|]+", re.sub(r"\s*([:=])\s*", r"\1", inside)) if each]
    if cell[0] == "{" and all(re.search("[:=]", each) for each in items):
        return dict(re.split("[:=](?=[^:=]*$)", each) for each in items)
    return items
