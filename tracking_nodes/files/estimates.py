"""`estimate.csv`: a replay's estimates, with their velocities and covariances."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from tracking_nodes.core.records import Track

COLUMNS = ("time", "x", "y", "z", "yaw", "vx", "vy", "var_x", "cov_xy", "var_y", "var_yaw")
_ROW = "%r" + ",%.6f" * 6 + ",%.9g" * 4 + "\n"


def write_estimate_table(path: Path, rows: ArrayLike) -> None:
    """Rows of `COLUMNS`, in seconds, metres and radians. Times keep every digit, and what is NaN stays empty."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="ascii") as file:
        file.write(",".join(COLUMNS) + "\n")
        file.writelines((_ROW % tuple(row)).replace("nan", "") for row in np.asarray(rows, float).tolist())


def write_tracks(path: Path, tracks: Iterable[Track]) -> None:
    """A target has no height and no heading."""
    rows = [
        (each.time, each.x, each.y, np.nan, np.nan, each.vx, each.vy, *each.covariance[(0, 0, 1), (0, 1, 1)], np.nan)
        for each in tracks
    ]
    write_estimate_table(path, rows)
