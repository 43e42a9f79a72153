"""What the Python API costs: `localize` beside the filter in it, and a step beside the last release's and IR-SIM's."""

import math
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas
import yaml

from benchmarks import Result
from benchmarks._real_logs import ROOT, plaza, uwb
from benchmarks._release import RELEASE, check_out, run_in
from tracking_nodes.api import localize, wrap
from tracking_nodes.localization.batch import run_filter
from tracking_nodes.localization.reports.drive import read_drive

_SEEDS = [0, 1]
_STEPS = 600


def measure() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        release = 1e6 * run_in(check_out(folder / "release"), "_stepping.py", (_SEEDS, {}))
        peer = 1e6 * _ir_sim(folder)
        for words, settings in (("", {}), (" with `review_setup=False`", {"review_setup": False})):
            ours = 1e6 * run_in(ROOT, "_stepping.py", (_SEEDS, settings))
            what = f"A step of `pursuit`{words}, {1e6 / ours:,.0f} for each CPU second"
            yield Result(what, ours, "µs", RELEASE, release)
            yield Result(what, ours, "µs", "IR-SIM, on true poses and with no guard", peer)

        for log in plaza(folder / "plaza")[0], *(log for log in uwb(folder / "uwb") if log.name == "inrol1"):
            tables = {file.stem: pandas.read_csv(file) for file in log.path.glob("*.csv")}
            drive = read_drive(log.path, log.settings)
            ours, kernel, with_summary = _least_times(
                lambda tables=tables, log=log: localize(**tables, **log.settings).table,
                partial(run_filter, drive.events, drive.settings, drive.beacon_map),
                lambda tables=tables, log=log: localize(**tables, **log.settings).summary,
            )
            what = f"`localize` of {log.name}'s DataFrames"
            yield Result(what, ours, "s", "the filter, on finished events", kernel)
            yield Result(f"{what}, with its summary", with_summary, "s", "the filter", kernel)


def _least_times(*calls: Callable[[], object]) -> list[float]:
    """Seconds of CPU, the least of three interleaved rounds."""

    def timed(call: Callable[[], object]) -> float:
        started = time.process_time()
        call()
        return time.process_time() - started

    return np.min([[timed(call) for call in calls] for _ in range(3)], axis=0).tolist()


def _ir_sim(folder: Path) -> float:
    """The same room, starts and motions: one robot on a circle, and classical pursuit of it from Python."""
    import irsim

    robot = {"kinematics": {"name": "diff"}, "shape": {"name": "circle", "radius": 0.31}, "vel_max": [0.5, 1.5]}
    scene = {
        "world": {"width": 8, "height": 6, "offset": [-4, -3], "step_time": 0.1},
        "robot": [robot | {"state": start, "vel_min": [-0.5, -1.5]} for start in ([-3, -2, 0], [2.4, -1.15, 0.65])],
    }
    (folder / "scene.yaml").write_text(yaml.safe_dump(scene))
    times = []
    for _ in _SEEDS:
        world = irsim.make(str(folder / "scene.yaml"), headless=True, log_level="ERROR")
        started = time.process_time()
        for _ in range(_STEPS):
            (x, y, yaw), (ahead_x, ahead_y, _) = (each.state[:3, 0].tolist() for each in world.robot_list)
            speed = 0.3 * (math.hypot(ahead_x - x, ahead_y - y) > 1)
            turn_rate = min(max(2 * wrap(math.atan2(ahead_y - y, ahead_x - x) - yaw), -1.5), 1.5)
            world.step([np.array([[speed], [turn_rate]]), np.array([[0.2], [0.2 / 1.5]])], action_id=[0, 1])
        times.append((time.process_time() - started) / _STEPS)
    return min(times)
