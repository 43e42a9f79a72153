"""Steps a pursuit with whichever `tracking_nodes` is on the path. Standard output gets the seconds of CPU for a step.

Standard input has a JSON pair of seeds and settings. A step is 0.1 s of two robots that cannot capture. Each simulated
second counts with the least time that it took in several identical runs.
"""

import importlib.util
import json
import sys
import time
from collections.abc import Callable

import numpy as np

SETTINGS = {"capture_distance": 0, "duration": 100, "law": "classical"}
_SECONDS, _STEPS_A_SECOND, _REPEATS = 40, 10, 5


def by_the_api(seed: int) -> Callable[[], object]:
    from tracking_nodes.api import Simulation
    from tracking_nodes.pursuit.laws import LawSettings, classical

    run, law = Simulation("pursuit", "pursuer", seed=seed, **SETTINGS), LawSettings()
    return lambda: run.step({robot: (seen.speed, classical(seen, law)) for robot, seen in run.engagements.items()})


def by_internals(seed: int) -> Callable[[], object]:
    """As a user of the last release had to."""
    from tracking_nodes.runtime.offline import OfflineRun
    from tracking_nodes.runtime.scenario import load_scenario

    run = OfflineRun(load_scenario("pursuit", SETTINGS | {"seed": seed}))
    while not any(command.v for command in run.recording["/pursuer/command"][-1:]):
        run.advance(run.now + 0.1001)
    return lambda: run.advance(run.now + 0.1001)


def step_time(start: Callable[[int], Callable[[], object]], seed: int) -> float:
    times = np.empty((_REPEATS, _SECONDS))
    for row in times:
        step = start(seed)
        for second in range(_SECONDS):
            started = time.process_time()
            for _ in range(_STEPS_A_SECOND):
                step()
            row[second] = time.process_time() - started
    return float(times.min(axis=0).mean() / _STEPS_A_SECOND)


if __name__ == "__main__":
    start = by_the_api if importlib.util.find_spec("tracking_nodes.api") else by_internals
    seeds, settings = json.load(sys.stdin)
    SETTINGS |= settings
    json.dump(np.mean([step_time(start, seed) for seed in seeds]), sys.stdout)
