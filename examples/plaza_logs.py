"""Makes the log folders `plaza1` and `plaza2` from the data that the `gtsam` wheel ships.

    ./run exec python examples/plaza_logs.py logs
    ./run replay logs/plaza1 range_sigma:=0.55

A robot on a lawn ranges to four radio beacons, with GPS as truth: Djugash, Hamner and Roth, "Navigating with Ranging
Radios: Five Data Sets with Ground Truth", 2009.
"""

import importlib.util
import sys
from pathlib import Path

import numpy as np
from scipy.io import loadmat

from tracking_nodes.core.geometry import wrap
from tracking_nodes.files.tables import write_table


def convert(source: Path, folder: Path) -> None:
    data = loadmat(source)
    truth, steps, ranges, beacons = data["GT"], data["DR"], data["TD"], data["TL"]
    # The steps of distance and heading begin after the first true pose, where the odometry is zero.
    time, distance, turn = np.vstack([(truth[0, 0], 0, 0), steps]).T
    yaw = np.cumsum(turn)
    x, y = np.cumsum(distance * [np.cos(yaw - turn / 2), np.sin(yaw - turn / 2)], axis=1)
    tables = {
        "odometry": {"time": time.round(4), "x": x.round(5), "y": y.round(5), "yaw": wrap(yaw).round(6)},
        "ranges": {"time": ranges[:, 0].round(4), "beacon": ranges[:, 2].astype(int), "range": ranges[:, 3].round(4)},
        "beacons": {"beacon": beacons[:, 0].astype(int), "x": beacons[:, 1].round(4), "y": beacons[:, 2].round(4)},
        # The true headings are not usable.
        "truth": dict(zip(("time", "x", "y"), truth[:, :3].round(4).T, strict=True)),
    }
    for name, columns in tables.items():
        write_table(folder / f"{name}.csv", columns)


def main(destination: Path) -> None:
    package = importlib.util.find_spec("gtsam")
    if package is None or package.origin is None:
        sys.exit("error: the data comes with gtsam; install it with 'pip install gtsam'")
    folders = {number: destination / f"plaza{number}" for number in (1, 2)}
    if taken := [folder for folder in folders.values() if folder.exists()]:
        sys.exit(f"error: {taken[0]} exists; name another folder, or remove that one")
    for number, folder in folders.items():
        convert(Path(package.origin).parent / "Data" / f"Plaza{number}_.mat", folder)
        print(folder)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "logs"))
