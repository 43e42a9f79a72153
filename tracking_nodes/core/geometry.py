"""Poses in the plane: (x, y, yaw) in metres and radians, yaw counter-clockwise from x."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Pose = tuple[float, float, float]
Vector = tuple[float, float, float]

SIGMAS_95 = math.sqrt(-2 * math.log(0.05))
"""The standard deviations out to the ellipse that holds 95% of a Gaussian in the plane."""
GAUSSIAN_MEDIAN = 0.6745
"""Of |z|, for a standard Gaussian z. Outliers hardly move a median."""


def wrap(angle: Any) -> Any:
    """An angle, or an array of them, brought into [−π, π)."""
    return (angle + math.pi) % math.tau - math.pi


def clip(value: float, limit: float) -> float:
    """The value, limited to ±`limit`."""
    return -limit if value < -limit else value if value < limit else limit


def compose(first: Pose, second: Pose) -> Pose:
    """`second`, given in the frame of `first`, expressed in the frame that `first` is given in."""
    cos, sin = math.cos(first[2]), math.sin(first[2])
    x, y, yaw = second
    return first[0] + cos * x - sin * y, first[1] + sin * x + cos * y, wrap(first[2] + yaw)


def invert(pose: Pose) -> Pose:
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    return -cos * pose[0] - sin * pose[1], sin * pose[0] - cos * pose[1], -pose[2]


def between(start: Pose, end: Pose) -> Pose:
    """`end` as seen from `start`."""
    return compose(invert(start), end)


def drive(pose: Pose, distance: float, turn: float) -> Pose:
    """The pose after an arc of the given length and change of heading; exact for constant speed and turn rate."""
    half = turn / 2
    chord = distance * (math.sin(half) / half if abs(half) > 1e-9 else 1.0)
    return pose[0] + chord * math.cos(pose[2] + half), pose[1] + chord * math.sin(pose[2] + half), wrap(pose[2] + turn)


def rotated(vectors: Array, angles: Array | float) -> Array:
    """The x and y, which begin the last axis, turned counter-clockwise."""
    cos, sin, x, y = np.cos(angles), np.sin(angles), vectors[..., 0], vectors[..., 1]
    return np.stack([cos * x - sin * y, sin * x + cos * y], -1)


def largest_sigma(covariance: Array) -> float:
    """The standard deviation along the long axis of the leading 2 × 2 block; NaN if that is no covariance."""
    xx, xy, yy = covariance.item(0, 0), covariance.item(0, 1), covariance.item(1, 1)
    if not (xx >= 0 and yy >= 0):
        return math.nan
    return math.sqrt((xx + yy) / 2 + math.hypot((xx - yy) / 2, xy))


def ellipse(x: float, y: float, covariance: Array, points: int = 40) -> Array:
    """The closed outline, (points, 2), that holds 95% of a Gaussian with the leading 2 × 2 block."""
    variances, axes = np.linalg.eigh(covariance[:2, :2])
    radii = SIGMAS_95 * np.sqrt(np.clip(variances, 0, None))
    angles = np.linspace(0, math.tau, points)
    return np.column_stack([np.cos(angles), np.sin(angles)]) * radii @ axes.T + (x, y)
