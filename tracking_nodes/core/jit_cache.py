"""Compiled code runs also where numba cannot keep it, as on a read-only or full disk."""

import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

_NO_FOLDER = "no locator available"
"""Ends numba's error when it may write neither beside the sources nor into the user's cache."""
_unwritable: set[str] = set()


def cached_if_possible(cached: Callable[[], Any], uncached: Callable[[], Any], folder: str) -> Any:
    """What `cached` compiles, or else `uncached`, with one warning. `folder` is where the function's source is."""
    try:
        compiled = cached()
    except (RuntimeError, OSError) as error:
        if isinstance(error, RuntimeError) and _NO_FOLDER not in str(error):
            raise
        _warn(folder, getattr(error, "strerror", "") or "neither it nor the user's cache may be written")
        return uncached()
    with suppress(AttributeError):  # numba offers no documented way, so another version may lack this
        _survive_saving(compiled._cache)
    return compiled


def _survive_saving(store: Any) -> None:
    save, folder = store.save_overload, store.cache_path

    def save_if_possible(signature: Any, result: Any) -> None:
        try:
            save(signature, result)
        except OSError as error:
            _warn(folder, error.strerror or str(error))

    store.save_overload = save_if_possible


def _warn(folder: str, cause: str) -> None:
    if not _unwritable:
        problem = f"compiled code cannot be kept in {folder} ({cause}), so every start compiles it again"
        print(f"warning: {problem}; set NUMBA_CACHE_DIR to a writable folder with free space", file=sys.stderr)
    _unwritable.add(folder)
