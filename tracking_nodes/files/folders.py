"""Files in a log folder."""

from pathlib import Path

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.files.columns import LENGTH, TIME
from tracking_nodes.files.tables import read_table

POSITION_COLUMNS = {"time": TIME.also("timestamp", "stamp", "t"), "x": LENGTH, "y": LENGTH}


def find_file(folder: Path, name: str) -> Path | None:
    """The file of that name, also in another letter case or as a spreadsheet's `.tsv` or `.txt` export."""
    if (folder / name).is_file():
        return folder / name
    try:
        present = {path.name.lower(): path for path in sorted(folder.iterdir()) if path.is_file()}
    except OSError:
        return None
    stem = Path(name).stem
    return next(
        (present[each] for each in (name, f"{stem}.tsv", f"{stem}.txt", f"{name}.txt") if each in present), None
    )


def read_true_positions(folder: Path, health: Health) -> Array:
    """Rows of time, x, y from the folder's `truth.csv`; none without it."""
    if (file := find_file(folder, "truth.csv")) is None:
        return np.empty((0, 3))
    table = read_table(file, POSITION_COLUMNS, health=health)
    return np.column_stack([table[name] for name in POSITION_COLUMNS])
