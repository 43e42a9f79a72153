"""The compiled steps of `kernel_particle_filter`, over particles that each carry a Gaussian kernel.

A particle is one row: the mean (x, y, vx, vy), then its covariance's upper triangle, then its noise parameters.
The sensors' biases extend the kernel's state, and their blocks of columns follow; see `bias_column`.
"""

import math

import numpy as np

from tracking_nodes.bearings.jit import compiled
from tracking_nodes.bearings.measurement import Measurement
from tracking_nodes.core.geometry import Array, Vector

X, Y, U, V, XX, XY, XU, XV, YY, YU, YV, UU, UV, VV = range(14)
COVARIANCE = slice(XX, VV + 1)
DENSITY, DAMPING, SPEED, CORRELATION_TIME, NOISE_FACTOR, CLUTTER_FLAGS = range(14, 20)
"""The velocity decays at DAMPING (1/s) under white acceleration of DENSITY (m²/s³). Both are drawn given the
particle's hyperparameters: a SPEED (m/s) along each axis, and its CORRELATION_TIME (s). NOISE_FACTOR scales the
bearings' σ. CLUTTER_FLAGS has a bit for each sensor whose last bearing the particle took for false.
"""
STILL_FOR, BIAS_SIGMA, COLUMNS = range(20, 23)
"""STILL_FOR counts the chances to set off that a still target has let pass, plus one; it is 0 for a moving one.
A sensor's bias, in units of its σ, is the sum of a part of its own and a part that all share, as a turned map frame
gives. Each has the standard deviation BIAS_SIGMA. Bias 0 is the shared part alone.
"""
SCATTER, MEAN, WITH_X, WITH_Y, WITH_U, WITH_V, WITH_BIASES = range(7)
"""A sensor's block: the running variance of its bearings over the stated one; then its bias's mean, and the bias's
covariances with the target's state and with the biases up to itself."""
_SCATTER_GAIN, _USUAL_SCATTER, _FARTHEST_SCATTER = 0.05, 1.5, 15.0**2
"""The running variance remembers 20 bearings, leaves out those beyond 15 σ, and counts once it exceeds the usual."""
BIAS_CORRELATION_S = 1e4
"""Long, because a bias that drifts faster would explain away a slow target's motion."""
KERNEL_WIDTH = 0.12
"""A kernel is narrowed to this share of its range along the line of sight, so that a bearing is linear across it."""
_NEAR_SHARE, _NEAR_SIGMAS = 0.5, 5.0
"""The share of false bearings that point near the target, as multipath makes them, and their spread."""
_LEAST_LIKELIHOOD = 1e-9
_SERIES_BELOW = 0.01
"""Below this decay in one step, a Taylor series avoids the exact solution's cancellation."""
_NEGLIGIBLE_EXPONENT = 40


@compiled
def bias_column(bias: int) -> int:
    """Where the block of that bias begins, and so the width of rows that hold that many."""
    return COLUMNS + WITH_BIASES * bias + bias * (bias + 1) // 2


@compiled
def bias_count(rows: Array) -> int:
    count = 0
    while bias_column(count) < rows.shape[1]:
        count += 1
    return count


@compiled
def _covariance_column(first: int, second: int) -> int:
    """The column of two biases' covariance."""
    return bias_column(max(first, second)) + WITH_BIASES + min(first, second)


def bias_covariances(rows: Array, bias: int) -> Array:
    """Of one bias with each, a row for each particle."""
    return rows[:, [_covariance_column(bias, other) for other in range(bias_count(rows))]]


@compiled
def with_new_bias(before: Array) -> Array:
    """The particles with one more bias: the shared part, or after that a sensor's, of which only that part is known."""
    new, at = bias_count(before), before.shape[1]
    after = np.zeros((len(before), bias_column(new + 1)))
    for i in range(len(before)):
        for column in range(at):
            after[i, column] = before[i, column]
        if new == 0:
            after[i, _covariance_column(0, 0)] = before[i, BIAS_SIGMA] ** 2
            continue
        for offset in range(MEAN, WITH_BIASES):
            after[i, at + offset] = before[i, COLUMNS + offset]
        for other in range(new):
            after[i, _covariance_column(new, other)] = before[i, _covariance_column(0, other)]
        after[i, _covariance_column(new, new)] = before[i, _covariance_column(0, 0)] + before[i, BIAS_SIGMA] ** 2
    return after


