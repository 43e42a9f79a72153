"""A team's cost for each robot as it grows; and, given a copy of MRCLAM (docs/data.md), its speed and accuracy."""

import runpy
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import Result
from tracking_nodes.localization.events import path_of
from tracking_nodes.localization.reports.scores import errors_of, truth_at
from tracking_nodes.localization.reports.team import run_team, team_in
from tracking_nodes.reports.accuracy import root_mean_square

sys.path.append(str(Path(__file__).parents[1] / "test"))
_support = runpy.run_module("support.teams")
_GTSAM_SIGMAS = ((0.01, 0.003, 0.01), (0.01, 0.003, 0.03), (0.02, 0.01, 0.03))


def measure() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        yield from _growth(Path(folder))
        if _support["MRCLAM"].is_dir():
            yield from _mrclam(_support["convert_mrclam"](_support["MRCLAM"], Path(folder, "mrclam")))
        else:
            print(f"MRCLAM is left out, since there is no {_support['MRCLAM']}", file=sys.stderr)


def _cpu_time(call: Callable[[], Any]) -> tuple[float, Any]:
    start, result = time.process_time(), call()
    return time.process_time() - start, result


def _growth(folder: Path) -> Iterator[Result]:
    settings, replayed, live = _support["SETTINGS"], {}, {}
    for robots in (5, 20):
        log = _support["write_team"](folder / str(robots), robots, seconds=60)
        replay = partial(run_team, log, team_in(log, settings), settings)
        replayed[robots] = min(_cpu_time(replay)[0] for _ in range(3)) / robots
        live[robots] = _cpu_time(partial(_support["play_live"], log, **settings))[0] / robots
    yield Result("A minute's replay, for each of 20 robots", replayed[20], "s", "twice that of 5", 2 * replayed[5])
    yield Result("The same through the nodes, without DDS", live[20], "s", "twice that of 5", 2 * live[5])


def _mrclam(log: Path) -> Iterator[Result]:
    settings = _support["MRCLAM_SETTINGS"]
    seconds, (drives, robots, run) = _cpu_time(lambda: run_team(log, team_in(log, settings), settings))
    length = max(np.ptp(drive.events["time"]) for drive in drives.values())
    yield Result("MRCLAM 6, read and filtered alone and together", seconds, "s", "a hundredth of the log", length / 100)

    truths = [drive.log.truth for drive in drives.values()]
    seconds, smoothed = _cpu_time(lambda: [run.smoothed(index) for index in range(len(drives))])
    ours = float(np.mean([errors_of(*each).rmse for each in zip(smoothed, truths, strict=True)]))
    found = [robot.alone.estimator.calibration() for robot in robots.values()]
    calibrations = [{name: value for name, (value, _) in each.items()} for each in found]
    fit = partial(_support["gtsam_paths"], drives, [path_of(each) for each in run.estimates], calibrations)
    fits = [_cpu_time(partial(fit, sigmas)) for sigmas in _GTSAM_SIGMAS]
    peer, peer_seconds = min((float(np.mean(list(map(_rmse, paths, truths)))), taken) for taken, paths in fits)
    yield Result("Its mean RMSE, smoothed", ours, "m", "GTSAM with our calibration, best of three settings", peer)
    yield Result("Smoothing it", seconds, "s", "GTSAM, with building its graph", peer_seconds)


def _rmse(path: np.ndarray, truth: np.ndarray) -> float:
    covered, true = truth_at(truth, path[:, 0])
    return root_mean_square(np.hypot(*(path[covered, 1:3] - true[:, :2]).T))
