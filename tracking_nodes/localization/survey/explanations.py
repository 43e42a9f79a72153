"""Offsets and heights, which a drive hardly tells from the beacons' places, by Bayesian model averaging.

Left free, they would cost every map most of its accuracy; held at zero, they would be wrong in silence. One step with
all of them free gives a Gaussian. Each explanation is a prior, which conditions that Gaussian and has an evidence.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import softmax

from tracking_nodes.core.geometry import Array
from tracking_nodes.localization.models import priors
from tracking_nodes.localization.settings import FilterSettings

_DELAY_M, _OWN_DELAY_M = 0.5, 0.3
"""Standard deviations of uncalibrated antenna delays: the listener's, which all ranges share, and each beacon's."""
_DELAY_SHARES = 0.7, 0.3
_OWN_DELAY_SHARES = 0.6, 0.15, 0.25
"""The prior probabilities of calibrated radios, of a third of those delays, and of the whole."""
_CAUTION = 5.0
"""The factor on the odds of each beacon's own delay in the spread, which must hold in the labs that have them too."""
_RISES = 0.5 ** np.arange(9)
"""The usual rise of an explanation's beacons, as shares of the square of the usual range."""
_RISE_STEP, _RISE_SPREADS = 0.35, (0.02, 0.3, 1.0)
"""Shares of that rise: the gap to the next, and how much beacons differ on a ceiling, on walls and anywhere."""
_LEVEL_ODDS = {"auto": 1.0, "level": 100.0, "free": 1e-300}
_LEAST_LEVEL = 0.05
"""Heights are reported once the probability that there are none is below this."""
_EXCEPTIONS = 0.3
"""The probability that a beacon's height is unlike the others', so that only its own ranges show it."""


@dataclass(frozen=True)
class Explained:
    """`mean` is of the unknowns as they were given. `spread` is E[(θ − mean)(θ − mean)ᵀ] over all explanations."""

    mean: Array
    spread: Array
    shows_heights: bool


@dataclass(frozen=True)
class _Prior:
    mean: Array
    covariance: Array
    probability: float
    caution: float = 1.0


def _of_offsets(count: int, settings: FilterSettings) -> list[_Prior]:
    """A setting of zero rules that offset out."""
    sigma, common, own = settings.range_sigma, settings.range_bias_ratio, settings.beacon_bias_ratio
    commons = common * sigma * np.array([0.2, 1]) + (0, _DELAY_M * (common > 0))
    owns = own * sigma * priors.OFFSET_RATIO / 2 + _OWN_DELAY_M * (own > 0) * np.array([0, 1 / 3, 1])
    return [
        _Prior(np.zeros(count), shared**2 + each**2 * np.eye(count), p * q, _CAUTION if each == owns[-1] else 1.0)
        for (shared, p), (each, q) in itertools.product(
            zip(commons, _DELAY_SHARES, strict=True), zip(owns, _OWN_DELAY_SHARES, strict=True)
        )
    ]


def _of_rises(count: int, reach: float, heights: str) -> list[_Prior]:
    """The first is that all are level with the listeners."""
    share = 1 / len(_RISES) / len(_RISE_SPREADS)
    return [_Prior(np.zeros(count), np.zeros((count, count)), _LEVEL_ODDS[heights])] + [
        _Prior(np.full(count, rise), rise**2 * (_RISE_STEP**2 + spread**2 * np.eye(count)), share)
        for rise, spread in itertools.product(reach**2 * _RISES, _RISE_SPREADS if count else ())
    ]


class _Gaussian:
    def __init__(self, mean: Array, covariance: Array) -> None:
        self.mean, self.covariance = mean, covariance

    def given(self, states: Array, prior: _Prior) -> tuple["_Gaussian", float]:
        """With that prior on those states, and the logarithm of its weight."""
        both = self.covariance[np.ix_(states, states)] + prior.covariance
        root = np.linalg.cholesky(both + np.diag(1e-9 * both.diagonal() + 1e-12))
        columns = np.column_stack([prior.mean - self.mean[states], self.covariance[states]])
        whitened = solve_triangular(root, columns, lower=True, check_finite=False)
        miss, cross = whitened[:, 0], whitened[:, 1:]
        weight = np.log(prior.probability) - miss @ miss / 2 - np.log(root.diagonal()).sum()
        return _Gaussian(self.mean + miss @ cross, self.covariance - cross.T @ cross), float(weight)

    def about(self, point: Array) -> Array:
        return np.asarray(self.covariance + np.outer(self.mean - point, self.mean - point))


def explain(
    mean: Array, covariance: Array, offsets: Array, rises: Array, reach: float, heights: str, settings: FilterSettings
) -> Explained:
    """From the fit that left everything free. `offsets` and `rises` index those among its unknowns."""
    free, of_rises = _Gaussian(mean, covariance), _of_rises(len(rises), reach, heights)
    of_offsets = _of_offsets(len(offsets), settings)
    by_offsets, cautions = (
        [free.given(offsets, each) for each in of_offsets],
        np.log([each.caution for each in of_offsets]),
    )
    logs, means = np.empty((len(by_offsets), len(of_rises))), np.empty((len(by_offsets), len(of_rises), len(mean)))
    mixture, total = np.zeros(covariance.shape), -np.inf
    for (i, (partial, log)), (j, prior) in itertools.product(enumerate(by_offsets), enumerate(of_rises)):
        whole, more = partial.given(rises, prior)
        logs[i, j], means[i, j] = log + more, whole.mean
        total = np.logaddexp(total, logs[i, j] + cautions[i])
        mixture += np.exp(logs[i, j] + cautions[i] - total) * (whole.covariance - mixture)
    weights = softmax(logs)
    shows_heights = bool(weights[:, 0].sum() < _LEAST_LEVEL)
    is_level = heights == "level" or not shows_heights
    chosen = softmax(logs[:, 0]) @ means[:, 0] if is_level else np.tensordot(weights, means)
    shifts, weights = (means - chosen).reshape(-1, len(mean)), softmax(logs + cautions[:, None])
    spread = mixture + shifts.T * weights.ravel() @ shifts
    if heights != "level" or shows_heights:
        apart = sum(weight * each.about(chosen) for weight, (each, _) in zip(weights.sum(1), by_offsets, strict=True))
        spread += _EXCEPTIONS * (apart - spread)
    return Explained(chosen, spread, shows_heights)
