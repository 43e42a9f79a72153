"""Makes a team log from your own copy of one set of the UTIAS multi-robot data, MRCLAM.

    ./run exec python examples/mrclam_log.py MRCLAM_Dataset6 logs/mrclam6
    ./run replay logs/mrclam6 range_sigma:=0.15 bearing_sigma:=0.02

Five robots see each other and 15 landmarks with cameras, with motion capture as truth: Leung, Halpern, Barfoot and
Liu, "The UTIAS Multi-Robot Cooperative Localization and Mapping Dataset", 2011.
"""

import sys
from pathlib import Path

import numpy as np

from tracking_nodes.files.tables import write_table

ROBOTS = range(1, 6)


def convert(source: Path, folder: Path) -> None:
    subjects = {int(barcode): int(subject) for subject, barcode in np.loadtxt(source / "Barcodes.dat")}
    names = {code: f"robot{subject}" if subject in ROBOTS else str(subject) for code, subject in subjects.items()}
    subject, x, y = np.loadtxt(source / "Landmark_Groundtruth.dat").T[:3]
    write_table(folder / "beacons.csv", {"beacon": subject.astype(int), "x": x, "y": y})
    for robot in ROBOTS:
        commands, seen, truth = (
            np.loadtxt(source / f"Robot{robot}_{name}.dat") for name in ("Odometry", "Measurement", "Groundtruth")
        )
        seen = seen[np.isin(seen[:, 1], list(names))]  # the rest are misread barcodes
        # A command holds from its time on, and a speed in a log folder up to its time.
        v, w = np.vstack([(0, 0), commands[:-1, 1:]]).T
        beacons = [names[int(code)] for code in seen[:, 1]]
        tables = {
            "odometry": {"time": commands[:, 0], "v": v, "w": w},
            "ranges": {"time": seen[:, 0], "beacon": beacons, "range": seen[:, 2], "bearing": seen[:, 3]},
            "truth": dict(zip(("time", "x", "y", "yaw"), truth.T, strict=True)),
        }
        for name, columns in tables.items():
            write_table(folder / f"robot{robot}" / f"{name}.csv", columns)


def main(source: Path, folder: Path) -> None:
    if not (source / "Barcodes.dat").is_file():
        sys.exit(f"error: {source} has no Barcodes.dat; name the folder of one set, such as MRCLAM_Dataset6")
    if folder.exists():
        sys.exit(f"error: {folder} exists; name another folder, or remove that one")
    convert(source, folder)
    print(folder)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit("usage: mrclam_log.py MRCLAM_FOLDER NEW_LOG_FOLDER")
    main(Path(sys.argv[1]), Path(sys.argv[2]))
