"""A bank of Kalman filters. While the heading is unknown its members are headings; afterwards, noise levels.

The levels interact as in Blom and Bar-Shalom, "The interacting multiple model algorithm", 1988, so the process
noise follows the odometry's real quality, through wheel slip too.
"""

import math
from typing import Any

from tracking_nodes.core.geometry import Array
from tracking_nodes.localization.compiled import inner
from tracking_nodes.localization.kalman import Triple, expect_range, project, update, wrapped
from tracking_nodes.localization.state import (
    COVARIANCE,
    DIRECT,
    FIRST_SLOT,
    HEADINGS,
    INNOVATION,
    INNOVATION_VARIANCE,
    LOG_LIKELIHOOD,
    POSE,
    YAW,
    X,
    Y,
)

HEADING_VARIANCE = (0.5 * math.tau / HEADINGS) ** 2
LOST_HEADING = 0.8**2
"""The variance beyond which one Gaussian cannot stand for the heading."""
_FOUND_HEADING = 0.3**2
_LEVEL_LIFETIME_S = 200.0
_MIXING_PERIOD_S = 0.5
_REFLECTION_LIFETIME_S = 10.0
OUTLIER_WIDTH = 8.0
"""In range sigmas."""
_USUAL_BIAS = 1.8
"""In range sigmas."""
_UNREST_TIME_S, _UNREST_MEMORY_S = 10.0, 100.0
_MOST_MISFIT = 0.2
"""The share of rejected ranges at which residuals tell of the filter's error and no longer of the sensor's."""
_FIX_GATE = 16.3
"""χ² with three degrees of freedom, at 99.9%."""


@inner
def merge(bank: Any, size: int, mean: Array, covariance: Array) -> None:
    """The one Gaussian with the moments of the whole bank."""
    best = 0
    for k in range(bank.count):
        if bank.weight[k] > bank.weight[best]:
            best = k
    for i in range(size):
        mean[i] = 0.0
        for j in range(size):
            covariance[i, j] = 0.0
    for k in range(bank.count):
        bank.mean[k, YAW] = bank.mean[best, YAW] + wrapped(bank.mean[k, YAW] - bank.mean[best, YAW])
        for i in range(size):
            mean[i] += bank.weight[k] * bank.mean[k, i]
    for k in range(bank.count):
        weight, own, spread = bank.weight[k], bank.mean[k], bank.covariance[k]
        for i in range(size):
            offset = own[i] - mean[i]
            for j in range(size):
                covariance[i, j] += weight * (spread[i, j] + offset * (own[j] - mean[j]))


@inner
def _blend(bank: Any, k: int, size: int, mean: Array, covariance: Array, share: float) -> None:
    """Give hypothesis `k` the moments of a mixture of itself and `share` of another Gaussian."""
    own, spread = bank.mean[k], bank.covariance[k]
    keep = 1 - share
    for i in range(size):
        offset = own[i] - mean[i]
        for j in range(size):
            spread[i, j] = keep * (spread[i, j] + share * (offset * (own[j] - mean[j]))) + share * covariance[i, j]
    for i in range(size):
        own[i] = keep * own[i] + share * mean[i]


@inner
def fill(bank: Any, model: Any, mean: Array, covariance: Array, searching: bool) -> None:
    """Start the bank from one Gaussian: as it is at every noise level, or with headings all round."""
    bank.searching = searching
    bank.count = HEADINGS if searching else model.levels
    for k in range(bank.count):
        bank.weight[k] = 1 / bank.count
        for i in range(model.states):
            bank.mean[k, i] = mean[i]
            for j in range(model.states):
                bank.covariance[k, i, j] = 0.0 if searching and (i == YAW or j == YAW) else covariance[i, j]
        if searching:
            bank.mean[k, YAW] += k * math.tau / HEADINGS
            bank.covariance[k, YAW, YAW] = HEADING_VARIANCE
        else:  # the start took the biases for small; a member that does not must doubt the position too
            for i in range(model.states):
                if i < YAW or i >= FIRST_SLOT:
                    bank.covariance[k, i, i] += model.bias_variance[k] - model.bias_variance[0]


@inner
def _wander(mean: Array, covariance: Array, model: Any, member: int, seconds: float) -> None:
    """The calibration is a random walk, and each beacon's bias a Gauss–Markov process."""
    keep = math.exp(-seconds / model.bias_lifetime[member])
    for i in range(model.states):
        factor = 1.0 if i < FIRST_SLOT else keep
        mean[i] *= factor
        for j in range(model.states):
            covariance[i, j] *= factor * (1.0 if j < FIRST_SLOT else keep)
        covariance[i, i] += (
            model.wander[i] * seconds if i < FIRST_SLOT else (1 - keep * keep) * model.bias_variance[member]
        )


