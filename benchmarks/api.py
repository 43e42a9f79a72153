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
from tracking_nodes.localization.batch import log_events, run_filter
from tracking_nodes.localization.reports.drive import Drive, read_drive

_SEEDS = list(range(3))
_STEPS = 600


def measure() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        trees = ROOT, check_out(folder / "release")
        rounds = [[*(run_in(tree, "_stepping.py", _SEEDS) for tree in trees), _ir_sim(folder)] for _ in range(2)]
        ours, release, peer = 1e6 * np.min(rounds, axis=0)
        what = f"A step of `pursuit`, {1e6 / ours:,.0f} for each CPU second"
        yield Result(what, ours, "µs", RELEASE, release)
        yield Result(what, ours, "µs", "IR-SIM, on true poses and with no guard", peer)

        for log in plaza(folder / "plaza")[0], *(log for log in uwb(folder / "uwb") if log.name == "inrol1"):
            tables = {file.stem: pandas.read_csv(file) for file in log.path.glob("*.csv")}
            drive = read_drive(log.path, log.settings)
            ours, whole, kernel, with_summary = _least_times(
                lambda tables=tables, log=log: localize(**tables, **log.settings).table,
                partial(_from_messages, drive),
                partial(run_filter, drive.events, drive.settings, drive.beacon_map),
                lambda tables=tables, log=log: localize(**tables, **log.settings).summary,
            )
            what = f"`localize` of {log.name}'s DataFrames"
            yield Result(what, ours, "s", "the filter, from the log as it was read", whole)
            yield Result(what, ours, "s", "its compiled part, from finished events", kernel)
            yield Result(f"{what}, with its summary", with_summary, "s", "its compiled part", kernel)


def _from_messages(drive: Drive) -> None:
    events = log_events(drive.log, drive.settings, drive.beacon_map, drive.log.health)
    run_filter(events, drive.settings, drive.beacon_map)


def _least_times(*calls: Callable[[], object]) -> list[float]:
    """Seconds of CPU, the least of four interleaved rounds."""

    def timed(call: Callable[[], object]) -> float:
        started = time.process_time()
        call()
        return time.process_time() - started

    return np.min([[timed(call) for call in calls] for _ in range(4)], axis=0).tolist()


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
