"""EM's expectation step: which of a link's ranges were blocked, by the forward–backward algorithm over its keyframes.

The densities are the outlier mixture's. A detour lasts, so a blocked range is likely to resemble the one before.
"""

import math

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import Struct, inner, kernel
from tracking_nodes.localization.events import RANGE
from tracking_nodes.localization.models import priors
from tracking_nodes.localization.models.measurement import CompiledModel
from tracking_nodes.localization.models.outliers import likelihoods
from tracking_nodes.localization.smoothing.passes import Factor

_LEAST_WEIGHT = 1e-4
_INLIER, _SPIKE, _STAYS, _BLOCKED = range(4)
"""The columns of the room to work in: densities, and the probability of being blocked given the ranges so far."""


class Sums(Struct):
    cost: float
    squares: float
    redundancy: float
    """Of the direct ranges, for their variance component."""


@inner
def _densities(
    model: CompiledModel, residual: float, before: float, variance: float, sigma: float
) -> tuple[float, float, float, float]:
    """As an inlier, as a spike, as newly blocked, and as still blocked."""
    inlier, spike, detour = likelihoods(model, residual, variance, sigma, 0.5)
    spread = 2 * variance + (priors.DETOUR_CHANGE * before) ** 2
    alike = math.exp(-((residual - before) ** 2) / (2 * spread)) / math.sqrt(math.tau * spread)
    lasts = priors.DETOUR_LASTS * (before > 0) * before * before / (before * before + 9 * variance)
    return 2 * inlier, 2 * spike, 2 * detour, (1 - lasts) * 2 * detour + lasts * alike


@inner
def _switching(walled: float) -> tuple[float, float]:
    """The probabilities that a path becomes blocked, and that it becomes direct."""
    leaves = 1 - priors.KEYFRAME_STAYS_BLOCKED
    return max(leaves * priors.BLOCKED_SHARE / (1 - priors.BLOCKED_SHARE), walled), leaves * (1 - walled)


@kernel
def reweigh(
    configs: Array,
    factors: Array,
    by_link: Array,
    walled: Array,
    noise: float,
    overlap: float,
    weights: Array,
    residuals: Array,
    room: Array,
    sums: Array,
) -> None:
    """After a pass of the smoother. The Gaussian likelihood of its residuals is exchanged for the mixture's."""
    model, total = configs[0].models[RANGE], sums[0]
    total.cost = total.squares = total.redundancy = 0.0
    blocked = before = 0.0
    for k in range(len(by_link)):
        i = by_link[k]
        factor: Factor = factors[i]
        outcome, (enters, leaves) = factor.outcome, _switching(walled[i])
        used = outcome.white_variance / outcome.inlier
        factor.inlier = used / (outcome.variance - outcome.white_variance + used)  # for now, its redundancy
        residuals[i] = residual = factor.inlier * outcome.innovation
        total.cost -= 2 * outcome.log_likelihood + residual * residual / used + math.log(math.tau * used)
        if k == 0 or factors[by_link[k - 1]].source != factor.source:
            blocked, before = priors.BLOCKED_SHARE, 0.0
        variance = outcome.white_variance / overlap
        inlier, spike, newly, still = _densities(model, residual, before, variance, noise * factor.sigma)
        as_blocked = (1 - blocked) * enters * newly + blocked * (1 - leaves) * still
        whole = as_blocked + ((1 - blocked) * (1 - enters) + blocked * leaves) * (inlier + spike)
        total.cost -= 2 * math.log(whole) / overlap
        blocked, before, factor.blocked = as_blocked / whole, residual, newly
        room[i, _INLIER], room[i, _SPIKE], room[i, _STAYS], room[i, _BLOCKED] = inlier, spike, still, blocked
    if_direct = if_blocked = 1.0
    for k in range(len(by_link) - 1, -1, -1):
        i = by_link[k]
        factor, (enters, leaves) = factors[i], _switching(walled[i])
        direct, blocked = (1 - room[i, _BLOCKED]) * if_direct, room[i, _BLOCKED] * if_blocked
        clear = room[i, _INLIER] + room[i, _SPIKE]
        weights[i] = weight = max(direct / (direct + blocked + 1e-300) * room[i, _INLIER] / clear, _LEAST_WEIGHT)
        total.squares += weight * residuals[i] ** 2 * overlap / factor.outcome.white_variance
        total.redundancy += weight * factor.inlier
        direct = (1 - enters) * clear * if_direct + enters * factor.blocked * if_blocked
        blocked = leaves * clear * if_direct + (1 - leaves) * room[i, _STAYS] * if_blocked
        if_direct, if_blocked = direct / (direct + blocked), blocked / (direct + blocked)
        if k and factors[by_link[k - 1]].source != factor.source:
            if_direct = if_blocked = 1.0
