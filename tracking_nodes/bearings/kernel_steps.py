"""The compiled steps of `kernel_particle_filter`, over particles that each carry a Gaussian kernel.

A particle is one row: the mean (x, y, vx, vy), then its covariance's upper triangle, then its noise parameters.
"""

import math

import numpy as np

from tracking_nodes.bearings.measurement import Measurement
from tracking_nodes.bearings.pcrlb import compiled
from tracking_nodes.core.geometry import Array

X, Y, U, V, XX, XY, XU, XV, YY, YU, YV, UU, UV, VV = range(14)
COVARIANCE = slice(XX, VV + 1)
DENSITY, DAMPING, SPEED, CORRELATION_TIME, NOISE_FACTOR, CLUTTER_FLAGS, COLUMNS = range(14, 21)
"""The velocity decays at DAMPING (1/s) under white acceleration of DENSITY (m²/s³). Both are drawn given the
particle's hyperparameters: a SPEED (m/s) along each axis, and its CORRELATION_TIME (s). NOISE_FACTOR scales the
bearings' σ. CLUTTER_FLAGS has a bit for each sensor whose last bearing the particle took for false.
"""
KERNEL_WIDTH = 0.12
"""A kernel is narrowed to this share of its range along the line of sight, so that a bearing is linear across it."""
_LEAST_LIKELIHOOD = 1e-9


@compiled
def predict(before: Array, elapsed: float) -> Array:
    """The particles `elapsed` seconds on, by the exact solution of the integrated Ornstein-Uhlenbeck process."""
    after = np.empty(before.shape)
    for i in range(len(before)):
        decay, noise = elapsed * before[i, DAMPING], elapsed * before[i, DENSITY]
        if decay < 0.01:
            kept, reach = 1 - decay * (1 - decay / 2), elapsed * (1 - decay / 2)
            position_noise = noise * elapsed**2 * (1 / 3 - decay / 4)
        else:
            kept = math.exp(-decay)
            reach = elapsed * (1 - kept) / decay
            position_noise = noise * elapsed**2 * (decay - 1.5 + 2 * kept - kept * kept / 2) / decay**3
        cross_noise, velocity_noise = before[i, DENSITY] * reach**2 / 2, before[i, DENSITY] * reach * (1 + kept) / 2
        xu, xv, yu, yv = before[i, XU], before[i, XV], before[i, YU], before[i, YV]
        uu, uv, vv = before[i, UU], before[i, UV], before[i, VV]
        after[i, X], after[i, Y] = before[i, X] + reach * before[i, U], before[i, Y] + reach * before[i, V]
        after[i, U], after[i, V] = kept * before[i, U], kept * before[i, V]
        after[i, XX] = before[i, XX] + reach * (2 * xu + reach * uu) + position_noise
        after[i, YY] = before[i, YY] + reach * (2 * yv + reach * vv) + position_noise
        after[i, XY] = before[i, XY] + reach * (xv + yu + reach * uv)
        after[i, XU], after[i, YV] = kept * (xu + reach * uu) + cross_noise, kept * (yv + reach * vv) + cross_noise
        after[i, XV], after[i, YU] = kept * (xv + reach * uv), kept * (yu + reach * uv)
        after[i, UU], after[i, VV] = kept**2 * uu + velocity_noise, kept**2 * vv + velocity_noise
        after[i, UV] = kept**2 * uv
        for column in range(DENSITY, COLUMNS):
            after[i, column] = before[i, column]
    return after


@compiled
def _variance(rows: Array, i: int, hx: float, hy: float) -> float:
    return max(hx * hx * rows[i, XX] + 2 * hx * hy * rows[i, XY] + hy * hy * rows[i, YY], 1e-30)


@compiled
def _correct(rows: Array, i: int, hx: float, hy: float, pull_x: float, pull_y: float, shrink: float) -> None:
    """mean += P·pull and P −= shrink·(P·h)(P·h)ᵀ, for vectors in the position's plane."""
    xx, xy, xu, xv = rows[i, XX], rows[i, XY], rows[i, XU], rows[i, XV]
    yy, yu, yv = rows[i, YY], rows[i, YU], rows[i, YV]
    rows[i, X] += xx * pull_x + xy * pull_y
    rows[i, Y] += xy * pull_x + yy * pull_y
    rows[i, U] += xu * pull_x + yu * pull_y
    rows[i, V] += xv * pull_x + yv * pull_y
    x, y, u, v = xx * hx + xy * hy, xy * hx + yy * hy, xu * hx + yu * hy, xv * hx + yv * hy
    rows[i, XX], rows[i, XY], rows[i, YY] = xx - shrink * x * x, xy - shrink * x * y, yy - shrink * y * y
    rows[i, XU], rows[i, XV] = xu - shrink * x * u, xv - shrink * x * v
    rows[i, YU], rows[i, YV] = yu - shrink * y * u, yv - shrink * y * v
    rows[i, UU] -= shrink * u * u
    rows[i, UV] -= shrink * u * v
    rows[i, VV] -= shrink * v * v


