"""Users' own code, named in a setting as `module:name` or `file.py:name`."""

import importlib
import importlib.util
import sys
from pathlib import Path
from typing import Any

from tracking_nodes.core.errors import InputError


def is_plugin(name: str) -> bool:
    return ":" in name


def anchored_plugin(name: str, folder: Path) -> str:
    """The name with its file's path made absolute; any other name as it is."""
    source, _, member = name.rpartition(":")
    return f"{(folder / source).resolve()}:{member}" if is_plugin(name) and source.endswith(".py") else name


def load_plugin(reference: str) -> Any:
    """The object that `reference` names. This runs the module, as an import does."""
    source, _, name = reference.rpartition(":")
    try:
        module = _load_file(Path(source).resolve()) if source.endswith(".py") else importlib.import_module(source)
        return getattr(module, name)
    except (ImportError, OSError, AttributeError, SyntaxError, ValueError) as error:
        raise InputError(f"cannot load {reference!r}: {error}; write it as module:name or file.py:name") from None


def _load_file(path: Path) -> Any:
    key = "tracking_nodes_plugin_" + "".join(letter if letter.isalnum() else "_" for letter in str(path))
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
