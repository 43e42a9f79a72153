"""Fits a graph robustly, and with it the noise of its odometry and of its ranges."""

import math

import numpy as np
from scipy.ndimage import uniform_filter1d

from tracking_nodes.core.geometry import Array
from tracking_nodes.localization.settings import FilterSettings
from tracking_nodes.localization.survey.banded import Factors, NormalEquations
from tracking_nodes.localization.survey.graph import Graph

_SLIP_WINDOW_S = 1.5
_PRIOR_WEIGHT = 2.0
"""Observations that the prior of each estimated variance is worth."""
_NEIGHBOURS, _MOST_BLOCKED = 9, 0.95
_OUTLIER_WIDTH = 8.0
"""The Cauchy distribution's scale, in standard deviations."""
_DETOUR_LONG, _DETOUR_SHORT = 2.2, 0.2
"""Weights of a blocked path's density, above and below the true range."""
_STEP_LENGTHS = (1, 0.4, 0.1, 0.02, 0)
_TRIMMED = 0.9
"""What is left of a Gaussian's variance when its tails are weighed down."""
_STATED_SIGMA_WEIGHT, _SIGMA_SPAN = 10, 3
"""The ranges that `range_sigma` is worth, and the factor by which the fit may depart from it."""
_LONGEST_LAG, _LEAST_CORRELATION = 100, 0.05


