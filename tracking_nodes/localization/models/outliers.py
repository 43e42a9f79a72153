"""The one outlier mixture: a measurement is an inlier, a lone spike, or blocked (NLOS).

Inliers are Gaussian, and the others Cauchy. Whether a source is blocked is a Markov chain, so a run of long ranges is
doubted more than one.
"""

import math

from tracking_nodes.core.jit import inner
from tracking_nodes.localization.models import priors
from tracking_nodes.localization.models.measurement import CompiledModel

_LEAST_DENSITY = 1e-100


@inner
def likelihoods(
    model: CompiledModel, innovation: float, variance: float, sigma: float, blocked: float
) -> tuple[float, float, float]:
    """The joint densities of the innovation and of each cause: inlier, spike, blocked.

    `sigma` is the measurement's stated standard deviation, and `blocked` the prior probability of that cause.
    """
    outlier_rate, long_share, blocked = model.outlier_rate, model.long_share, blocked * (model.outlier_rate > 0)
    square, width = innovation * innovation, (priors.OUTLIER_WIDTH * sigma) ** 2 + variance
    gaussian = math.exp(-square / (2 * variance)) / math.sqrt(math.tau * variance) + _LEAST_DENSITY
    cauchy = math.sqrt(width) / (math.pi * (width + square))
    # A detour that is lost in the noise is none, so this density has a notch at zero.
    detour = 2 * (long_share if innovation > 0 else 1 - long_share) * cauchy * square / (square + 2 * variance)
    return (1 - blocked) * (1 - outlier_rate) * gaussian, (1 - blocked) * outlier_rate * cauchy, blocked * detour


@inner
def inlier_probability(model: CompiledModel, innovation: float, variance: float, sigma: float, blocked: float) -> float:
    inlier, spike, detour = likelihoods(model, innovation, variance, sigma, blocked)
    return inlier / (inlier + spike + detour)


@inner
def outlier_log_odds(model: CompiledModel, innovation: float, variance: float, sigma: float) -> float:
    """For a lone measurement. They pass zero at about 3.5 standard deviations, and keep growing beyond."""
    _, spike, detour = likelihoods(model, innovation, variance, sigma, model.outlier_rate)
    peak = (1 - model.outlier_rate) * (1 - model.outlier_rate) / math.sqrt(math.tau * variance)
    return math.log((spike + detour) / peak) + innovation * innovation / (2 * variance) if spike > 0 else -1.0
