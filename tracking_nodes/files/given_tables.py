"""Tables that a Python program gives, read as a log folder's files are: with their aliases, units and checks."""

import csv
import io
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.files.folders import LogFolder
from tracking_nodes.files.naming import Names
from tracking_nodes.files.text import ArrayTable, TextFile

R = TypeVar("R")

_NOWHERE = Path("<tables>")
_SAMPLED_ROWS = 30
_X_COLUMN = re.compile(r"x([_ (\[].*)?", re.IGNORECASE)
_FORMS = "give a file's path, a DataFrame, or a dict of arrays by their columns' names"


@dataclass(frozen=True)
class GivenLog:
    """Stands for a log folder. Each table, under a name such as `ranges`, is a path or holds its columns."""

    tables: Mapping[str, Any]


class GivenFolder(LogFolder):
    def __init__(self, log: GivenLog, health: Health, names: Names | None = None) -> None:
        super().__init__(_NOWHERE, health, names)
        self._tables = log.tables

    def _located(self, name: str) -> Path | None:
        if (table := self._tables.get(stem := Path(name).stem)) is None:
            return None
        return Path(table).expanduser() if isinstance(table, str | os.PathLike) else self.path / stem

    def load(self, file: Path) -> TextFile:
        return as_table(file.name, self._tables[file.name]) if file.parent == self.path else super().load(file)

    def read(self, name: str, reader: Callable[[TextFile], R], lenient: bool = False) -> R | None:
        """What was given is meant, so its faults are refused."""
        return None if (file := self.find(name)) is None else self.read_as(name, file, reader)


def as_table(name: str, table: Any) -> ArrayTable:
    """The header and some rows as text, by which the columns are found, and the columns as they are."""
    columns = {str(title): _plain(values) for title, values in _columns_of(name, table).items()}
    if not columns or any(values.ndim != 1 for values in columns.values()):
        raise InputError(f"{name} has no columns, or one that is no flat list; {_FORMS}")
    if len(lengths := {len(values) for values in columns.values()}) > 1:
        sizes = ", ".join(f"{title} {len(values)}" for title, values in columns.items())
        raise InputError(f"the columns of {name} differ in length ({sizes}); give each a value for every row")
    text, step = io.StringIO(), lengths.pop() // _SAMPLED_ROWS + 1
    rows = zip(*(values[::step].tolist() for values in columns.values()), strict=True)
    csv.writer(text, lineterminator="\n").writerows([list(columns), *rows])
    return ArrayTable(name, text.getvalue(), arrays=tuple(columns.values()))


def _columns_of(name: str, table: Any) -> Mapping[Any, Any]:
    if isinstance(table, Mapping):
        return _points(name, table) or table
    if isinstance(table, np.ndarray) and table.dtype.names:
        return {title: table[title] for title in table.dtype.names}
    if getattr(getattr(table, "index", None), "name", None) not in (None, *getattr(table, "columns", ())):
        table = table.reset_index()  # such as a DataFrame that is indexed by time
    if not hasattr(table, "columns"):
        raise InputError(f"{name} is of the type {type(table).__name__}, whose columns have no names; {_FORMS}")
    return {title: table[title] for title in table.columns}


def _points(name: str, table: Mapping[Any, Any]) -> dict[str, Any]:
    """The columns of a map that is written as `{NAME: (x, y, z)}`; empty for any other table."""
    if name not in ("beacons", "tags") or any(_X_COLUMN.fullmatch(str(key)) for key in table):
        return {}
    try:
        places = np.array(list(table.values()), float)
    except (TypeError, ValueError):
        return {}
    fits = places.ndim == 2 and places.shape[1] in (2, 3)
    return {name.removesuffix("s"): list(table), **dict(zip("xyz", places.T, strict=False))} if fits else {}


def _plain(values: Any) -> Array:
    """Dates and durations become seconds."""
    try:
        array = np.asarray(values)
    except ValueError:  # lists of several lengths
        return np.empty((0, 0))
    if array.dtype.kind == "M":
        array = array - np.datetime64(0, "s")
    return array / np.timedelta64(1, "s") if array.dtype.kind == "m" else array