@inner
def _loosen_suspects(bank: Any, model: Any, mean: Array, seconds: float) -> None:
    """Let a bias that has grown far beyond the usual change freely.

    The error of a moved beacon then gathers in its own bias, instead of bending the pose and the other biases.
    """
    most = usual = (_USUAL_BIAS * model.range_sigma) ** 2
    for i in range(FIRST_SLOT, model.states):
        bank.unrest[i] = max(mean[i] * mean[i], bank.unrest[i] * math.exp(-seconds / _UNREST_MEMORY_S))
        most = max(most, bank.unrest[i])
    for i in range(FIRST_SLOT, model.states):
        if bank.unrest[i] > usual:
            share = bank.unrest[i] / most
            for k in range(bank.count):
                freedom = share * share * (bank.unrest[i] - usual) * seconds / _UNREST_TIME_S
                bank.covariance[k, i, i] += min(freedom, max(bank.unrest[i] - bank.covariance[k, i, i], 0.0))


@inner
def regroup(bank: Any, model: Any, scratch: Any, time: float, coasting: int) -> None:
    """Let the calibration wander and the levels interact; begin or end the search for the heading."""
    elapsed = time - bank.mixed_at
    if elapsed < _MIXING_PERIOD_S:
        return
    bank.mixed_at = time
    for k in range(bank.count):
        _wander(bank.mean[k], bank.covariance[k], model, 0 if bank.searching else k, min(elapsed, 100.0))
    mean, covariance = scratch.mean, scratch.covariance
    merge(bank, model.states, mean, covariance)
    _loosen_suspects(bank, model, mean, min(elapsed, 10.0))
    searching = not coasting and covariance[YAW, YAW] > (_FOUND_HEADING if bank.searching else LOST_HEADING)
    if searching != (bank.searching != 0):
        fill(bank, model, mean, covariance, searching)
    elif not searching:
        switch = min(elapsed, 2.0) / _LEVEL_LIFETIME_S
        for k in range(bank.count):
            bank.weight[k] = (1 - switch) * bank.weight[k] + switch / bank.count
            _blend(bank, k, model.states, mean, covariance, switch / bank.count / bank.weight[k])


@inner
def _normalise(bank: Any) -> float:
    total = 0.0
    for k in range(bank.count):
        total += bank.weight[k]
    for k in range(bank.count):
        bank.weight[k] = max(bank.weight[k] / total, 1e-12)
    return total


@inner
def take_range(
    bank: Any,
    model: Any,
    memory: Any,
    scratch: Any,
    index: int,
    slot: int,
    beacon: Triple,
    tag: Triple,
    measured: float,
    gap: float,
    outcome: Array,
) -> None:
    """Update with a range to beacon `index`, last heard `gap` seconds ago: direct, a lone spike, or a reflection.

    Whether a beacon's direct path is blocked is a Markov chain, so a run of long ranges is doubted more than one.
    Ranges whose errors repeat each other count for less, down to one in `correlation_time`. The measure is
    the autocorrelation summed over all lags, since fast noise hides a slow error from any single lag.
    """
    lasting = math.exp(-gap / _REFLECTION_LIFETIME_S)
    blocked = 0.98 * lasting * bank.reflected[index] + max(model.outlier_rate, memory.rejected_share / 2) * (
        1.02 - lasting
    )
    blocked = min(blocked, 0.99)
    spike, clear = (1 - blocked) * model.outlier_rate, (1 - blocked) * (1 - model.outlier_rate)
    repeats = max(min(1 + 2 * bank.correlation / bank.power, model.correlation_time / max(gap, 0.01)), 1.0)
    noise = model.range_sigma * model.range_sigma

    innovation = second_moment = evidence = direct = reflected = 0.0
    for k in range(bank.count):
        mean, covariance, product = bank.mean[k], bank.covariance[k], scratch.product
        expected, curvature = expect_range(mean, covariance, beacon, tag, memory.twist, slot, scratch.jacobian)
        error = measured - expected
        variance = project(covariance, scratch.jacobian, model.states, product) + curvature + noise
        square, width = error * error, OUTLIER_WIDTH**2 * noise + variance
        broad = math.sqrt(width) / (math.pi * (width + square))
        as_direct = clear * math.exp(-square / (2 * variance)) / math.sqrt(math.tau * variance)
        as_reflected = blocked * broad * (2.2 if error > 0 else 0.2) * square / (square + 2 * variance)
        likelihood = as_direct + as_reflected + spike * broad
        belief = 1.0 if memory.unguarded else as_direct / likelihood
        if belief > 1e-4:
            update(mean, covariance, model.states, product, error, variance + (repeats - 1) * noise, belief)
        weight = bank.weight[k]
        innovation, second_moment = innovation + weight * error, second_moment + weight * (variance + square)
        evidence, direct = evidence + weight * likelihood, direct + weight * as_direct
        reflected += weight * as_reflected
        bank.weight[k] *= likelihood if repeats == 1 else likelihood ** (1 / repeats)
    outcome[LOG_LIKELIHOOD] = math.log(evidence)
    outcome[INNOVATION], outcome[DIRECT] = innovation, direct / evidence
    outcome[INNOVATION_VARIANCE] = max(second_moment - innovation * innovation, noise)
    bank.repeats = repeats
    _normalise(bank)
    bank.reflected[index] = reflected / evidence
    bank.misfit += (1 - outcome[DIRECT] - bank.misfit) / 8
    bank.too_short += ((1 - outcome[DIRECT]) * (innovation < 0) - bank.too_short) / 8
    residual = outcome[DIRECT] * innovation / math.sqrt(outcome[INNOVATION_VARIANCE])
    residual *= max(1 - bank.misfit / _MOST_MISFIT, 0.0)
    earlier = 0.0
    if gap < model.correlation_time:
        earlier = bank.residual[index] * math.exp(-2 * gap / model.correlation_time)
        bank.correlation += (residual * earlier - bank.correlation) / 300
        bank.power += (residual * residual + 1e-6 - bank.power) / 300
    bank.residual[index] = earlier + residual


