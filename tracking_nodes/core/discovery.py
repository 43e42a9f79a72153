"""Nodes, scenario builders, commands and the like are found by their files' names, so there are no lists to keep."""

import pkgutil
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]


def public_modules(folder: Path) -> list[str]:
    """The names of a folder's modules and packages that do not begin with an underscore."""
    return sorted(found.name for found in pkgutil.iter_modules([str(folder)]) if not found.name.startswith("_"))


@cache
def find_modules(part: str) -> dict[str, str]:
    """The full names of the modules in every `tracking_nodes/*/PART/`, by their short names. Nothing is imported."""
    found: dict[str, str] = {}
    for folder in sorted(_PACKAGE.glob(f"*/{part}")):
        for name in public_modules(folder):
            if name in found:
                raise ImportError(f"{folder / name}.py has the name of {found[name]}; rename one of them")
            found[name] = f"{_PACKAGE.name}.{folder.parent.name}.{part}.{name}"
    return dict(sorted(found.items()))


@cache
def find_parts(part: str) -> list[str]:
    """The full names of every `tracking_nodes.*.PART`, module or package, such as `reports.replay`."""
    *folders, name = part.split(".")
    owners = (owner for owner in public_modules(_PACKAGE) if name in public_modules(_PACKAGE.joinpath(owner, *folders)))
    return [f"{_PACKAGE.name}.{owner}.{part}" for owner in owners]
