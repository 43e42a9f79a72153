"""Figures of how robots moved, from a recording."""

import itertools
import math
from typing import Any

import numpy as np

from tracking_nodes.analysis.accuracy import root_mean_square
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.recording import Recording
from tracking_nodes.runtime.scenario import Scenario

CONTACT_DISTANCE_M = 0.52
"""Between the centres of two Pioneers whose turning circles touch."""
FIRST_TURN_GAMMA = -0.9
"""The first turn is over when Γ first falls to this."""


def path_of(recording: Recording, robot: str) -> Array:
    """Rows of time, x, y, vx, vy: the truth, or the robot's own estimate where there is none."""
    truth = recording.columns(f"/{robot}/truth", "time", "x", "y", "yaw", "v")
    if not len(truth):
        return recording.columns(f"/{robot}/track", "time", "x", "y", "vx", "vy")
    return np.column_stack([truth[:, :3], truth[:, 4] * np.cos(truth[:, 3]), truth[:, 4] * np.sin(truth[:, 3])])


def at_times(rows: Array, times: Array) -> Array:
    """Rows that begin with a time, interpolated."""
    return np.column_stack([np.interp(times, rows[:, 0], column) for column in rows.T])


def position_errors(recording: Recording, estimate_topic: str, truth_topic: str) -> Array:
    """Rows of time, error in x, error in y; none without truth."""
    estimates, truth = (recording.columns(topic, "time", "x", "y") for topic in (estimate_topic, truth_topic))
    if not len(truth):
        return np.empty((0, 3))
    return np.column_stack([estimates[:, 0], (estimates - at_times(truth, estimates[:, 0]))[:, 1:]])


def rmse(errors: Array) -> float:
    """Of rows of time and errors; NaN for none."""
    return root_mean_square(np.linalg.norm(errors[:, 1:], axis=1))


def baseline(pursuer: Array, target: Array) -> Array:
    """Rows of time, range, the line of sight's direction and Γ, from two paths; Γ is 0 while neither moves."""
    if not len(pursuer) or not len(target):
        return np.empty((0, 4))
    _, dx, dy, dvx, dvy = (at_times(target, pursuer[:, 0]) - pursuer).T
    distance = np.hypot(dx, dy)
    gamma = (dx * dvx + dy * dvy) / np.maximum(distance * np.hypot(dvx, dvy), 1e-12)
    return np.column_stack([pursuer[:, 0], distance, np.unwrap(np.arctan2(dy, dx)), gamma])


def gamma_after_first_turn(rows: Array) -> float:
    """The mean Γ of `baseline` rows from the end of the first turn, or of all if it never ends."""
    return float(rows[np.argmax(rows[:, 3] <= FIRST_TURN_GAMMA) :, 3].mean()) if len(rows) else math.nan


def path_length(path: Array) -> float:
    return float(np.hypot(*np.diff(path[:, 1:3], axis=0).T).sum())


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
    figures = {"left_arena": to_wall < 0, "min_wall_distance_m": to_wall}
    if len(paths) > 1:
        nearest = min(float(baseline(*pair)[:, 1].min()) for pair in itertools.combinations(paths.values(), 2))
        figures |= {"collision": nearest < CONTACT_DISTANCE_M, "min_separation_m": nearest}
    return figures