@inner
def take_fix(bank: Any, model: Any, scratch: Any, fix: Array, outcome: Array) -> None:
    """Update with a measured pose (Gehrels, eqs. 23 to 26), one decorrelated axis at a time, if within the gate."""
    xx, xy, xa, yy, ya, aa = fix[COVARIANCE], fix[6], fix[7], fix[8], fix[9], fix[10]
    y_on_x, a_on_x = xy / xx, xa / xx
    y_noise = yy - y_on_x * xy
    a_on_y = (ya - a_on_x * xy) / y_noise
    a_noise = aa - a_on_x * xa - a_on_y * a_on_y * y_noise
    lines = ((1.0, 0.0, 0.0, xx), (-y_on_x, 1.0, 0.0, y_noise), (a_on_y * y_on_x - a_on_x, -a_on_y, 1.0, a_noise))
    # Sliced, they have the type of a bank's rows, so `project` and `update` are compiled once.
    mean, covariance, jacobian = scratch.mean[:], scratch.covariance[:], scratch.jacobian
    accepted = 0.0
    for k in range(bank.count):
        _copy_out(bank, k, model.states, mean, covariance)
        yaw = mean[YAW] + wrapped(fix[POSE + 2] - mean[YAW])
        distance, volume = 0.0, 1.0
        for line in range(3 if aa < math.pi**2 else 2):
            for i in range(model.states):
                jacobian[i] = 0.0
            jacobian[X], jacobian[Y], jacobian[YAW], noise = lines[line]
            error = jacobian[X] * (fix[POSE] - mean[X]) + jacobian[Y] * (fix[POSE + 1] - mean[Y])
            error += jacobian[YAW] * (yaw - mean[YAW])
            variance = project(covariance, jacobian, model.states, scratch.product) + noise
            update(mean, covariance, model.states, scratch.product, error, variance, 1.0)
            distance, volume = distance + error * error / variance, volume * variance / noise
        if distance < _FIX_GATE:
            _blend(bank, k, model.states, scratch.mean, scratch.covariance, 1.0)
            accepted += bank.weight[k]
        bank.weight[k] *= math.exp(-distance / 2) / math.sqrt(volume) + math.exp(-_FIX_GATE / 2)
    outcome[LOG_LIKELIHOOD], outcome[DIRECT] = math.log(_normalise(bank)), accepted
    bank.too_short = bank.misfit = (bank.misfit + 1 - accepted) / 2


@inner
def _copy_out(bank: Any, k: int, size: int, mean: Array, covariance: Array) -> None:
    for i in range(size):
        mean[i] = bank.mean[k, i]
        for j in range(size):
            covariance[i, j] = bank.covariance[k, i, j]