@compiled
def predict(before: Array, elapsed: float) -> Array:
    """The particles `elapsed` seconds on, by the exact solution of the integrated Ornstein-Uhlenbeck process.

    The biases are Gauss-Markov processes.
    """
    after, biases, lasting = np.empty(before.shape), bias_count(before), math.exp(-elapsed / BIAS_CORRELATION_S)
    for i in range(len(before)):
        decay, noise = elapsed * before[i, DAMPING], elapsed * before[i, DENSITY]
        if decay < _SERIES_BELOW:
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
        drift = (1 - lasting**2) * before[i, BIAS_SIGMA] ** 2
        for bias in range(biases):
            at = bias_column(bias)
            after[i, at + SCATTER] = before[i, at + SCATTER]
            after[i, at + MEAN] = lasting * before[i, at + MEAN]
            after[i, at + WITH_X] = lasting * (before[i, at + WITH_X] + reach * before[i, at + WITH_U])
            after[i, at + WITH_Y] = lasting * (before[i, at + WITH_Y] + reach * before[i, at + WITH_V])
            after[i, at + WITH_U] = lasting * kept * before[i, at + WITH_U]
            after[i, at + WITH_V] = lasting * kept * before[i, at + WITH_V]
            for column in range(at + WITH_BIASES, at + WITH_BIASES + bias + 1):
                after[i, column] = lasting**2 * before[i, column] + drift
            after[i, at + WITH_BIASES + bias] += drift if bias else 0.0
    return after


@compiled
def _variance(rows: Array, i: int, hx: float, hy: float) -> float:
    return max(hx * hx * rows[i, XX] + 2 * hx * hy * rows[i, XY] + hy * hy * rows[i, YY], 1e-30)


@compiled
def _share_from_biases(rows: Array, i: int, biases: int) -> float:
    """Roughly the share of the position's variance that the biases explain."""
    explained = 0.0
    for bias in range(biases):
        at = bias_column(bias)
        explained += (rows[i, at + WITH_X] ** 2 + rows[i, at + WITH_Y] ** 2) / (
            rows[i, _covariance_column(bias, bias)] + 1e-30
        )
    return min(explained / (rows[i, XX] + rows[i, YY] + 1e-30), 1.0)


@compiled
def _preserve_observability(rows: Array, i: int, from_x: float, from_y: float, sensors: Array) -> None:
    """Keep the covariance of every sensor's predicted bearing as it was before the mean moved from that point.

    Bearings of a still target cannot tell its position from the biases. Linearized at an estimate that wavers, they
    seem to, and a plain EKF runs away along that direction.
    """
    share = _share_from_biases(rows, i, len(sensors) + 1)
    for bias in range(1, len(sensors) + 1):
        sensor_x, sensor_y, unit = sensors[bias - 1, 0], sensors[bias - 1, 1], sensors[bias - 1, 2]
        if not unit:
            continue
        old_x, old_y, new_x, new_y = from_x - sensor_x, from_y - sensor_y, rows[i, X] - sensor_x, rows[i, Y] - sensor_y
        old, new = share / (unit * (old_x**2 + old_y**2) + 1e-30), share / (unit * (new_x**2 + new_y**2) + 1e-30)
        # The bias's error gains (jx, jy) times the position's.
        jx, jy, at = new_y * new - old_y * old, old_x * old - new_x * new, bias_column(bias)
        own = jx * rows[i, at + WITH_X] + jy * rows[i, at + WITH_Y]
        rows[i, at + WITH_X] += jx * rows[i, XX] + jy * rows[i, XY]
        rows[i, at + WITH_Y] += jx * rows[i, XY] + jy * rows[i, YY]
        rows[i, at + WITH_U] += jx * rows[i, XU] + jy * rows[i, YU]
        rows[i, at + WITH_V] += jx * rows[i, XV] + jy * rows[i, YV]
        rows[i, _covariance_column(bias, bias)] += own
        for other in range(len(sensors) + 1):
            there = bias_column(other)
            rows[i, _covariance_column(bias, other)] += jx * rows[i, there + WITH_X] + jy * rows[i, there + WITH_Y]


