"""Users' own code, named in a setting as `module:name` or `file.py:name`."""

import importlib
import importlib.util
import itertools
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

from tracking_nodes.core.errors import InputError

_GIVEN: WeakValueDictionary[str, Any] = WeakValueDictionary()
_USED_BY_A_RUN: set[str] = set()


def is_plugin(name: str) -> bool:
    return ":" in name


def anchored_plugin(name: str, folder: Path) -> str:
    """The name with its file's path made absolute; any other name as it is."""
    source, _, member = name.rpartition(":")
    return f"{(folder / source).resolve()}:{member}" if is_plugin(name) and source.endswith(".py") else name


def load_plugin(reference: str) -> Any:
    """The object that `reference` names. This runs the module, as an import does."""
    source, _, name = reference.rpartition(":")
    if (given := _GIVEN.get(reference)) is not None:
        return given
    try:
        module = _load_file(Path(source).resolve()) if source.endswith(".py") else importlib.import_module(source)
        return getattr(module, name)
    except (ImportError, OSError, AttributeError, SyntaxError, ValueError) as error:
        raise InputError(f"cannot load {reference!r}: {error}; write it as module:name or file.py:name") from None


def reference_to(code: Any) -> str:
    """A name by which `load_plugin` finds a class or a function, in this process and for as long as that lives."""
    name = getattr(code, "__name__", type(code).__name__).strip("<>")
    references = (f"python:{name}{number if number > 1 else ''}" for number in itertools.count(1))
    return next(each for each in references if _GIVEN.setdefault(each, code) is code)


def begin_run(references: Iterable[str]) -> None:
    """Have those files run anew that an earlier run has used, so that nothing in their globals carries over."""
    sources = (each.rpartition(":")[0] for each in references)
    for key in {_module_name(Path(source).resolve()) for source in sources if source.endswith(".py")}:
        if key in _USED_BY_A_RUN:
            sys.modules.pop(key, None)
        _USED_BY_A_RUN.add(key)


def _module_name(path: Path) -> str:
    return "tracking_nodes_plugin_" + "".join(letter if letter.isalnum() else "_" for letter in str(path))


def _load_file(path: Path) -> Any:
    key = _module_name(path)
    if key not in sys.modules:
        spec = importlib.util.spec_from_file_location(key, path)
        assert spec is not None and spec.loader is not None
        sys.modules[key] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(sys.modules[key])
        except BaseException:
            del sys.modules[key]
            raise
    return sys.modules[key]
