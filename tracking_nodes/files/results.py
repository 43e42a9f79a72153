"""Where a command's results go, and how they are written: all of them whole, or none."""

import itertools
import os
import shutil
import tempfile
from collections.abc import Callable, Mapping
from contextlib import suppress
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


def write_results(folder: Path, files: Mapping[str, Callable[[Path], object]]) -> None:
    """Call each file's function with a path to write to, and move the files into `folder` once all are on the disk.

    A function may write a folder of files. After a failure or Ctrl-C the folder is as it was, so that the same
    command can be run again.
    """
    missing = [each for each in (folder, *folder.parents) if not each.exists()]
    target, staging, moved = folder, None, list[Path]()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        staging = Path(tempfile.mkdtemp(prefix=".unfinished-", dir=folder))
        for name, write in files.items():
            target = folder / name
            write(staging / name)
            for path in filter(Path.is_file, (staging / name, *(staging / name).rglob("*"))):
                with path.open("rb") as file:
                    os.fsync(file.fileno())  # some file systems report a full disk only now
        for name in files:
            target = folder / name
            moved.append((staging / name).replace(target))
        moved, missing = [], []
    except OSError as error:
        raise InputError(
            f"cannot write {target}: {error.strerror or error}. None of {', '.join(files)} was saved; free some space "
            "or choose another folder with --out, and run the command again"
        ) from None
    finally:
        if staging is not None:
            shutil.rmtree(staging, ignore_errors=True)
        with suppress(OSError):
            for path in moved:
                shutil.rmtree(path) if path.is_dir() else path.unlink()
            for path in missing:
                path.rmdir()
