"""Files in a log folder."""

import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import numpy as np

from tracking_nodes.core.errors import InputError, unknown
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.files.aliases import FILE_ALIASES
from tracking_nodes.files.columns import ANGLE, LENGTH, TIME, Table, squash
from tracking_nodes.files.header_cells import Header
from tracking_nodes.files.naming import Names, Unnamed, likeness, pasteable, without_unit
from tracking_nodes.files.nested_records import in_any_form
from tracking_nodes.files.plausibility import check_log
from tracking_nodes.files.tables import header_with, read_table
from tracking_nodes.files.text import TextFile, decode, load
from tracking_nodes.files.unused import listed, warn_unused

R = TypeVar("R")

POSITION_COLUMNS = {"time": TIME, "x": LENGTH, "y": LENGTH}
POSE_EXTRAS = {"z": LENGTH, "yaw": ANGLE}

_SUFFIXES = ("csv", "tsv", "txt", "csv.txt", "tum", "tum.txt", "dat")
_OTHER_SUFFIXES = ("jsonl", "ndjson", "json", "log")
"""Such a file may as well be something else, like one under an alias."""
_NO_DATA = re.compile(r"\..*|(readme|licen[cs]e|notes).*|.*\.md|thumbs\.db|desktop\.ini", re.IGNORECASE)
_NO_TABLE = re.compile(r".*\.(png|jpe?g|pgm|svg|pdf|html|py|m|sh|zip|mcap|db3|bag|msg)|metadata\.yaml", re.IGNORECASE)
_TIMED = ("ranges", "tdoa", "odometry", "imu", "bearings", "detections", "truth")
_TABLES = (*FILE_ALIASES, "tdoa", "baselines", "poses")
_MAPS = ("beacons", "tags", "sensors")
_HEADER_BYTES, _MOST_TITLES = 100_000, 100


def find_file(folder: Path, name: str, aliases: bool = True) -> Path | None:
    """The file of that name or of an alias, in any letter case and with any suffix that a table may have."""
    if (folder / name).is_file():
        return folder / name
    try:
        files = [path for path in sorted(folder.iterdir()) if path.is_file()]
    except OSError:
        return None
    present = {(squash(path.name.partition(".")[0]), path.name.partition(".")[2].lower()): path for path in files}
    stem = Path(name).stem
    stems = [squash(each) for each in (stem, *(FILE_ALIASES.get(stem, ()) if aliases else ()))]
    suffixes = (*_SUFFIXES, "yaml", "yml") if stem == "beacons" else _SUFFIXES
    keys = [(each, end) for ends in (suffixes, _OTHER_SUFFIXES * aliases) for each in stems for end in ends]
    return next((present[key] for key in keys if key in present), None)


def likely_files(folder: Path) -> dict[str, Path]:
    """For each table that a folder lacks, the unknown file whose name is most like it, such as `uwb_data_3.csv`."""
    found = {table: find_file(folder, f"{table}.csv") for table in FILE_ALIASES}
    likely: dict[str, Path] = {}
    for file in unknown_files(folder):
        scores = {table: likeness(file.stem, (table, *FILE_ALIASES[table])) for table in found if not found[table]}
        if any(scores.values()):
            # `uwb_odom` is odometry: nearly any file of a radio's log may be called after the radio.
            table = max(scores, key=lambda each: (bool(scores[each]), each != "ranges", scores[each]))
            likely.setdefault(table, file)
    return likely


def unknown_files(folder: Path) -> list[Path]:
    """Those that may be tables, but have no table's name."""
    known = {find_file(folder, f"{table}.csv") for table in _TABLES}
    files = (each for each in sorted(folder.iterdir()) if each.is_file() and each not in known)
    return [each for each in files if not (_NO_DATA.fullmatch(each.name) or _NO_TABLE.fullmatch(each.name))]


