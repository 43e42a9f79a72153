"""A pursuit in Gazebo, beside real time and the built-in simulator."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator

from benchmarks import Result
from tracking_nodes.robot.gazebo import installation
from tracking_nodes.runtime.environment import python_command
from tracking_nodes.runtime.offline import run_offline
from tracking_nodes.runtime.scenario import load_scenario


def _least_times(call: Callable[[], object]) -> tuple[float, float]:
    """Seconds of CPU, with that of child processes, and seconds on the clock."""
    rounds = []
    for _ in range(3):
        cpu, start = sum(os.times()[:4]), time.perf_counter()
        call()
        rounds.append((sum(os.times()[:4]) - cpu, time.perf_counter() - start))
    return min(cpu for cpu, _ in rounds), min(wall for _, wall in rounds)


def _run(backend: str) -> float:
    """Returns the simulated time."""
    return run_offline(load_scenario("pursuit", {"backend": backend}))["/pursuer/truth"][-1].time


def _command() -> None:
    with tempfile.TemporaryDirectory() as folder:
        words = "simulate", "pursuit", "backend:=gazebo", "--out", folder
        subprocess.run(python_command("tracking_nodes.cli", *words, call="main()"), capture_output=True, check=True)


def measure() -> Iterator[Result]:
    if not installation.is_installed():
        print(f"Gazebo is not installed; run {installation.COMMAND}", file=sys.stderr)
        return
    simulated, run = _run("gazebo"), _least_times(lambda: _run("gazebo"))
    whole = _least_times(_command)
    for what, times in (("`pursuit` in Gazebo, with its start", run), ("The whole command, with its report", whole)):
        for unit, seconds in zip(("s of CPU", "s"), times, strict=True):
            yield Result(what, seconds, unit, "real time", simulated)
    yield Result("`pursuit` in Gazebo", run[0], "s of CPU", "`backend:=sim`", _least_times(lambda: _run("sim"))[0])
