"""The pose filter's CPU time beside the last release's, in interleaved runs."""

import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import Result
from benchmarks._real_logs import ROOT, Log, plaza, uwb
from benchmarks._release import RELEASE, check_out, run_in


def measure() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        trees = ROOT, check_out(folder / "release")

        def least(rounds: int, call: Callable[[Path], object]) -> np.ndarray:
            return np.min([[call(tree) for tree in trees] for _ in range(rounds)], axis=0)

        logs = [plaza(folder / "plaza")[0], *(log for log in uwb(folder / "uwb") if log.name == "inrol1")]
        for log in logs:
            whole, message = least(2, partial(run_in, script="_timings.py", given=(str(log.path), log.settings))).T
            yield Result(f"{log.name} through the filter, in one call", whole[0], "s", RELEASE, whole[1])
            yield Result("A message through the node, without DDS", 1e6 * message[0], "µs", RELEASE, 1e6 * message[1])
            ours, theirs = least(5, partial(replay_time, log, folder, False))
            yield Result("The whole `replay`, with its report", ours, "s", RELEASE, theirs)
        ours, theirs = least(2, partial(replay_time, logs[0], folder, True))
        yield Result(f"The first `replay` of {logs[0].name}, which compiles", ours, "s", RELEASE, theirs)


def replay_time(log: Log, folder: Path, compiles: bool, tree: Path, verb: str = "replay") -> float:
    own = Path(tempfile.mkdtemp(dir=folder))
    variables = {"PYTHONPATH": str(tree)} | ({"NUMBA_CACHE_DIR": str(own / "cache")} if compiles else {})
    command = [sys.executable, "-c", "from tracking_nodes.cli import main; main()", verb, log.path, "--out", "out"]
    command += [f"{name}:={value}" for name, value in log.settings.items()]
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run(command, cwd=own, env=os.environ | variables, check=True, capture_output=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
