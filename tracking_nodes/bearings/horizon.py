"""All sensors' manoeuvres over a long horizon at once: gradient descents from many starts.

The bound has many local minima (which side of the target each sensor takes, and when), so a search restarts from
changed copies of its best plan. Each descent begins on a blurred problem and sharpens it.
"""

import math
import time

import numpy as np
from scipy.optimize import Bounds, minimize

from tracking_nodes.bearings.bound import Forecast
from tracking_nodes.bearings.constraints import Constraints, intrusion
from tracking_nodes.bearings.manoeuvres import Agility, control_gradient, fly
from tracking_nodes.bearings.objective import soft_bound
from tracking_nodes.core.geometry import Array

_SOFTNESS = (1.0, 0.3, 0.1)
_MARGIN_LEGS = 0.02
"""Penalties begin this far outside a rule, in longest legs, so that their minimum lies on its legal side."""
_FRESH_SHARE = 0.3
_LONGEST_DESCENT = 250
_STRAYS, _STRAY_SIGMAS, _STRAY_BLUR, _STRAY_WEIGHT = 8, 2.8, 0.4, 0.05


def stray_forecasts(ahead: Forecast) -> list[Forecast]:
    """Unlikely targets, in a ring about the likely ones.

    Eq. 8 averages information over targets, so it hardly minds one that no sensor ever sees. A filter's RMSE does.
    """
    offsets = ahead.offsets.astype(float)
    roots = np.linalg.cholesky(offsets @ offsets.transpose(0, 2, 1) / offsets.shape[2])
    ring = np.array([(math.cos(angle), math.sin(angle)) for angle in np.arange(_STRAYS) * math.tau / _STRAYS])
    blur = np.ascontiguousarray(_STRAY_BLUR * math.sqrt(2) * roots @ ring.T, dtype=np.float32)
    shifts = (np.vstack([(0, 0), _STRAY_SIGMAS * roots @ direction]) for direction in ring)
    return [ahead._replace(centres=ahead.centres + shift, offsets=blur) for shift in shifts]


class HorizonSearch:
    """Holds the best plan so far as `controls`. One that keeps the rules always beats one that does not."""

    def __init__(self, ahead: Forecast, agility: Agility, rules: Constraints, starts: Array, hedged: bool) -> None:
        """A plan that will not be revised should be `hedged` against `stray_forecasts`."""
        self._strays = stray_forecasts(ahead) if hedged else []
        self._ahead, self._agility, self._rules, self._starts = ahead, agility, rules, starts
        self._shape = len(starts), len(ahead.offsets), 2
        self._spreads = ahead.offsets.std(axis=(1, 2), dtype=float)
        self._rank = (math.inf, math.inf)
        self.controls = np.zeros(self._shape)
        self.evaluations = 0
        self.timed_out = False

    def cost(self, controls: Array, softness: float) -> tuple[float, Array]:
        """The logarithm of the smoothed mean bound plus the penalties, and its gradient; arrays are flat."""
        self.evaluations += 1
        controls, agility = controls.reshape(self._shape), self._agility
        paths = fly(self._starts, controls, agility)
        by_bound, by_depth = np.zeros((2, *paths.shape[:2], 2))
        widths = (0.3 + softness) * self._spreads + 0.2 * softness**2 * self._ahead.blind_range
        bound = soft_bound(self._ahead, paths, widths, softness, by_bound)
        if self._strays:
            by_strays = np.zeros((len(self._strays), *by_bound.shape))
            pairs = zip(self._strays, by_strays, strict=True)
            strays = np.array(
                [soft_bound(stray, paths, widths + self._spreads / 2, softness, by) for stray, by in pairs]
            )
            share = _STRAY_WEIGHT / len(strays)
            combined = math.sqrt(bound**2 + share * strays @ strays)
            bound, by_bound = combined, (bound * by_bound + share * (by_strays.T @ strays).T) / combined
        leg = agility.max_speed * agility.period
        depths, breach = intrusion(paths, self._ahead.centres, self._rules, _MARGIN_LEGS * leg, by_depth)
        weight = 0.3 / (softness * leg) ** 2
        cost = math.log(bound) + weight * depths
        if softness == _SOFTNESS[-1] and (breach, cost) < self._rank:
            self._rank, self.controls = (breach, cost), controls.copy()
        return cost, control_gradient(controls, agility, paths, by_bound / bound + weight * by_depth).ravel()

    def run(self, warm: Array | None, evaluations: int, seconds: float, random: np.random.Generator) -> None:
        """Search until about `evaluations` of the cost are spent, or the wall-clock `seconds` are."""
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
