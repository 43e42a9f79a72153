"""numba's compiler, with a cache that cannot go stale."""

import inspect
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba


@cache
def _digest(folder: Path) -> int:
    return zlib.crc32(b"".join(file.read_bytes() for file in sorted(folder.glob("*.py"))))


def cached_njit(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Like `numba.njit(cache=True)`, but compiled anew when any module beside the function's own changes.

    numba watches one file only, so it would miss a changed callee, and fail on a type that an upgrade has renamed.
    """

    def decorate(function: Callable[..., Any]) -> Any:
        function.__qualname__ += f"_{_digest(Path(inspect.getfile(function)).parent):08x}"
        return numba.njit(cache=True, **options)(function)

    return decorate
