"""The pose filter beside filterpy and the smoother beside GTSAM, on the Plaza logs that the `gtsam` wheel ships."""

import runpy
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import Result, best_time
from benchmarks._real_logs import PLAZA_SIGMA, ROOT, plaza
from tracking_nodes.localization.batch import ordered_runs, run_filter
from tracking_nodes.localization.events import path_of
from tracking_nodes.localization.models.priors import WHEEL_LEVELS
from tracking_nodes.localization.reports.drive import Drive, read_drive
from tracking_nodes.localization.reports.scores import truth_at
from tracking_nodes.localization.smoothing.smoother import smooth
from tracking_nodes.localization.tuning import search, split
from tracking_nodes.reports.accuracy import root_mean_square
from tracking_nodes.runtime.trials import Trials

_peers = runpy.run_path(str(ROOT / "test" / "support" / "peers.py"))
_GTSAM_SIGMAS = [(along, along, turn) for along in (0.01, 0.03) for turn in (0.0003, 0.001, 0.003)]


def measure() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        drives = [read_drive(log.path, log.settings) for log in plaza(Path(folder))]
    yield from _filter(drives[0])
    for drive in drives:
        yield from _smoother(drive)
    pieces, _ = split(drives[:1])
    tuning = best_time(lambda: search(pieces, drives[0].settings, False, Trials("", 200), 0), 1)
    yield Result("200 trials of tune on plaza1", tuning, "s", "playing the log once", np.ptp(drives[0].events["time"]))


def _rmse(drive: Drive, path: np.ndarray) -> float:
    covered, true = truth_at(drive.log.truth, path[:, 0])
    return root_mean_square(np.hypot(*(path[covered, 1:3] - true[:, :2]).T))


def _filter(drive: Drive) -> Iterator[Result]:
    events, settings, beacon_map = drive.events, drive.settings, drive.beacon_map
    start = smooth(events, settings, beacon_map).estimates["pose"][0]
    ours = best_time(lambda: run_filter(events, settings, beacon_map))
    what = "plaza1 through the pose filter, in one call"
    rmse = _rmse(drive, path_of(run_filter(events, settings, beacon_map).estimates))
    for peer, levels in (("IMM over the same 7 modes", [*WHEEL_LEVELS, None]), ("EKF for one mode", WHEEL_LEVELS[1:2])):
        call = partial(_peers["filterpy_path"], events, settings, beacon_map, start, levels)
        yield Result(what, ours, "s", f"filterpy's {peer}", best_time(call, 1))
        yield Result("Its RMSE", rmse, "m", "that one's, given the start", _rmse(drive, call()))

    longer = np.tile(events, 10)
    longer["time"] += 2000 * np.arange(10).repeat(len(events))
    tenfold = best_time(lambda: run_filter(longer, settings, beacon_map), 3)
    yield Result("A log ten times as long", tenfold, "s", "12 times the short one", 12 * ours)


def _smoother(drive: Drive) -> Iterator[Result]:
    given = ordered_runs(drive.events, drive.settings)[0], drive.settings, drive.beacon_map
    run, smoothed = run_filter(*given), smooth(*given)

    def with_gtsam(sigmas: tuple[float, ...]) -> np.ndarray:
        guess = path_of(run.estimates)
        return _peers["gtsam_path"](drive.events, drive.beacon_map, guess, PLAZA_SIGMA, smoothed.calibration, sigmas)

    error, sigmas = min((_rmse(drive, with_gtsam(each)), each) for each in _GTSAM_SIGMAS)
    peer = "GTSAM, given our range calibration; best of six settings"
    yield Result(f"{drive.log.name} smoothed: RMSE", _rmse(drive, path_of(smoothed.estimates)), "m", peer, error)
    calls = partial(smooth, *given), partial(with_gtsam, sigmas), partial(run_filter, *given)
    ours, theirs, filtering = map(best_time, calls)
    what = f"{drive.log.name} smoothed: time, with the filter's run"
    yield Result(what, ours, "s", "GTSAM, that one setting, given the filter's path", theirs)
    yield Result(what, ours, "s", "the same, with the filter's run", theirs + filtering)
