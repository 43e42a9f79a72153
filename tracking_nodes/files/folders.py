"""Files in a log folder."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.files.aliases import FILE_ALIASES
from tracking_nodes.files.columns import ANGLE, LENGTH, TIME, Table, squash
from tracking_nodes.files.plausibility import check_log
from tracking_nodes.files.tables import read_table
from tracking_nodes.files.unused import warn_unused

R = TypeVar("R")

POSITION_COLUMNS = {"time": TIME, "x": LENGTH, "y": LENGTH}
POSE_EXTRAS = {"z": LENGTH, "yaw": ANGLE}

_SUFFIXES = ("csv", "tsv", "txt", "csv.txt", "tum", "tum.txt", "dat")
_NO_DATA = re.compile(r"\..*|(readme|licen[cs]e|notes).*|.*\.md|thumbs\.db|desktop\.ini", re.IGNORECASE)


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
    stems = map(squash, (stem, *(FILE_ALIASES.get(stem, ()) if aliases else ())))
    suffixes = (*_SUFFIXES, "yaml", "yml") if stem == "beacons" else _SUFFIXES
    return next((present[each, suffix] for each in stems for suffix in suffixes if (each, suffix) in present), None)


class LogFolder:
    """Hands out a folder's files, and names those that nobody asked for."""

    def __init__(self, path: Path, health: Health) -> None:
        self.path, self.health = path, health
        self._used: set[Path] = set()

    def use(self, file: Path) -> Path:
        """Note that a file is read, such as one that a setting names."""
        self._used.add(file.resolve())
        return file

    def find(self, name: str) -> Path | None:
        file = find_file(self.path, name)
        return file and self.use(file)

    def read(self, name: str, reader: Callable[[Path], R], lenient: bool = False) -> R | None:
        """An optional file. One under an alias may be something else, so its faults only warn, as with `lenient`."""
        if (file := self.find(name)) is None:
            return None
        try:
            return reader(file)
        except InputError as problem:
            if not lenient and file == find_file(self.path, name, aliases=False):
                raise
            self.health.warn(f"unused {file.name}", f"not used as {name}: {problem}")
            return None

    def truth(self) -> dict[str, Table]:
        """The true poses under their file's name; empty without them."""

        def read(file: Path) -> dict[str, Table]:
            return {file.name: read_table(file, POSITION_COLUMNS, POSE_EXTRAS, health=self.health)}

        return self.read("truth.csv", read) or {}

    def true_positions(self, measured: dict[str, Table]) -> Array:
        """Rows of time, x, y, none without a truth. It is checked together with the `measured` tables, by file name."""
        truth = self.truth()
        check_log(measured | truth, self.health)
        rows = [np.column_stack([table[name] for name in POSITION_COLUMNS]) for table in truth.values()]
        return rows[0] if rows else np.empty((0, 3))

    def warn_of_the_rest(self) -> None:
        files = (each for each in sorted(self.path.iterdir()) if each.is_file() and each.resolve() not in self._used)
        names = (each.name for each in files if not _NO_DATA.fullmatch(each.name))
        warn_unused(self.health, f"files in {self.path.resolve().name}", names, "docs/files.md lists the known names")
