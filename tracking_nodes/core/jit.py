"""numba's compiler, with a cache that cannot go stale, and typed records for compiled code."""

import inspect
import re
import typing
import zlib
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, ClassVar, TypeVar

import numba
import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit_cache import cached_if_possible

F = TypeVar("F", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from tracking_nodes\.([\w.]+) import (\([^)]*|.*)", re.MULTILINE)
_TESTED_VERSIONS = ("0.68.",)
_RECORD_TYPES: dict[tuple[Any, ...], Any] = {}


def _tested_internals() -> Any:
    """The module of shortcuts, or None if this numba must be used in the documented, slower way."""
    if not numba.__version__.startswith(_TESTED_VERSIONS) or numba.config.DISABLE_JIT:
        return None
    try:
        from tracking_nodes.core import numba_internals
    except (ImportError, AttributeError):  # even a patch release may move them
        return None
    return numba_internals


_internals = _tested_internals()
USES_INTERNALS = _internals is not None
NO_ALLOCATION: dict[str, Any] = {"error_model": "numpy", **(_internals.NO_REFERENCE_COUNTS if _internals else {})}
"""Options for code that makes no arrays: without reference counting it compiles and runs faster."""
_KERNEL: dict[str, Any] = {"nogil": True, **NO_ALLOCATION, **(_internals.NO_C_WRAPPER if _internals else {})}


@cache
def _imports(file: Path) -> list[Path]:
    found = []
    for module, names in _IMPORT.findall(file.read_text(encoding="utf-8")):
        path = _PACKAGE.joinpath(*module.split("."))
        found += [path.with_suffix(".py"), *(path / f"{name}.py" for name in re.findall(r"\w+", names))]
    return [each for each in found if each.is_file()]


@cache
def _digest(file: Path) -> int:
    """Of a module, of all that it imports from this package, directly or not, and of the compiler's shortcuts."""
    sources = [file, Path(__file__).with_name("numba_internals.py")]
    for source in sources:
        sources += [each for each in dict.fromkeys(_imports(source)) if each not in sources]
    return zlib.crc32(b"".join(source.read_bytes() for source in sources))


def _versioned(function: F) -> F:
    """Put the digest of a function's sources into the name under which numba caches it.

    numba watches one file only, so it would miss a changed callee, and fail on a type that an upgrade has renamed.
    Nor does it tell apart code that was compiled with other options.
    """
    function.__qualname__ += f"_{_digest(Path(inspect.getfile(function))):08x}{'' if _internals else '_plain'}"
    return function


def cached_njit(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Like `numba.njit(cache=True)`, but compiled anew when a module that the function's own imports has changed."""
    make = _internals.loading_njit if _internals else _documented_njit
    return lambda function: _cached(function, partial(make, **options), numba.njit(**options))


def _documented_njit(function: Callable[..., Any], **options: Any) -> Any:
    return numba.njit(cache=True, **options)(function)


def _cached(function: Callable[..., Any], cached: Callable[[Any], Any], uncached: Callable[[Any], Any]) -> Any:
    folder = str(Path(inspect.getfile(function)).with_name("__pycache__"))
    return cached_if_possible(partial(cached, _versioned(function)), partial(uncached, function), folder)


def callback(function: Callable[..., Any], signature: Any) -> Any:
    """Compile a function that makes no arrays, to be called by its `address`. Only this package's are cached."""
    uncached = numba.cfunc(signature, **NO_ALLOCATION)
    if not function.__module__.startswith("tracking_nodes."):
        return uncached(function)
    if _internals:
        return _cached(function, partial(_internals.loading_cfunc, signature=signature, **NO_ALLOCATION), uncached)
    return _cached(function, numba.cfunc(signature, cache=True, **NO_ALLOCATION), uncached)


def kernel(function: F) -> F:
    """Compile a function that makes no arrays, for Python to call. It releases the GIL."""
    return cached_njit(**_KERNEL)(function)


def inner(function: F) -> F:
    """Compile a function that makes no arrays, for compiled code alone. Python must call its `py_func` instead."""
    if _internals:
        return _internals.linked_njit(function, **NO_ALLOCATION)
    return numba.njit(**NO_ALLOCATION)(function)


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
    """A kernel, compiled now, for arguments of exactly the examples' types. They may go unchecked, to save time."""
    signature = tuple(map(_type_of, examples))
    return _internals.entry_point(function, signature) if _internals else _compiled_for(function, signature)


def _type_of(example: Any) -> Any:
    """That of an array of large records takes numba milliseconds to find, and each new filter would ask again."""
    if not (isinstance(example, np.ndarray) and example.dtype.names):
        return numba.typeof(example)
    flags = example.flags
    key = example.dtype, example.ndim, flags.c_contiguous, flags.f_contiguous, flags.writeable
    if key not in _RECORD_TYPES:
        _RECORD_TYPES[key] = numba.typeof(example)
    return _RECORD_TYPES[key]


@cache
def _compiled_for(function: Any, signature: tuple[Any, ...]) -> Callable[..., Any]:
    make = (numba.njit([signature], cache=cached, **_KERNEL) for cached in (True, False))
    cached, uncached = (partial(each, function.py_func) for each in make)
    return cached_if_possible(cached, uncached, str(_PACKAGE))
