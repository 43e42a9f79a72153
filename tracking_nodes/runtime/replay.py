"""Kinds of replay: an estimator over a log. Each method's `reports.replay` is one kind, and has:

- `KIND`, its name, and `defaults`, its settings;
- `TABLE`, the file that marks a log folder as its kind, and `ROS_TYPES`, the message types that mark a bag;
- optionally `holds(folder)`, which is true for other folders of its kind;
- `FILES`, the names of what it writes besides the report;
- `replay(log, values, smooth)`, which returns a report with `FILES` attached. `values` are the
  settings that the user gave, already checked against `defaults`.

A log that holds several kinds is replayed as the one that `kind:=` names. Without that it is the first that declares
all the settings given, with a `PREFERRED` one ahead of the others, and the report names the rest. A bag
with none of the types goes to the `PREFERRED` kind, which reads any radio's own type or says what the bag holds.
"""

import importlib
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

from tracking_nodes.core.discovery import find_parts
from tracking_nodes.core.errors import InputError, unknown
from tracking_nodes.core.settings import declarations
from tracking_nodes.files.bags import Bag, is_bag
from tracking_nodes.files.folders import find_file
from tracking_nodes.files.unused import listed


def kinds() -> dict[str, ModuleType]:
    modules = map(importlib.import_module, find_parts("reports.replay"))
    return {module.KIND: module for module in sorted(modules, key=lambda each: not getattr(each, "PREFERRED", False))}


def choose_kind(log: Path, requested: str, given: Mapping[str, Any]) -> tuple[ModuleType, list[str]]:
    """The module that replays `log`, and the names of the other kinds that it holds."""
    known = kinds()
    if requested:
        if requested.strip().lower() not in known:
            raise unknown("kind", requested, known)
        return known[requested.strip().lower()], []
    held = _kinds_in(log, known)
    fallback = [name for name in known if is_bag(log) and getattr(known[name], "PREFERRED", False)]
    chosen = next((name for name in held + fallback if set(given) <= set(declarations(known[name].defaults))), held[0])
    return known[chosen], [name for name in held if name != chosen]


def _kinds_in(log: Path, known: Mapping[str, ModuleType]) -> list[str]:
    tables = " or ".join(module.TABLE for module in known.values())
    if is_bag(log, *(module.TABLE for module in known.values())):
        with Bag(log) as bag:
            held = [name for name, module in known.items() if bag.topics_of(*module.ROS_TYPES)]
        return held or list(known)[:1]
    if log.is_dir():
        held = [name for name, module in known.items() if find_file(log, module.TABLE)]
        held.sort(key=lambda name: not find_file(log, known[name].TABLE, aliases=False))
        held = held or [name for name, module in known.items() if hasattr(module, "holds") and module.holds(log)]
        present = listed(sorted(each.name for each in log.iterdir())) or "nothing"
        inner = [each for each in sorted(log.iterdir()) if (each / "metadata.yaml").is_file()]
        problem = f"holds no bag file and no {tables}; " + (
            f"did you mean {inner[0]}?" if inner else f"it holds {present}"
        )
    else:
        held = []
        problem = "is neither a bag nor a folder" if log.exists() else "does not exist"
        problem += f"; give a bag, or a folder that holds {tables}"
    if not held:
        raise InputError(f"{log} {problem}")
    return held
