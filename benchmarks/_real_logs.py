"""The logs that the localization benchmarks share. docs/data.md names their sources."""

import contextlib
import io
import os
import runpy
import shutil
import sys
import tarfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from tracking_nodes.files.tables import write_positions

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("TRACKING_DATA", ROOT.parent / "shared" / "data"))
UWB_SIGMA, PLAZA_SIGMA, _MRCLAM_SIGMA = 0.1, 0.55, 0.12
_TIERS_ANCHORS = {"1": (2.69, 2.4, 0.21), "2": (3.75, 2.39, 0.21), "3": (3.77, 3.29, 0.21), "4": (2.7, 3.29, 0.21)}


@dataclass(frozen=True)
class Log:
    """A log, and the settings that `tracking replay` is given for it."""

    name: str
    path: Path
    settings: dict[str, Any] = field(default_factory=dict)


def is_present(path: Path) -> bool:
    if not path.exists():
        print(f"{path.name} is left out, since it is not in {path.parent}", file=sys.stderr)
    return path.exists()


def plaza(folder: Path) -> list[Log]:
    with contextlib.redirect_stdout(io.StringIO()):
        runpy.run_path(str(ROOT / "examples" / "plaza_logs.py"))["main"](folder)
    return [Log(name, folder / name, {"range_sigma": PLAZA_SIGMA}) for name in ("plaza1", "plaza2")]


def uwb(folder: Path, archive: str = "uwb.tar.xz") -> list[Log]:
    """Those that have a truth."""
    if is_present(DATA / archive):
        with tarfile.open(DATA / archive) as logs:
            logs.extractall(folder, filter="data")
    found = []
    for log in sorted(path.parent for path in folder.rglob("truth.csv")):
        name, settings = log.name, dict[str, Any](range_sigma=UWB_SIGMA)
        if name == "rcv2":  # its anchors stand in a line
            settings["initial_pose"] = [0.059, 0, 0]
        elif not (log / "beacons.csv").exists():  # one of a team that has a single anchor
            name, start = f"{log.parent.name} {name}", np.loadtxt(log / "truth.csv", delimiter=",", skiprows=1)[0, 1:]
            settings |= {"initial_pose": start.tolist(), "initial_pose_sigma": [0.02, 0.01]}
        if (log / "tdoa.csv").exists() or len((log / "ranges.csv").read_text().splitlines()) > 1:
            found.append(Log(name, log, settings))
    return found


def tiers_bag(folder: Path) -> list[Log]:
    if not is_present(bag := DATA / "bags" / "uwb_ranges_db3"):
        return []
    write_positions(folder / "beacons.csv", "beacon", _TIERS_ANCHORS)
    write_positions(folder / "tags.csv", "tag", {"n_5": (0, 0, 1.13)})
    settings = {"robot": "n_5", "truth_topic": "/vrpn_client_node/uwb_01/pose", "range_sigma": UWB_SIGMA}
    return [Log("tiers_bag", bag, settings | {name: str(folder / f"{name}.csv") for name in ("beacons", "tags")})]


def mrclam(folder: Path) -> list[Log]:
    """Each robot on its ranges alone, each with its bearings too, and all as a team."""
    if not is_present(source := DATA / "MRCLAM_Dataset6"):
        return []
    runpy.run_path(str(ROOT / "examples" / "mrclam_log.py"))["convert"](source, whole := folder / "whole")
    for table in shutil.copytree(whole, ranged := folder / "ranged").rglob("ranges.csv"):
        table.write_text("".join(line.rpartition(",")[0] + "\n" for line in table.read_text().splitlines()))
    sighted = {"range_sigma": 0.15, "bearing_sigma": 0.02}
    return [
        *(Log(f"mrclam {log.name} ranges", log, {"range_sigma": _MRCLAM_SIGMA}) for log in sorted(ranged.glob("rob*"))),
        *(Log(f"mrclam {log.name}", log, sighted) for log in sorted(whole.glob("rob*"))),
        Log("mrclam team", whole, sighted),
    ]


def real_logs(folder: Path) -> list[Log]:
    return [
        *plaza(folder / "plaza"),
        *uwb(folder / "uwb"),
        *uwb(folder / "more_uwb", "more_uwb.tar.xz"),
        *tiers_bag(folder / "tiers"),
        *mrclam(folder / "mrclam"),
    ]