@compiled
def _kalman_update(rows: Array, i: int, h: Vector, pull: Vector, shrink: float, bias: int, gains: Array) -> None:
    """mean += P·pull and P −= shrink·(P·h)(P·h)ᵀ, for vectors along x, y and one bias.

    `gains` is room for P·h of the biases, with an element for each.
    """
    (hx, hy, hb), (pull_x, pull_y, pull_b) = h, pull
    xx, xy, xu, xv = rows[i, XX], rows[i, XY], rows[i, XU], rows[i, XV]
    yy, yu, yv = rows[i, YY], rows[i, YU], rows[i, YV]
    xb = yb = ub = vb = 0.0
    if len(gains):
        at = bias_column(bias)
        xb, yb, ub, vb = rows[i, at + WITH_X], rows[i, at + WITH_Y], rows[i, at + WITH_U], rows[i, at + WITH_V]
    rows[i, X] += xx * pull_x + xy * pull_y + xb * pull_b
    rows[i, Y] += xy * pull_x + yy * pull_y + yb * pull_b
    rows[i, U] += xu * pull_x + yu * pull_y + ub * pull_b
    rows[i, V] += xv * pull_x + yv * pull_y + vb * pull_b
    x, y = xx * hx + xy * hy + xb * hb, xy * hx + yy * hy + yb * hb
    u, v = xu * hx + yu * hy + ub * hb, xv * hx + yv * hy + vb * hb
    rows[i, XX], rows[i, XY], rows[i, YY] = xx - shrink * x * x, xy - shrink * x * y, yy - shrink * y * y
    rows[i, XU], rows[i, XV] = xu - shrink * x * u, xv - shrink * x * v
    rows[i, YU], rows[i, YV] = yu - shrink * y * u, yv - shrink * y * v
    rows[i, UU] -= shrink * u * u
    rows[i, UV] -= shrink * u * v
    rows[i, VV] -= shrink * v * v
    for other in range(len(gains)):
        at, with_bias = bias_column(other), rows[i, _covariance_column(other, bias)]
        gains[other] = rows[i, at + WITH_X] * hx + rows[i, at + WITH_Y] * hy + with_bias * hb
        rows[i, at + MEAN] += rows[i, at + WITH_X] * pull_x + rows[i, at + WITH_Y] * pull_y + with_bias * pull_b
    for other in range(len(gains)):
        at, gain = bias_column(other), shrink * gains[other]
        rows[i, at + WITH_X] -= gain * x
        rows[i, at + WITH_Y] -= gain * y
        rows[i, at + WITH_U] -= gain * u
        rows[i, at + WITH_V] -= gain * v
        for earlier in range(other + 1):
            rows[i, at + WITH_BIASES + earlier] -= gain * gains[earlier]


