"""Trajectories in the TUM format, which evo reads."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike


def write_tum(path: Path, poses: ArrayLike) -> None:
    """Write rows of (time, x, y[, yaw]) as `time x y z qx qy qz qw`.

    Times keep every digit, so an epoch time reads back as the same number. An unknown yaw is written as zero.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    rows = np.asarray(poses, dtype=float)
    with path.open("w", encoding="ascii") as file:
        if rows.size:
            half = np.nan_to_num(rows[:, 3]) / 2 if rows.shape[1] > 3 else np.zeros(len(rows))
            for time, x, y, z, w in np.column_stack([rows[:, :3], np.sin(half), np.cos(half)]).tolist():
                stamp = repr(time)
                if "e" in stamp:
                    stamp = np.format_float_positional(time, trim="0")
                file.write(f"{stamp} {x:.6f} {y:.6f} 0 0 0 {z:.9f} {w:.9f}\n")
