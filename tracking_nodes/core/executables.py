"""The shipped nodes. Each is the one component in a file under a `nodes` folder, and has that file's name."""

import importlib
from typing import Any

from tracking_nodes.core.component import Component
from tracking_nodes.core.discovery import find_modules
from tracking_nodes.core.errors import InputError, unknown
from tracking_nodes.core.plugins import is_plugin, load_plugin
from tracking_nodes.core.settings import declarations


def executables() -> list[str]:
    return list(find_modules("nodes"))


def component_class(executable: str) -> type[Component[Any]]:
    """The component of a shipped executable, or a user's own, named as `file.py:Class`."""
    if is_plugin(executable):
        found = load_plugin(executable)
        if not (isinstance(found, type) and issubclass(found, Component)):
            raise InputError(f"{executable!r} is no node; name a subclass of tracking_nodes.core.component.Component")
        return found
    if executable not in executables():
        raise unknown("node", executable, executables())
    module = importlib.import_module(find_modules("nodes")[executable])
    classes = (each for each in vars(module).values() if isinstance(each, type) and issubclass(each, Component))
    return next(each for each in classes if each.__module__ == module.__name__)


def any_node_declares(setting: str) -> bool:
    """Whether a name in a parameter file for all nodes (`/**`) can be meant for another node."""
    return any(setting in declarations(component_class(name).defaults) for name in executables())
