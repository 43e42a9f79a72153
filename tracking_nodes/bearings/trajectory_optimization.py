"""All sensors' manoeuvres over a long horizon at once: gradient descents from many starts.

The bound has many local minima (which side of the target each sensor takes, and when), so a search restarts from
perturbed copies of its best plan. Each descent is a continuation, from a smoothed problem towards the exact one.
"""

import math
import time

import numpy as np

from tracking_nodes.bearings.constraints import Constraints, constraint_penalty
from tracking_nodes.bearings.manoeuvres import ManoeuvreLimits, control_gradient, rollout
from tracking_nodes.bearings.pcrlb import Forecast
from tracking_nodes.bearings.smoothed_pcrlb import soft_bound
from tracking_nodes.core.geometry import Array

_SOFTNESS = (1.0, 0.3, 0.1)
_MARGIN_LEGS = 0.02
"""Penalties begin this far outside a constraint, in longest legs, so that their minimum lies on its feasible side."""
_FRESH_SHARE = 0.3
_LONGEST_DESCENT = 250
_PENALTY_WEIGHT = 0.3
_TAIL_POINTS, _TAIL_SIGMAS, _TAIL_SPREAD, _TAIL_WEIGHT = 8, 2.8, 0.4, 0.05


def tail_forecasts(ahead: Forecast) -> list[Forecast]:
    """Targets in the tail of the forecast, in a ring about the likely ones.

    Eq. 8 averages information over targets, so it hardly changes if no sensor ever sees one of them. An RMSE does.
    """
    offsets = ahead.offsets.astype(float)
    roots = np.linalg.cholesky(offsets @ offsets.transpose(0, 2, 1) / offsets.shape[2])
    ring = np.array([(math.cos(angle), math.sin(angle)) for angle in np.arange(_TAIL_POINTS) * math.tau / _TAIL_POINTS])
    samples = np.ascontiguousarray(_TAIL_SPREAD * math.sqrt(2) * roots @ ring.T, dtype=np.float32)
    shifts = (np.vstack([(0, 0), _TAIL_SIGMAS * roots @ direction]) for direction in ring)
    return [ahead._replace(centres=ahead.centres + shift, offsets=samples) for shift in shifts]


class HorizonSearch:
    """Holds the best plan so far as `controls`. A feasible plan always beats an infeasible one."""

    def __init__(
        self, ahead: Forecast, limits: ManoeuvreLimits, constraints: Constraints, starts: Array, hedged: bool
    ) -> None:
        """A plan that will not be revised should be `hedged` against `tail_forecasts`."""
        self._tails = tail_forecasts(ahead) if hedged else []
        self._ahead, self._limits, self._constraints, self._starts = ahead, limits, constraints, starts
        self._shape = len(starts), len(ahead.offsets), 2
        self._spreads = ahead.offsets.std(axis=(1, 2), dtype=float)
        self._rank = (math.inf, math.inf)
        self.controls = np.zeros(self._shape)
        self.evaluations = 0
        self.timed_out = False

    def cost(self, controls: Array, softness: float) -> tuple[float, Array]:
        """The logarithm of the smoothed mean bound plus the penalties, and its gradient; arrays are flat."""
        self.evaluations += 1
        controls, limits = controls.reshape(self._shape), self._limits
        paths = rollout(self._starts, controls, limits)
        by_bound, by_depth = np.zeros((2, *paths.shape[:2], 2))
        widths = (0.3 + softness) * self._spreads + 0.2 * softness**2 * self._ahead.blind_range
        bound = soft_bound(self._ahead, paths, widths, softness, by_bound)
        if self._tails:
            by_tails = np.zeros((len(self._tails), *by_bound.shape))
            pairs = zip(self._tails, by_tails, strict=True)
            tails = np.array([soft_bound(tail, paths, widths + self._spreads / 2, softness, by) for tail, by in pairs])
            share = _TAIL_WEIGHT / len(tails)
            combined = math.sqrt(bound**2 + share * tails @ tails)
            bound, by_bound = combined, (bound * by_bound + share * (by_tails.T @ tails).T) / combined
        leg = limits.max_speed * limits.period
        depths, violation = constraint_penalty(
            paths, self._ahead.centres, self._constraints, _MARGIN_LEGS * leg, by_depth
        )
        weight = _PENALTY_WEIGHT / (softness * leg) ** 2
        cost = math.log(bound) + weight * depths
        if softness == _SOFTNESS[-1] and (violation, cost) < self._rank:
            self._rank, self.controls = (violation, cost), controls.copy()
        return cost, control_gradient(controls, limits, paths, by_bound / bound + weight * by_depth).ravel()

    def run(self, warm: Array | None, evaluations: int, seconds: float, random: np.random.Generator) -> None:
        """Search until about `evaluations` of the cost are spent, or the wall-clock `seconds` are."""
        from scipy.optimize import Bounds, minimize  # slow to import, and every replay loads this module

        deadline = time.monotonic() + seconds
        # Going straight, braking and circling slowly: where any plan is feasible, one of these usually is.
        for control in ((0.0, 0.0), (0.0, -1.0), (1.0, -1.0), (-1.0, -1.0)):
            self.cost(np.full(self._shape, control), _SOFTNESS[-1])
        if warm is not None:
            self.cost(warm, _SOFTNESS[-1])
        guess, stages = (self.controls, _SOFTNESS) if warm is None else (warm, _SOFTNESS[1:])
        length = min(max(evaluations // 5, 10), _LONGEST_DESCENT)
        while True:
            for softness in stages:
                self.timed_out = time.monotonic() > deadline
                if self.timed_out:
                    return
                options = {"maxfun": length, "maxls": 8}
                guess = minimize(
                    self.cost, guess.ravel(), (softness,), "L-BFGS-B", True, bounds=Bounds(-1, 1), options=options
                ).x
            if self.evaluations + 2 * length > evaluations:
                return
            guess, stages = self._next_guess(random), _SOFTNESS

    def _next_guess(self, random: np.random.Generator) -> Array:
        """Random manoeuvres, each held for a few legs: for all sensors, or for a stretch of one's best path."""
        sensors, steps, _ = self._shape
        hold = int(random.integers(2, 8))
        fresh = random.uniform(-1, 1, (sensors, steps // hold + 1, 2)).repeat(hold, axis=1)[:, :steps]
        if random.random() < _FRESH_SHARE:
            return fresh * 0.6
        guess, sensor, first = self.controls.copy(), random.integers(sensors), int(steps * random.random() ** 2)
        stretch = slice(first, first + int(random.integers(2, steps + 2)))
        guess[sensor, stretch] = fresh[sensor, stretch]
        return guess
