"""Nodes, layouts, commands and the like are found by their files' names, so there are no lists to keep."""

import pkgutil
import sys
from types import ModuleType


def public_modules(package: ModuleType | str) -> list[str]:
    """The names of a package's modules that do not begin with an underscore."""
    path = (sys.modules[package] if isinstance(package, str) else package).__path__
    return sorted(found.name for found in pkgutil.iter_modules(path) if not found.name.startswith("_"))
