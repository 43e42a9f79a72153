"""Network adjustment: the anchors' places and the radios' delays, by robust Levenberg–Marquardt steps.

A range is (1 + scale) × distance + an offset common to its kind + the delay of each anchor on it + an excess for
each wall of the map on it. Its error is an inlier's, a blocked path's or a spike's, as in `models.outliers`.
Costs are −2 ln of a density.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import expit

from tracking_nodes.core.geometry import Array
from tracking_nodes.localization.models import priors
from tracking_nodes.localization.survey.network.links import Links

WALL_EXCESS, BASELINE_OFFSET, DRIVE_OFFSET, SCALE = -4, -3, -2, -1
"""The unknowns are each anchor's x, y and z, then each one's delay, then these."""
_SPIKE_SHARE = 0.01
_DETOUR_M = 0.5
"""The least width of a blocked range's excess: what a wall adds, however precise the radio."""
_WALL_SPREAD_M = 0.25
"""Of one range's excess about that of all walls."""
_MOST_STEPS, _CONVERGED = 60, 0.01
_VALLEY_M = 1.0
"""The farthest that the cost is taken to stay quadratic."""
_FEEBLE = 1e-4
"""The information (1/m²) that holds what nothing else does."""


@dataclass(frozen=True)
class Assumptions:
    """`places` and their (n, 3, 3) `information` are the priors on the anchors; the rest are standard deviations."""

    places: Array
    information: Array
    sigma: float
    offset: float
    delay: float
    scale: float
    blocked: Array
    """Each link's prior probability of being blocked."""
    drive_weight: float = 1.0
    """What a link of a drive counts for, since its neighbours share its error."""
    walls: Array | float = 0.0
    """How many of the map's walls each link passes."""


@dataclass(frozen=True)
class Solution:
    unknowns: Array
    cost: float
    residuals: Array
    direct: Array
    """The probability that each link is an inlier."""
    information: Array

    @property
    def places(self) -> Array:
        return self.unknowns[: _coordinates(self.unknowns)].reshape(-1, 3)

    @property
    def delays(self) -> Array:
        return self.unknowns[self.places.size : WALL_EXCESS]

    @cached_property
    def marginal_cost(self) -> float:
        """Of all layouts near this one, by Laplace's approximation: bending to fit a blocked link earns little."""
        return self.cost + float(np.linalg.slogdet(self.information + np.eye(len(self.unknowns)) / _VALLEY_M**2)[1])

    def moved_to(self, places: Array) -> Array:
        return np.concatenate([places.ravel(), self.unknowns[places.size :]])


def unknowns_at(places: Array) -> Array:
    return np.concatenate([places.ravel(), np.zeros(len(places)), [_DETOUR_M, 0, 0, 0]])


def _coordinates(unknowns: Array) -> int:
    return (len(unknowns) + WALL_EXCESS) // 4 * 3


def mixture(residuals: Array, variances: Array, blocked: Array, sigma: float) -> tuple[Array, Array, Array, Array]:
    """Of each residual: its cost, half the cost's slope, a curvature that bounds it, and the inlier's probability."""
    width, deviations = max(priors.OUTLIER_WIDTH * sigma, _DETOUR_M) ** 2 + variances, np.sqrt(variances)
    squares, long = residuals * residuals, expit(2 * (residuals / deviations - 1))
    inlier = (1 - blocked) * np.exp(-squares / (2 * variances)) / np.sqrt(math.tau * variances)
    cauchy = np.sqrt(width) / (math.pi * (width + squares))
    detour = 2 * blocked * long * cauchy
    total = inlier + detour + _SPIKE_SHARE * cauchy
    direct = inlier / total
    weights = direct / variances + (1 - direct) * 2 / (width + squares)
    slopes = weights * residuals - detour / total * (1 - long) * 2 / deviations
    return -2 * np.log(total), slopes, weights, direct


