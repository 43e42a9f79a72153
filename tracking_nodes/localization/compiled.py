"""How this package's loops are compiled. None of them allocates, so reference counting is switched off."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_SOURCES = ("state", "multilateration", "kalman", "bank", "recovery", "steps", "journal")
_DIGEST = zlib.crc32(b"".join(Path(__file__).with_name(f"{name}.py").read_bytes() for name in _SOURCES))


def inner(function: Callable[..., Any]) -> Any:
    """Compile a function for other compiled functions. Python must call its `py_func` instead."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def entry(function: Callable[..., Any]) -> Any:
    """Compile a function for Python to call, and keep it on disk."""
    # numba's cache watches only the function's own file; the name makes it notice a change in its callees.
    function.__qualname__ += f"_{_DIGEST:08x}"
    return numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
