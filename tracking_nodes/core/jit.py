"""numba's compiler, with a cache that cannot go stale, and typed records for compiled code."""

import inspect
import re
import typing
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, ClassVar, TypeVar

import numba
import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.linking import linked_njit, loading_cfunc, loading_njit

F = TypeVar("F", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from tracking_nodes\.([\w.]+) import (\([^)]*|.*)", re.MULTILINE)
NO_ALLOCATION: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
"""Options for code that makes no arrays: without reference counting it compiles and runs faster."""


@cache
def _imports(file: Path) -> list[Path]:
    found = []
    for module, names in _IMPORT.findall(file.read_text(encoding="utf-8")):
        path = _PACKAGE.joinpath(*module.split("."))
        found += [path.with_suffix(".py"), *(path / f"{name}.py" for name in re.findall(r"\w+", names))]
    return [each for each in found if each.is_file()]


@cache
def _digest(file: Path) -> int:
    """Of a module and of all that it imports from this package, directly or not."""
    sources = [file]
    for source in sources:
        sources += [each for each in dict.fromkeys(_imports(source)) if each not in sources]
    return zlib.crc32(b"".join(source.read_bytes() for source in sources))


def _versioned(function: F) -> F:
    """Put the digest of a function's sources into the name under which numba caches it.

    numba watches one file only, so it would miss a changed callee, and fail on a type that an upgrade has renamed.
    """
    function.__qualname__ += f"_{_digest(Path(inspect.getfile(function))):08x}"
    return function


def cached_njit(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Like `numba.njit(cache=True)`, but compiled anew when a module that the function's own imports has changed."""
    return lambda function: loading_njit(_versioned(function), **options)


def callback(function: Callable[..., Any], signature: Any) -> Any:
    """Compile a function that makes no arrays, to be called by its `address`. Only this package's are cached."""
    if function.__module__.startswith("tracking_nodes."):
        return loading_cfunc(_versioned(function), signature, **NO_ALLOCATION)
    return numba.cfunc(signature, **NO_ALLOCATION)(function)


def kernel(function: F) -> F:
    """Compile a function that makes no arrays, for Python to call. It releases the GIL."""
    return cached_njit(nogil=True, no_cfunc_wrapper=True, **NO_ALLOCATION)(function)


def inner(function: F) -> F:
    """Compile a function that makes no arrays, for compiled code alone. Python must call its `py_func` instead."""
    return linked_njit(function, **NO_ALLOCATION)


def shaped(*shape: int, of: Any = float) -> Any:
    """Declare a field of a `Struct` as an array of floats, or of another `Struct`."""
    return np.dtype((getattr(of, "dtype", of), shape))


class Struct:
    """Declares a NumPy record by annotations, so that mypy checks the compiled code that uses it.

    The class is never instantiated: `zeros` makes records, and compiled code reads their fields as attributes.
    """

    dtype: ClassVar[np.dtype]

    def __init_subclass__(cls) -> None:
        hints = {name: hint for name, hint in typing.get_type_hints(cls).items() if name != "dtype"}
        fields = [(name, getattr(cls, name, getattr(hint, "dtype", hint))) for name, hint in hints.items()]
        cls.dtype = np.dtype(fields, align=True)

    @classmethod
    def zeros(cls, count: int = 1) -> Array:
        return np.zeros(count, cls.dtype)


def bound_to_types(function: Any, *examples: Any) -> Callable[..., Any]:
    """A kernel without numba's check of its arguments, which must have exactly the examples' types."""
    signature = tuple(numba.typeof(each) for each in examples)
    function.compile(signature)
    return function.overloads[signature].entry_point