class LogFolder:
    """Hands out a folder's files, and names those that nobody asked for."""

    def __init__(self, path: Path, health: Health, names: Names | None = None) -> None:
        self.path, self.health, self.names = path, health, names or Names()
        self._used: set[Path] = set()
        self._asked: set[str] = set()

    def use(self, file: Path) -> Path:
        """Note that a file is read, such as one that a setting names."""
        self._used.add(file.resolve())
        return file

    def note_use(self, *tables: str) -> None:
        """Note that these tables are read from somewhere else, such as a bag."""
        self._asked.update(tables)

    def find(self, name: str) -> Path | None:
        self._asked.add(Path(name).stem)
        file = self._located(name)
        return file and self.use(file)

    def _located(self, name: str) -> Path | None:
        if not (given := self.names.file(Path(name).stem)):
            file = find_file(self.path, name)
            return None if file and pasteable(file.name) in map(pasteable, self._named_files()) else file
        alike = (each for each in sorted(self.path.glob("*")) if pasteable(each.name) == given)
        if file := next(
            (
                each
                for each in (self.path / given, *alike, Path(given).expanduser(), self.path.parent / given)
                if each.is_file()
            ),
            None,
        ):
            return file
        raise unknown(f"file in {self.path}:", given, (each.name for each in self.path.glob("*") if each.is_file()))

    def _named_files(self) -> list[str]:
        return [value for key, value in self.names.entries if "." not in key]

    def load(self, file: Path) -> TextFile:
        return load(file)

    def read_as(self, name: str, file: Path, reader: Callable[[TextFile], R]) -> R:
        """Read any file as the table `name`, with the columns that the user has named."""
        table = Path(name).stem
        self._asked.add(table)
        columns = self.names.columns(table)
        if table in _TIMED and not any(without_unit(each)[0] == "time" for each in columns):
            columns |= self._shared_time(table)
        text = replace(self.load(self.use(file)), table=table, columns=columns)
        return in_any_form(text, reader, self.health) if table not in _MAPS else reader(text)

    def read(self, name: str, reader: Callable[[TextFile], R], lenient: bool = False) -> R | None:
        """An optional file. One under an alias may be something else, so its faults only warn, as with `lenient`."""
        if (file := self.find(name)) is None:
            return None
        try:
            return self.read_as(name, file, reader)
        except InputError as problem:
            is_named = Path(name).stem in self.names.tables()
            if is_named or (not lenient and file == find_file(self.path, name, aliases=False)):
                raise
            entries = problem.entries if isinstance(problem, Unnamed) else {}
            proposal = f". To read it as it is, check and give {self.names.plus(entries)}" * bool(entries)
            self.health.warn(f"unused {file.name}", f"not used as {name}: {problem}{proposal}")
            return None

    def require(self, name: str, reader: Callable[[TextFile], R]) -> R:
        if (file := self.find(name)) is None:
            raise self.lacks(name)
        return self.read_as(name, file, reader)

    def lacks(self, name: str) -> Unnamed:
        """The refusal of a folder without this table. It proposes the files that may be it, and the log's others."""
        likely, table = self.likely(), Path(name).stem
        if rest := [each for each in unknown_files(self.path) if pasteable(each.name) not in likely.values()]:
            likely.setdefault(table, pasteable(max(rest, key=lambda each: each.stat().st_size).name))
        held = listed(sorted(each.name for each in self.path.iterdir())) or "nothing"
        return Unnamed(f"{self.path} holds neither a bag nor {name}, but {held}", likely if table in likely else {})

    def likely(self) -> dict[str, str]:
        """The entries of `names` for the files that look like a table which is missing."""
        files = likely_files(self.path).items()
        unused = ((table, file) for table, file in files if file.resolve() not in self._used)
        return {table: pasteable(file.name) for table, file in unused if not self.names.file(table)}

    def _shared_time(self, table: str) -> dict[str, str]:
        """Of a table's several columns of time, the one that more of the other tables have than its usual one."""
        own = self._time_titles.get(table, [])
        shares = Counter(squash(title) for titles in self._time_titles.values() for title in titles)
        best = max(own, key=lambda title: shares[squash(title)], default="")
        return {"time": best} if own and best != own[0] else {}

    @cached_property
    def _time_titles(self) -> dict[str, list[str]]:
        """Each table's headers of a time, the usual one first. A header's stamp, or a time in two parts, is certain."""
        titles = {}
        for table in _TIMED:
            with suppress(InputError, OSError):
                if file := self._located(f"{table}.csv"):
                    with file.open("rb") as opened:
                        head = header_with(decode(opened.read(_HEADER_BYTES), file.name), {"time": TIME})
                    if head and not (usual := head.header.candidates("time", TIME)[0]).parts:
                        cells = [head.header.cells[usual.index], *head.header.cells[:_MOST_TITLES]]
                        if "header" not in cells[0].lower():
                            found = (cell for cell in cells if Header([cell]).candidates("time", TIME))
                            titles[table] = list(dict.fromkeys(found))
        return titles

    def truth(self) -> dict[str, Table]:
        """The true poses under their file's name; empty without them."""

        def read(file: TextFile) -> dict[str, Table]:
            return {self.name_of("truth.csv"): read_table(file, POSITION_COLUMNS, POSE_EXTRAS, health=self.health)}

        return self.read("truth.csv", read) or {}

    def name_of(self, name: str) -> str:
        """What this folder calls a table's file."""
        return (self._located(name) or Path(name)).name

    def true_positions(self, measured: dict[str, Table]) -> Array:
        """Rows of time, x, y, none without a truth. It is checked together with the `measured` tables, by file name."""
        truth = self.truth()
        check_log(measured | truth, self.health)
        rows = [np.column_stack([table[name] for name in POSITION_COLUMNS]) for table in truth.values()]
        return rows[0] if rows else np.empty((0, 3))

    def warn_of_the_rest(self) -> None:
        files = (each for each in sorted(self.path.iterdir()) if each.is_file() and each.resolve() not in self._used)
        names = (each.name for each in files if not _NO_DATA.fullmatch(each.name))
        likely = {table: file for table, file in self.likely().items() if table in self._asked}
        remedy = f"if it is so, give {self.names.plus(likely)}" if likely else "names:=TABLE=FILE says what one is"
        warn_unused(self.health, f"files in {self.path.resolve().name}", names, remedy)
        if misspelt := sorted(self.names.tables() - {*self._asked, *_TABLES}):
            raise unknown("table in names:", misspelt[0], self._asked)
        warn_unused(self.health, "tables in names", sorted(self.names.tables() - self._asked))
