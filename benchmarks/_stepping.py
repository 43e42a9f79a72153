"""Steps a pursuit with whichever `tracking_nodes` is on the path. Standard output gets seconds of CPU for each step.

Standard input has the seeds, as JSON. A step is 0.1 s of two robots, of which neither can capture.
"""

import importlib.util
import json
import sys
import time

SETTINGS = {"capture_distance": 0, "duration": 60, "law": "classical"}


def by_the_api(seed: int) -> float:
    from tracking_nodes.api import Simulation
    from tracking_nodes.pursuit.laws import LawSettings, classical

    run, law = Simulation("pursuit", "pursuer", seed=seed, **SETTINGS), LawSettings()
    first, started = run.time, time.process_time()
    while not run.over:
        run.step({robot: (seen.speed, classical(seen, law)) for robot, seen in run.engagements.items()})
    return (time.process_time() - started) / ((run.time - first) / 0.1)


def by_internals(seed: int) -> float:
    """As a user of the last release had to."""
    from tracking_nodes.runtime.offline import OfflineRun
    from tracking_nodes.runtime.scenario import load_scenario

    run, steps = OfflineRun(load_scenario("pursuit", SETTINGS | {"seed": seed})), 0
    started = time.process_time()
    while not run.over:
        steps += 1
        run.advance(0.1 * steps)
    return (time.process_time() - started) / steps


if __name__ == "__main__":
    episode = by_the_api if importlib.util.find_spec("tracking_nodes.api") else by_internals
    json.dump([episode(seed) for seed in json.load(sys.stdin)], sys.stdout)
