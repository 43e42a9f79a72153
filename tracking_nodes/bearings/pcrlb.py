"""The posterior Cramér-Rao lower bound: eq. 3 and 8 to 10.

The recursion is kept as a covariance, J⁻¹. Bearings inform only the position, so a step inverts one 2 × 2 matrix.
Information is the triple (xx, xy, yy) of that block.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import float32

from tracking_nodes.bearings.jit import compiled
from tracking_nodes.bearings.motion_model import check_covariance, draw_states, move_states
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.records import Track
from tracking_nodes.core.tracks import predicted

_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


class Forecast(NamedTuple):
    """Where the target may be at each of the coming measurements, `period` seconds apart, and how it is seen.

    `centres` is (steps + 1, 2) and begins with the present. `offsets`, (steps, 2, samples), are samples about
    `centres[1:]`; being small, they lose nothing in single precision, which doubles the vector lanes.
    """

    covariance: Array
    centres: Array
    offsets: Array
    period: float
    density: float
    sigma: float
    blind_range: float


def forecast(
    track: Track,
    steps: int,
    period: float,
    density: float,
    sigma: float,
    blind_range: float,
    samples: int,
    random: np.random.Generator | None,
) -> Forecast:
    """With `random`, the paper's Monte Carlo paths; without, an even spiral over each step's Gaussian."""
    check_covariance(track.covariance)
    centres = (track.x, track.y) + period * np.arange(steps + 1)[:, None] * (track.vx, track.vy)
    offsets = np.empty((steps, 2, samples), np.float32)
    if random is None:
        order = np.arange(samples)
        radii = np.sqrt(-2 * np.log((order + 0.5) / samples))
        spiral = radii * np.array([np.cos(_GOLDEN_ANGLE * order), np.sin(_GOLDEN_ANGLE * order)])
        spreads = [predicted(track, period * (step + 1), density).covariance[:2, :2] for step in range(steps)]
        offsets[:] = np.linalg.cholesky(np.array(spreads)) @ spiral
    else:
        states = draw_states(track, samples, random)
        for step in range(steps):
            move_states(states, period, density, random)
            offsets[step] = states[:2] - centres[step + 1, :, None]
    return Forecast(np.array(track.covariance, float, order="C"), centres, offsets, period, density, sigma, blind_range)


def with_spread_limit(ahead: Forecast, spread: float) -> Forecast:
    """With the samples shrunk towards their centre wherever their standard deviation is above `spread` metres."""
    shares = np.minimum(spread / ahead.offsets.std(axis=(1, 2), keepdims=True), 1)
    return ahead._replace(offsets=(shares * ahead.offsets).astype(np.float32))


@compiled
def information(ahead: Forecast, step: int, x: float, y: float) -> tuple[float, float, float]:
    """One sensor's term of eq. 8, from (x, y) at measurement `step` (0 is the first to come)."""
    offsets = ahead.offsets
    centre_x, centre_y = float32(ahead.centres[step + 1, 0] - x), float32(ahead.centres[step + 1, 1] - y)
    blind = float32(ahead.blind_range**2)
    xx = xy = yy = float32(0)
    for sample in range(offsets.shape[2]):
        dx, dy = centre_x + offsets[step, 0, sample], centre_y + offsets[step, 1, sample]
        squared = dx * dx + dy * dy
        inverse = float32(1) / squared if squared > blind else float32(0)
        dx, dy = dx * inverse, dy * inverse
        xx += dy * dy
        xy -= dx * dy
        yy += dx * dx
    scale = 1 / (offsets.shape[2] * ahead.sigma**2)
    return xx * scale, xy * scale, yy * scale


@compiled
def predict(before: Array, period: float, density: float, after: Array) -> None:
    """after = Q + A·before·Aᵀ, the first term of eq. 3 as a covariance. The two may be one array."""
    for i in range(2):
        for j in range(2):
            own = density * period if i == j else 0.0
            velocity = before[i + 2, j + 2]
            after[i, j] = (
                before[i, j] + period * (before[i, j + 2] + before[i + 2, j]) + period**2 * (velocity + own / 3)
            )
            after[i, j + 2] = before[i, j + 2] + period * (velocity + own / 2)
            after[i + 2, j] = before[i + 2, j] + period * (velocity + own / 2)
            after[i + 2, j + 2] = velocity + own


@compiled
def _gain(before: Array, xx: float, xy: float, yy: float) -> tuple[float, float, float]:
    """(M⁻¹ + P)⁻¹ for information M and the position's covariance P, in a form that allows a singular M."""
    a, b, c = before[0, 0], before[0, 1], before[1, 1]
    determinant = max(xx * yy - xy * xy, 0.0)
    scale = 1 / (1 + xx * a + 2 * xy * b + yy * c + determinant * (a * c - b * b))
    return (xx + determinant * c) * scale, (xy - determinant * b) * scale, (yy + determinant * a) * scale


@compiled
def update(before: Array, xx: float, xy: float, yy: float, after: Array) -> None:
    """after = (before⁻¹ + J_Z)⁻¹, the rest of eq. 3. The two must be different arrays."""
    gxx, gxy, gyy = _gain(before, xx, xy, yy)
    for i in range(4):
        first, second = before[i, 0] * gxx + before[i, 1] * gxy, before[i, 0] * gxy + before[i, 1] * gyy
        for j in range(i + 1):
            after[i, j] = after[j, i] = before[i, j] - first * before[j, 0] - second * before[j, 1]


@compiled
def max_axis_bound(covariance: Array) -> float:
    """b of eq. 10, in metres."""
    return math.sqrt(max(covariance[0, 0], covariance[1, 1], 0.0))


def bounds_along(ahead: Forecast, paths: Array) -> Array:
    """J⁻¹ after each step, (steps, 4, 4), for sensors' `paths`, (sensors, steps + 1, 2 or more), from the present."""
    bounds, between = np.empty((len(ahead.offsets), 4, 4)), np.empty((4, 4))
    for step in range(len(bounds)):
        predict(bounds[step - 1] if step else ahead.covariance, ahead.period, ahead.density, between)
        terms = [information(ahead, step, x, y) for x, y in paths[:, step + 1, :2].tolist()]
        xx, xy, yy = map(sum, zip(*terms, strict=True))
        update(between, xx, xy, yy, bounds[step])
    return bounds


def axis_bounds(bounds: Array) -> Array:
    """The RMSE bounds in x and y, (steps, 2), in metres. The larger of each pair is eq. 10."""
    return np.sqrt(np.maximum(bounds[:, (0, 1), (0, 1)], 0.0))
