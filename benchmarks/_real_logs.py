"""The real logs that the localization benchmarks share. docs/data.md names their sources."""

import contextlib
import io
import runpy
import sys
import tarfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from tracking_nodes.localization.batch import ordered_runs, run_filter
from tracking_nodes.localization.reports.drive import Drive, read_drive
from tracking_nodes.localization.reports.scores import error_figures, errors_of
from tracking_nodes.localization.smoothing.smoother import smooth

ROOT = Path(__file__).resolve().parents[1]
_DATA = ROOT.parent / "shared" / "data"
UWB_SIGMA, PLAZA_SIGMA, _MRCLAM_SIGMA = 0.1, 0.55, 0.12


def _is_present(path: Path) -> bool:
    if not path.exists():
        print(f"{path.name} is left out, since it is not in {path.parent}", file=sys.stderr)
    return path.exists()


def plaza(folder: Path) -> dict[str, Drive]:
    with contextlib.redirect_stdout(io.StringIO()):
        runpy.run_path(str(ROOT / "examples" / "plaza_logs.py"))["main"](folder)
    return {name: read_drive(folder / name, {"range_sigma": PLAZA_SIGMA}) for name in ("plaza1", "plaza2")}


def uwb(folder: Path) -> dict[str, Drive]:
    if _is_present(archive := _DATA / "uwb.tar.xz"):
        with tarfile.open(archive) as logs:
            logs.extractall(folder, filter="data")
    found = sorted(path.parent for path in folder.rglob("ranges.csv"))
    return {log.name: read_drive(log, {"range_sigma": UWB_SIGMA}) for log in found}


def mrclam_ranges(folder: Path) -> dict[str, Drive]:
    """Each robot alone, without its bearings."""
    if not _is_present(source := _DATA / "MRCLAM_Dataset6"):
        return {}
    runpy.run_path(str(ROOT / "examples" / "mrclam_log.py"))["convert"](source, folder)
    for table in folder.rglob("ranges.csv"):
        table.write_text("".join(line.rpartition(",")[0] + "\n" for line in table.read_text().splitlines()))
    settings = {"range_sigma": _MRCLAM_SIGMA, "beacons": str(folder / "beacons.csv")}
    return {f"MRCLAM {log.name}": read_drive(log, settings) for log in sorted(folder.glob("robot*"))}


def estimates_of(drive: Drive, smoothed: bool = False, **settings: object) -> np.ndarray:
    drive = replace(drive, settings=drive.settings.updated(settings))
    if smoothed:
        return smooth(ordered_runs(drive.events, drive.settings)[0], drive.settings, drive.beacon_map).estimates
    return run_filter(drive.events, drive.settings, drive.beacon_map).estimates


def score(drive: Drive, estimates: np.ndarray) -> tuple[float, float]:
    """The RMSE, and the share of the truth inside the 95% ellipse."""
    figures = error_figures(errors_of(estimates, drive.log.truth))
    return figures["rmse_m"], figures["inside_95_ellipse"]
