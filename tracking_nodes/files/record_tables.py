"""Records in YAML or JSON as a table, so that they get a table's aliases, units and checks."""

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.health import Health
from tracking_nodes.files.aliases import FILE_ALIASES
from tracking_nodes.files.columns import LENGTH, squash
from tracking_nodes.files.header_cells import Header
from tracking_nodes.files.naming import without_unit
from tracking_nodes.files.text import TextFile
from tracking_nodes.files.unused import warn_unused
from tracking_nodes.files.yaml_files import read_yaml_document

Record = dict[str, Any]
_POINT_NAMES = ("position", "pos", "xyz", "location", "coordinates", "coords", "translation", "point")
_UNIT_NAMES = ("unit", "units")
_SETTING = re.compile(r"(.*[\W_])?(size|dimensions|bounds|settings|config)|room|arena|offset", re.IGNORECASE)
"""Such an entry may have an x and a y, and is still no beacon."""
_NO_POINT = "no point"
_NUMBER = r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)"
_POINT_AS_TEXT = re.compile(rf"(?![-+]?\d+,\d+$)[\[(]? *{_NUMBER}[ ,;]+{_NUMBER}(?:[ ,;]+{_NUMBER})? *[\])]?")
"""But not a number with a decimal comma."""


def table_of(name: str, records: Sequence[Mapping[str, Any]]) -> TextFile:
    text = io.StringIO()
    writer = csv.DictWriter(text, list({key: None for record in records for key in record}), lineterminator="\n")
    writer.writeheader()
    writer.writerows(records)
    return TextFile(name, text.getvalue())


def is_point_name(key: str) -> bool:
    """Whether a field such as `position` or `true_pos` holds x, y and z."""
    return re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", key.strip())[-1].lower() in _POINT_NAMES


def table_of_points(file: TextFile, what: str, health: Health) -> TextFile:
    """The named points of a YAML file, at any depth. Of several lists, it is the one called like `what`."""
    groups = dict(_groups(_with_lists(read_yaml_document(file)), what, "", ""))
    names = [squash(name).removesuffix("s") for name in (what, *FILE_ALIASES.get(f"{what}s", ()))]
    fitting = [path for path in groups if any(name in squash(path.rpartition("/")[2]) for name in names)] or groups
    # A lone point, such as an origin, does not rival a list.
    fitting = [path for path in fitting if sum(_NO_POINT not in each for each in groups[path]) > 1] or fitting
    if len(fitting) != 1:
        problem = f"several lists of points ({', '.join(fitting)})" if groups else "no named points in a known form"
        raise InputError(f"{file.name} holds {problem}; write '{what}s:' and under it a line 'NAME: [x, y, z]' each")
    records = groups[next(iter(fitting))]
    others = [each[_NO_POINT] for each in records if _NO_POINT in each]
    warn_unused(health, f"entries of {Path(file.name).name}", others, "they have no position")
    table = table_of(f"{file.name}, read as a table", [each for each in records if _NO_POINT not in each])
    return replace(file, name=table.name, text=table.text)


def _with_lists(content: Any) -> Any:
    """Text such as "0.5, 2, 2.4" as a list."""
    if isinstance(content, dict):
        return {key: _with_lists(value) for key, value in content.items()}
    if isinstance(content, list):
        return [_with_lists(each) for each in content]
    found = _POINT_AS_TEXT.fullmatch(content.strip()) if isinstance(content, str) else None
    return [each for each in found.groups() if each] if found else content


def _groups(content: Any, what: str, path: str, unit: str) -> Iterator[tuple[str, list[Record]]]:
    """Each list or mapping of points, with its path. A `unit` holds for all that is beside and below it."""
    if isinstance(content, dict):
        unit = next((str(content[key]) for key in _UNIT_NAMES if key in content), unit)
        entries = [(str(key), value) for key, value in content.items() if isinstance(value, dict | list)]
        if records := _zipped(dict(entries), what):
            yield f"{path}/{what}s", [_with_unit(_flat(record), unit) for record in records]
            return
        entries = [(key, value) for key, value in entries if not _lists_names(key)]
    else:
        entries = [("", value) for value in content] if isinstance(content, list) else []
    records = [_flat(value if isinstance(value, dict) else {"position": value}) for _, value in entries]
    is_point = [
        bool(Header(list(record)).candidates("x", LENGTH)) and not _SETTING.fullmatch(key)
        for (key, _), record in zip(entries, records, strict=True)
    ]
    # In a mapping, one point among other things is a setting, such as `origin`, and so is a block among points.
    if sum(is_point) > 1 or (any(is_point) and (len(records) == 1 or not isinstance(content, dict))):
        named = []
        for (key, value), record, point in zip(entries, records, is_point, strict=True):
            if key and not point and (_SETTING.fullmatch(key) or not _is_broken_point(value)):
                named.append({_NO_POINT: key})
            else:
                named.append(_with_unit(record if not key or _has_name(record) else {what: key, **record}, unit))
        yield path, named
    for (key, value), point in zip(entries, is_point, strict=True):
        if key and not point:
            yield from _groups(value, what, f"{path}/{key}", unit)


def _is_broken_point(value: Any) -> bool:
    if isinstance(value, list):
        return len(value) < 2 and all(isinstance(each, int | float) for each in value)
    return any(key in ("y", "z") or is_point_name(without_unit(str(key))[0]) for key in value)


def _lists_names(key: str) -> bool:
    return bool(re.search(r"(^|_)(ids?|names)(_list)?$", key.lower()))


def _has_name(record: Record) -> bool:
    return any(key.lower().endswith("id") and "frame" not in key.lower() for key in record)


def _zipped(entries: Record, what: str) -> list[Record]:
    """Records from a list of names beside lists of coordinates, as ROS 2's parameters must have them."""
    lists = {key: value for key, value in entries.items() if isinstance(value, list) and value}
    key = next((key for key in lists if _lists_names(key)), None)
    names = lists.pop(key) if key else []
    if not names or all(str(name) in entries for name in names):
        return []
    columns: dict[str, list[Any]] = {what: names}
    for key, values in lists.items():
        last = key.rpartition("_")[2].removesuffix("s")
        if any(name in key.lower() for name in _POINT_NAMES) and last not in ("x", "y", "z"):
            width = len(values) // len(names)
            values = [values[at : at + width] for at in range(0, len(values), width)] if width > 1 else values
            last = f"position_{last}" if last in LENGTH.units else "position"
        if len(values) == len(names):
            columns[last if last in ("x", "y", "z") or last.startswith("position") else key] = values
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)] * (len(columns) > 1)


def _flat(record: Mapping[Any, Any]) -> Record:
    """A point's list or mapping becomes its x, y and z, which keep a unit as in `position_mm`."""
    flat: Record = {}
    for key, value in record.items():
        name, unit = without_unit(str(key))
        is_point = is_point_name(name) and not any(without_unit(each)[0] == "x" for each in flat)
        if is_point and isinstance(value, list) and len(value) in (2, 3):
            value = (
                {} if any(isinstance(each, dict | list) for each in value) else dict(zip("xyz", value, strict=False))
            )
        if (is_point or name.lower() == "pose") and isinstance(value, dict):
            flat |= {f"{axis}_{unit}" if unit else axis: each for axis, each in _flat(value).items()}
        elif not isinstance(value, dict):
            flat[str(key)] = value
    return flat


def _with_unit(record: Record, unit: str) -> Record:
    unit = next((str(record[key]) for key in _UNIT_NAMES if key in record), unit)
    return {f"{key} ({unit})" if unit and key in ("x", "y", "z") else key: value for key, value in record.items()}
