"""Where a command's results go."""

import itertools
import os
from datetime import datetime
from pathlib import Path

from tracking_nodes.core.errors import InputError


def results_folder(requested: Path | None, label: str, *files: str) -> Path:
    """A folder that can take `files`, `summary.json` and `report.html` without overwriting anything.

    Without a request it is a new one under `results/`. It is checked, but not created until something is written.
    """
    if requested is None:
        stem = Path("results", f"{label}-{datetime.now():%Y%m%d-%H%M%S}")
        candidates = itertools.chain([stem], (Path(f"{stem}-{number}") for number in itertools.count(2)))
        requested = next(folder for folder in candidates if not folder.exists())
    existing = next(folder for folder in (requested, *requested.resolve().parents) if folder.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f"cannot write to {requested}: {existing} is not a writable folder; choose another with --out")
    for name in (*files, "summary.json", "report.html"):
        if (requested / name).exists():
            raise InputError(f"{requested} already holds {name}; choose another folder with --out, or remove that one")
    return requested