class Adjustment:
    def __init__(self, links: Links, assumed: Assumptions) -> None:
        self.links, self.assumed, count = links, assumed, len(assumed.places)
        self.variances = assumed.sigma**2 + links.spreads**2 + (_WALL_SPREAD_M * assumed.walls) ** 2
        self.shares = np.where(links.is_baseline, 1.0, assumed.drive_weight)
        size, second = 4 * count - WALL_EXCESS, np.where(links.is_baseline, links.second, 0)
        self._mean, self._prior = unknowns_at(assumed.places), np.zeros((size, size))
        rows = np.arange(3 * count).reshape(-1, 3)
        self._prior[rows[:, :, None], rows[:, None]] = assumed.information
        sigmas = np.array([*[assumed.delay] * count, _DETOUR_M, assumed.offset, assumed.offset, assumed.scale])
        self._prior[range(3 * count, size), range(3 * count, size)] = sigmas**-2.0
        self._log_prior_volume = 2 * np.log(sigmas).sum() - np.log(assumed.information[:, 2, 2]).sum()
        offsets = size + np.where(links.is_baseline, BASELINE_OFFSET, DRIVE_OFFSET)
        others = 3 * count + links.first, 3 * count + second, offsets
        shared = np.tile(size + np.array([SCALE, WALL_EXCESS]), (len(links), 1))
        self._columns = np.column_stack([rows[links.first], rows[second], *others, shared])

    def assuming(self, **changes: object) -> "Adjustment":
        return Adjustment(self.links, replace(self.assumed, **changes))  # type: ignore[arg-type]

    def evaluate(self, unknowns: Array) -> tuple[Solution, Array]:
        """The solution at those unknowns, and half the cost's downhill slope."""
        links, size, both = self.links, len(unknowns), self.links.is_baseline[:, None]
        offsets = links.offsets(unknowns[: _coordinates(unknowns)].reshape(-1, 3))
        distances, ones = np.sqrt((offsets * offsets).sum(axis=1, keepdims=True) + 1e-12), np.ones(both.shape)
        along = offsets / distances * (1 + unknowns[SCALE])
        jacobian = np.hstack([along, -along * both, ones, both, ones, distances, (ones.T * self.assumed.walls).T])
        residuals = links.ranges - distances[:, 0] - (jacobian[:, 6:] * unknowns[self._columns[:, 6:]]).sum(axis=1)
        costs, slopes, weights, direct = mixture(residuals, self.variances, self.assumed.blocked, self.assumed.sigma)
        costs, slopes, weights = self.shares * costs, self.shares * slopes, self.shares * weights
        pull = self._prior @ (self._mean - unknowns)
        entries = (self._columns[:, :, None] * size + self._columns[:, None]).ravel()
        products = ((weights[:, None] * jacobian)[:, :, None] * jacobian[:, None]).ravel()
        information = self._prior + np.bincount(entries, products, size * size).reshape(size, size)
        information.flat[:: size + 1] += _FEEBLE
        downhill = pull + np.bincount(self._columns.ravel(), (slopes[:, None] * jacobian).ravel(), size)
        cost = float(costs.sum() + pull @ (self._mean - unknowns))
        return Solution(unknowns, cost, residuals, direct, information), downhill

    def solve(self, unknowns: Array, steps: int = _MOST_STEPS) -> Solution:
        (best, downhill), damping = self.evaluate(unknowns), 0.01 / self.assumed.sigma**2
        for _ in range(steps):
            step = np.linalg.solve(best.information + damping * np.eye(len(unknowns)), downhill)
            trial, slope = self.evaluate(best.unknowns + step)
            if (gain := best.cost - trial.cost) > 0:
                best, downhill, damping = trial, slope, damping / 5
            else:
                damping *= 10
            if abs(gain) < _CONVERGED:
                break
        return best

    def evidence(self, solution: Solution) -> float:
        """The cost of the assumptions themselves, by Laplace's approximation."""
        return float(solution.cost + np.linalg.slogdet(solution.information)[1] + self._log_prior_volume)

    def redundancy(self, solution: Solution) -> float:
        """How many inliers there are beyond the unknowns that they determine."""
        covariance = np.linalg.inv(solution.information)
        determined = len(covariance) - (covariance * self._prior).sum() - _FEEBLE * covariance.trace()
        return max(0.0, float(solution.direct @ self.shares - determined))