class Fit:
    """The poses and shared unknowns of a graph, with all that weighs its rows.

    `prior_sigma` and `prior_mean` are those of the shared unknowns. `anchor` holds the first pose where nothing else
    fixes the frame. `direct` is each range's probability of having come by the direct path, and `in_use` says which
    beacons count. `noise` multiplies the variances of the graph's motion, and `slip` does so locally.
    `repeats` successive ranges count as one, and never fewer than `least_repeats`.
    """

    def __init__(self, graph: Graph, poses: Array, shared: Array, prior_sigma: Array, settings: FilterSettings) -> None:
        self.graph, self.poses, self.shared, self.settings = graph, poses, shared, settings
        self.prior_sigma, self.prior_mean, self.anchor = prior_sigma, shared.copy(), np.zeros(3)
        self.direct, self.in_use = np.ones(len(graph.ranges)), np.ones(len(graph.above), bool)
        self.noise, self.slip = np.ones(3), np.ones(graph.motion_variance.shape)
        self.range_sigma, self.repeats, self.least_repeats = settings.range_sigma, 1.0, 1.0
        self._linearize()

    def extend(self, graph: Graph) -> None:
        """Take a longer part of the same graph, and carry the path on by odometry."""
        steps = graph.expected_steps(self.shared)[len(self.poses) - 1 :]
        yaw = self.poses[-1, 2] + np.cumsum(steps[:, 2])
        moves = (steps[:, 0] + 1j * steps[:, 1]) * np.exp(1j * (yaw - steps[:, 2] / 2))
        places = complex(*self.poses[-1, :2]) + np.cumsum(moves)
        self.graph, self.poses = graph, np.vstack([self.poses, np.column_stack([places.real, places.imag, yaw])])
        self.direct = np.append(self.direct, np.ones(len(graph.ranges) - len(self.direct)))
        self.slip = np.vstack([self.slip, np.ones(steps.shape)])
        self._linearize()

    def _linearize(self) -> None:
        self.motion = self.graph.motion_factors(self.poses, self.shared)
        self.ranges = self.graph.range_factors(self.poses, self.shared)

    def _weighted(self) -> list[tuple[Factors, Array]]:
        motion = 1 / (self.graph.motion_variance * self.noise * self.slip).ravel()
        ranges = self.direct * self.in_use[self.graph.beacon] / (self.repeats * self.range_sigma**2)
        return [(self.motion, motion), (self.ranges, ranges)]

    def cost(self) -> float:
        """χ² with the present weights."""
        free = self.prior_sigma > 0
        prior = (((self.shared - self.prior_mean)[free] / self.prior_sigma[free]) ** 2).sum()
        return float(prior + sum(weight @ each.residual**2 for each, weight in self._weighted()))

    def step(self) -> float:
        """One Gauss–Newton step, shortened until it does no harm. Returns the fall in χ²."""
        self._linearize()
        offset, before, poses, shared = self.shared - self.prior_mean, self.cost(), self.poses, self.shared
        self.equations = NormalEquations(self._weighted(), poses.size, self.prior_sigma, offset, self.anchor)
        for length in _STEP_LENGTHS:
            self.poses = poses + length * self.equations.chain_step.reshape(-1, 3)
            self.shared = shared + length * self.equations.shared_step
            self._linearize()
            if (gain := before - self.cost()) > -1e-9 * before:
                break
        return gain

    def soften(self, width: float) -> None:
        """Weigh the ranges by a Cauchy kernel of `width` sigmas, which pulls from further away than `judge_ranges`."""
        self._linearize()
        self.direct = 1 / (1 + (self.ranges.residual / (width * self.range_sigma)) ** 2)

    def judge_ranges(self) -> None:
        """Weigh each range as direct or not. A long one is doubted more where its link's neighbours are doubted."""
        ranges, error = self.graph.ranges, -self.ranges.residual / self.range_sigma
        order = np.lexsort((ranges["source"],))
        doubt, around = 1 - self.direct[order], np.empty(len(order))
        around[order] = (_NEIGHBOURS * uniform_filter1d(doubt, _NEIGHBOURS, mode="constant") - doubt) / (
            _NEIGHBOURS - 1
        )
        blocked = np.clip(around, self.settings.outlier_rate, _MOST_BLOCKED)
        broad = _OUTLIER_WIDTH / (math.pi * (_OUTLIER_WIDTH**2 + error**2))
        detour = np.where(error > 0, _DETOUR_LONG, _DETOUR_SHORT) * error**2 / (error**2 + 2)
        otherwise = self.settings.outlier_rate + blocked * detour
        direct = (1 - blocked) * np.exp(-(error**2) / 2) / math.sqrt(math.tau)
        self.direct = direct / (direct + otherwise * broad)

    def learn_noise(self, slips: bool = True) -> None:
        """Estimate each variance as squared residuals over redundancy (Förstner's variance components, 1979)."""
        (_, motion_weight), (_, range_weight) = self._weighted()
        square = (motion_weight * self.motion.residual**2).reshape(-1, 3)
        spare = (1 - motion_weight * self.equations.explained(self.motion)).clip(0).reshape(-1, 3)
        change = (square.sum(0) + _PRIOR_WEIGHT / np.sqrt(self.noise)) / (spare.sum(0) + _PRIOR_WEIGHT)
        self.noise = (self.noise * change.clip(0.1, 10)).clip(1e-3, 1e4)
        if slips:
            size = 1 + 2 * round(_SLIP_WINDOW_S / 2 / (self.graph.times[1] - self.graph.times[0]))
            square, spare = (size * uniform_filter1d(each, size, axis=0) for each in (square * self.slip, spare))
            self.slip = ((square + _PRIOR_WEIGHT) / (spare + _PRIOR_WEIGHT)).clip(1, 1e8)

        weight = self.direct * self.in_use[self.graph.beacon]
        residual, stated = self.ranges.residual, self.settings.range_sigma
        # The fit absorbs an error that is repeated as a whole, not one range's share of it.
        spare_ranges = weight @ (1 - self.repeats * range_weight * self.equations.explained(self.ranges)).clip(0.1)
        squares = weight @ residual**2 / _TRIMMED + _STATED_SIGMA_WEIGHT * stated**2
        sigma = math.sqrt(squares / (spare_ranges + _STATED_SIGMA_WEIGHT))
        self.range_sigma = float(np.clip(sigma, stated / _SIGMA_SPAN, stated * _SIGMA_SPAN))
        self.repeats = max(repeats_in(self.graph.ranges, weight * residual), self.least_repeats)

    def variances(self) -> Array:
        """Of the shared unknowns at the last step; zero for those held fixed."""
        variances = np.zeros(len(self.shared))
        variances[self.equations.free] = self.equations.shared_covariance.diagonal()
        return variances


def repeats_in(ranges: Array, residuals: Array) -> float:
    """How many successive ranges of a link count as one: their integrated autocorrelation time."""
    series = residuals[np.lexsort((ranges["source"],))]
    power, total = series @ series + 1e-30, 1.0
    for lag in range(1, min(_LONGEST_LAG, len(series) // 20)):
        correlation = series[lag:] @ series[:-lag] / power
        if correlation < _LEAST_CORRELATION:
            break
        total += 2 * correlation
    return float(total)