@compiled
def update_bearing(rows: Array, weights: Array, measurement: Measurement, random: np.random.Generator) -> float:
    """Apply a bearing in place. Returns the part of the new weights' sum that takes it for true.

    Each particle draws whether the bearing is true, near clutter or other clutter; the first two give a Kalman update.
    """
    cos, sin = math.cos(measurement.direction), math.sin(measurement.direction)
    uniform_clutter = max((1 - _NEAR_SHARE) * measurement.false_fraction, _LEAST_LIKELIHOOD) / math.tau
    near_clutter = _NEAR_SHARE * measurement.false_fraction / math.sqrt(math.tau)
    gains, bias, unit = np.empty(bias_count(rows)), measurement.bias, measurement.bias_unit
    at, biased = bias_column(bias), len(gains) > 0
    sensors, target_weight = measurement.sensors, 0.0
    for i in range(len(rows)):
        if biased:
            direction = measurement.direction - unit * rows[i, at + MEAN]
            cos, sin, linearized_at = math.cos(direction), math.sin(direction), rows[i, at + MEAN]
        along = (rows[i, X] - measurement.x) * cos + (rows[i, Y] - measurement.y) * sin
        for _ in range(2):
            spread, allowed = _variance(rows, i, cos, sin), (KERNEL_WIDTH * along) ** 2
            # What the biases add is left whole: nothing would tell the pieces apart, and resampling would pick one.
            if spread <= 2 * allowed or spread * (1 - _share_from_biases(rows, i, len(gains))) <= 2 * allowed:
                break
            # Moving the mean by a draw of just what the kernel loses leaves the mixture as it was.
            lost = spread - max(allowed, KERNEL_WIDTH**2 * spread)
            shift = math.sqrt(lost) * random.standard_normal()
            move = shift / spread * cos, shift / spread * sin, 0.0
            _kalman_update(rows, i, (cos, sin, 0.0), move, lost / spread**2, bias, gains)
            along += shift
        across = (rows[i, Y] - measurement.y) * cos - (rows[i, X] - measurement.x) * sin
        angular = (measurement.sigma * rows[i, NOISE_FACTOR]) ** 2
        hb, xb, yb, bb = unit * along, 0.0, 0.0, 0.0
        if biased:
            xb, yb, bb = (
                hb * rows[i, at + WITH_X],
                hb * rows[i, at + WITH_Y],
                hb * hb * rows[i, _covariance_column(bias, bias)],
            )
            across += hb * (rows[i, at + MEAN] - linearized_at)
            angular = max(angular, measurement.sigma**2 * rows[i, at + SCATTER] / _USUAL_SCATTER)
            angular += (unit * rows[i, BIAS_SIGMA]) ** 2 if bias == 0 else 0.0
        wedge = angular * along * along + bb
        noise, shared = wedge + measurement.position_sigma**2, yb * cos - xb * sin
        # Linearized about the line of sight that the update will end on.
        tilt = across * (wedge + shared) / (along * (_variance(rows, i, -sin, cos) + 2 * shared + noise) + 1e-300)
        hx, hy = -sin - tilt * cos, cos - tilt * sin
        shared = hx * xb + hy * yb
        inverse = 1 / max(_variance(rows, i, hx, hy) + 2 * shared + noise, 1e-30)
        exponent = across * across * inverse / 2
        stated = (measurement.sigma * along) ** 2
        if biased and bias and along > 0 and across * across < _FARTHEST_SCATTER * stated:
            # The expected square of the bearing's own error, given the innovation.
            own = angular * along * along
            scatter = ((own * inverse * across) ** 2 + own * (1 - own * inverse)) / stated
            rows[i, at + SCATTER] += _SCATTER_GAIN * (scatter - rows[i, at + SCATTER])
        flags = int(rows[i, CLUTTER_FLAGS])
        clutter_persistence = measurement.clutter_persistence if flags & measurement.sensor_bit else 0.0
        true = (1 - clutter_persistence) * (1 - measurement.false_fraction) / math.sqrt(math.tau)
        near, widening = 0.0, (_NEAR_SIGMAS * measurement.sigma * along) ** 2
        wide = 1 / inverse + widening
        if near_clutter and along > 0 and across * across < 2 * _NEGLIGIBLE_EXPONENT * wide:
            near = (1 - clutter_persistence) * near_clutter * along * math.exp(-across * across / wide / 2) / wide**0.5
        false = near + (1 - clutter_persistence) * uniform_clutter + clutter_persistence * measurement.clutter_density
        plausible = along > 0 and exponent < _NEGLIGIBLE_EXPONENT
        likelihood = true * along * math.sqrt(inverse) * math.exp(-exponent) if plausible else 0.0
        target_weight += weights[i] * likelihood
        weights[i] *= likelihood + false
        rows[i, CLUTTER_FLAGS] = flags | measurement.sensor_bit
        draw = random.random() * (likelihood + false)
        if draw < likelihood:
            rows[i, CLUTTER_FLAGS] = flags & ~measurement.sensor_bit
        else:
            inverse, wedge = 1 / wide, wedge + widening
        if draw < likelihood + near:
            # A bearing's wedge widens with range. Without this term, every update would draw the target nearer.
            outward = (1 - (wedge + shared) * inverse) / along
            pull = -across * inverse
            move = pull * hx + outward * cos, pull * hy + outward * sin, pull * hb
            from_x, from_y = rows[i, X], rows[i, Y]
            _kalman_update(rows, i, (hx, hy, hb), move, inverse, bias, gains)
            if biased:
                _preserve_observability(rows, i, from_x, from_y, sensors)
    return target_weight


@compiled
def update_disc(
    rows: Array, weights: Array, measurement: Measurement, radius: float, inside: float, outside: float
) -> None:
    """Apply in place a likelihood that steps at a distance from the sensor; each kernel keeps its exact moments."""
    inside, outside, edge = max(inside, _LEAST_LIKELIHOOD), max(outside, _LEAST_LIKELIHOOD), radius**2
    gains = np.empty(bias_count(rows))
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
        _kalman_update(rows, i, (hx, hy, 0.0), (pull * hx, pull * hy, 0.0), pull * (pull + beyond / spread), 0, gains)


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
