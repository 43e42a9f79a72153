"""Kinds of replay: an estimator over a log. A method offers one with two modules.

Its `reports.log_kind` has `KIND`, a `LogKind`, and imports little, since every replay imports every one of them.
Its `reports.replay` is imported only when it is needed, and has:

- `defaults`, its settings;
- `FILES`, the names of what it writes besides the report;
- `replay(log, values, smooth)`, which returns a report with `FILES` attached. `values` are the
  settings that the user gave, already checked against `defaults`.

A log that holds several kinds is replayed as the one that `kind:=` names. Without that it is the first that declares
all the settings given, with a `preferred` one ahead of the others, and the report names the rest. A bag
with none of the types goes to the `preferred` kind, which reads any radio's own type or says what the bag holds.
"""

import importlib
import shlex
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from tracking_nodes.core.discovery import find_parts
from tracking_nodes.core.errors import InputError, unknown
from tracking_nodes.core.settings import declarations
from tracking_nodes.files.bags import Bag, is_bag
from tracking_nodes.files.folders import find_file, likely_files, unknown_files
from tracking_nodes.files.naming import Names, pasteable
from tracking_nodes.files.unused import listed


@dataclass(frozen=True)
class LogKind:
    """`table` marks a log folder as of this kind, and `ros_types` a bag. `holds` is true for its other folders.

    `marking_settings` name further measurements, so with one of them a folder of no kind is of this one.
    """

    name: str
    module: str
    table: str
    ros_types: tuple[str, ...]
    preferred: bool = False
    holds: Callable[[Path], object] = lambda folder: False
    marking_settings: tuple[str, ...] = ()

    def load(self) -> ModuleType:
        return importlib.import_module(self.module)


def log_kinds() -> dict[str, LogKind]:
    found = (importlib.import_module(module).KIND for module in find_parts("reports.log_kind"))
    return {kind.name: kind for kind in sorted(found, key=lambda kind: not kind.preferred)}


def kinds() -> dict[str, ModuleType]:
    """The module that replays each kind."""
    return {name: kind.load() for name, kind in log_kinds().items()}


def choose_kind(log: Path, requested: str, given: Mapping[str, Any]) -> tuple[ModuleType, list[str]]:
    """The module that replays `log`, and the names of the other kinds that it holds."""
    known = log_kinds()
    if requested:
        if requested.strip().lower() not in known:
            raise unknown("kind", requested, known)
        return known[requested.strip().lower()].load(), []
    held = _kinds_in(log, known, given)
    fallback = [name for name in known if is_bag(log) and known[name].preferred]
    fitting = (name for name in held + fallback if set(given) <= set(declarations(known[name].load().defaults)))
    chosen = next(fitting, held[0])
    return known[chosen].load(), [name for name in held if name != chosen]


def _kinds_in(log: Path, known: Mapping[str, LogKind], given: Mapping[str, Any]) -> list[str]:
    tables = " or ".join(kind.table for kind in known.values())
    names = Names.parse(str(given.get("names", "")))
    named = [name for name, kind in known.items() if names.file(Path(kind.table).stem)]
    if named and log.exists():
        return named
    if is_bag(log, *(kind.table for kind in known.values())):
        with Bag(log) as bag:
            held = [name for name, kind in known.items() if bag.topics_of(*kind.ros_types)]
        return held or list(known)[:1]
    if log.is_dir():
        held = [name for name, kind in known.items() if find_file(log, kind.table)]
        held.sort(key=lambda name: not find_file(log, known[name].table, aliases=False))
        held = held or [name for name, kind in known.items() if kind.holds(log) or given.keys() & kind.marking_settings]
        if not held and not names.file("tdoa") and unknown_files(log):  # its reader proposes which file is which
            held = [name for name, kind in known.items() if Path(kind.table).stem in likely_files(log)][:1]
        held = held or (list(known)[:1] if unknown_files(log) else [])
        present = listed(sorted(each.name for each in log.iterdir())) or "nothing"
        inner = [each for each in sorted(log.iterdir()) if (each / "metadata.yaml").is_file()]
        problem = f"holds no bag file and no {tables}; " + (
            f"did you mean {inner[0]}?" if inner else f"it holds {present}"
        )
    else:
        held = []
        problem = "is neither a bag nor a folder" if log.exists() else "does not exist"
        problem += f"; give a bag, or a folder that holds {tables}"
        if log.is_file():
            problem += f". If it holds ranges, give {shlex.quote(str(log.parent))} names:=ranges={pasteable(log.name)}"
    if not held:
        raise InputError(f"{log} {problem}")
    return held