@compiled
def update_bearing(rows: Array, weights: Array, measurement: Measurement, random: np.random.Generator) -> float:
    """Apply a bearing in place. Returns the part of the new weights' sum that takes it for true.

    Each particle draws whether the bearing comes from the target, and if so makes a Kalman update.
    """
    cos, sin = math.cos(measurement.direction), math.sin(measurement.direction)
    uniform_clutter = max(measurement.false_fraction, _LEAST_LIKELIHOOD) / math.tau
    target_weight = 0.0
    for i in range(len(rows)):
        along = (rows[i, X] - measurement.x) * cos + (rows[i, Y] - measurement.y) * sin
        for _ in range(2):
            spread, allowed = _variance(rows, i, cos, sin), (KERNEL_WIDTH * along) ** 2
            if spread <= 2 * allowed:
                break
            # Moving the mean by a draw of just what the kernel loses leaves the mixture as it was.
            lost = spread - max(allowed, KERNEL_WIDTH**2 * spread)
            shift = math.sqrt(lost) * random.standard_normal()
            _correct(rows, i, cos, sin, shift / spread * cos, shift / spread * sin, lost / spread**2)
            along += shift
        across = (rows[i, Y] - measurement.y) * cos - (rows[i, X] - measurement.x) * sin
        angular = (measurement.sigma * rows[i, NOISE_FACTOR]) ** 2
        noise = angular * along * along + measurement.position_sigma**2
        # Linearized about the line of sight that the update will end on.
        tilt = across * along * angular / (_variance(rows, i, -sin, cos) + noise)
        hx, hy = -sin - tilt * cos, cos - tilt * sin
        inverse = 1 / (_variance(rows, i, hx, hy) + noise)
        exponent = across * across * inverse / 2
        flags = int(rows[i, CLUTTER_FLAGS])
        clutter_persistence = measurement.clutter_persistence if flags & measurement.sensor_bit else 0.0
        true = (1 - clutter_persistence) * (1 - measurement.false_fraction) / math.sqrt(math.tau)
        false = (1 - clutter_persistence) * uniform_clutter + clutter_persistence * measurement.clutter_density
        likelihood = true * along * math.sqrt(inverse) * math.exp(-exponent) if along > 0 and exponent < 40 else 0.0
        target_weight += weights[i] * likelihood
        weights[i] *= likelihood + false
        rows[i, CLUTTER_FLAGS] = flags | measurement.sensor_bit
        if random.random() * (likelihood + false) < likelihood:
            rows[i, CLUTTER_FLAGS] = flags & ~measurement.sensor_bit
            # A bearing's wedge widens with range. Without this term, every update would draw the target nearer.
            outward = (1 - angular * along * along * inverse) / along
            pull = -across * inverse
            _correct(rows, i, hx, hy, pull * hx + outward * cos, pull * hy + outward * sin, inverse)
    return target_weight


@compiled
def update_disc(
    rows: Array, weights: Array, measurement: Measurement, radius: float, inside: float, outside: float
) -> None:
    """Apply in place a likelihood that steps at a distance from the sensor; each kernel keeps its exact moments."""
    inside, outside, edge = max(inside, _LEAST_LIKELIHOOD), max(outside, _LEAST_LIKELIHOOD), radius**2
    for i in range(len(rows)):
        dx, dy = rows[i, X] - measurement.x, rows[i, Y] - measurement.y
        squared = dx * dx + dy * dy
        # Most kernels are plainly on one side, which shows without a root or a division.
        if (squared - edge) ** 2 > 100 * max(squared, edge) * (
            rows[i, XX] + rows[i, YY] + measurement.position_sigma**2
        ):
            weights[i] *= outside if squared > edge else inside
            continue
        distance = math.sqrt(squared) + 1e-30
        hx, hy = dx / distance, dy / distance
        spread = math.sqrt(_variance(rows, i, hx, hy) + measurement.position_sigma**2)
        beyond = (distance - radius) / spread
        likelihood = inside + (outside - inside) * math.erfc(-beyond / math.sqrt(2)) / 2
        pull = (outside - inside) * math.exp(-beyond * beyond / 2) / (math.sqrt(math.tau) * spread * likelihood)
        weights[i] *= likelihood
        _correct(rows, i, hx, hy, pull * hx, pull * hy, pull * (pull + beyond / spread))


@compiled
def mixture_moments(rows: Array, weights: Array) -> tuple[Array, Array]:
    x = y = u = v = 0.0
    for i in range(len(rows)):
        weight = weights[i]
        x, y, u, v = x + weight * rows[i, X], y + weight * rows[i, Y], u + weight * rows[i, U], v + weight * rows[i, V]
    xx = xy = xu = xv = yy = yu = yv = uu = uv = vv = 0.0
    for i in range(len(rows)):
        weight, dx, dy, du, dv = weights[i], rows[i, X] - x, rows[i, Y] - y, rows[i, U] - u, rows[i, V] - v
        xx += weight * (rows[i, XX] + dx * dx)
        xy += weight * (rows[i, XY] + dx * dy)
        xu += weight * (rows[i, XU] + dx * du)
        xv += weight * (rows[i, XV] + dx * dv)
        yy += weight * (rows[i, YY] + dy * dy)
        yu += weight * (rows[i, YU] + dy * du)
        yv += weight * (rows[i, YV] + dy * dv)
        uu += weight * (rows[i, UU] + du * du)
        uv += weight * (rows[i, UV] + du * dv)
        vv += weight * (rows[i, VV] + dv * dv)
    return np.array((x, y, u, v)), np.array(((xx, xy, xu, xv), (xy, yy, yu, yv), (xu, yu, uu, uv), (xv, yv, uv, vv)))
