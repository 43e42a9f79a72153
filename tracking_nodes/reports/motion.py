"""Figures of how robots moved, from a recording."""

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.recording import Recording
from tracking_nodes.reports.accuracy import root_mean_square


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


def path_length(path: Array) -> float:
    return float(np.hypot(*np.diff(path[:, 1:3], axis=0).T).sum())
