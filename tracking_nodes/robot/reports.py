"""Whether a run was safe."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from tracking_nodes.core.recording import Recording
from tracking_nodes.reports.labels import Label
from tracking_nodes.reports.motion import baseline, path_of
from tracking_nodes.runtime.scenario import Scenario

CONTACT_DISTANCE_M = 0.52
"""Between the centres of two Pioneers whose turning circles touch."""
COLLISION = Label("collision", main=True)
LEFT_ARENA = Label("left_arena", "left the arena")


def safety(scenario: Scenario, recording: Recording) -> dict[str, Any]:
    """Whether robots touched each other or a wall, and how near they came."""
    paths = {robot.name: path for robot in scenario.robots if len(path := path_of(recording, robot.name))}
    clearances = []
    for guard in scenario.nodes_of("guard"):
        if guard.namespace in paths:
            arena, places = np.array(guard.checked_settings().arena), paths[guard.namespace][:, 1:3]
            clearances.append(float(min((places - arena[:2]).min(), (arena[2:] - places).min())))
    if not clearances:
        return {}
    to_wall = min(clearances)
    figures: dict[str, Any] = {LEFT_ARENA: to_wall < 0, "min_wall_distance_m": to_wall}
    if len(paths) > 1:
        nearest = min(float(baseline(*pair)[:, 1].min()) for pair in itertools.combinations(paths.values(), 2))
        figures |= {COLLISION: nearest < CONTACT_DISTANCE_M, "min_separation_m": nearest}
    return figures


def with_accidents(sentence: str, summary: Mapping[str, Any]) -> str:
    """A report's answer, after what went wrong by the figures of `safety`."""
    accidents = {COLLISION: "There was a collision.", LEFT_ARENA: "A robot left the arena."}
    return " ".join([*(words for key, words in accidents.items() if summary.get(key)), sentence])
