"""Explanations compete: each is fitted, and the one with the least cost, its prior's included, is taken."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from operator import attrgetter

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.localization.calibration import hypothesis as h
from tracking_nodes.localization.calibration.fitting import Fit, Problem
from tracking_nodes.localization.calibration.hypothesis import Fault, Faults, hypothesis_of
from tracking_nodes.localization.models import priors
from tracking_nodes.localization.models.beacon_range import BEACON
from tracking_nodes.localization.models.state import COS, SIN
from tracking_nodes.localization.multilateration import Locator, range_rows

SOUND: Faults = frozenset()
_LEAST_WEIGHT = 1e-3
_SETTLED, _NEWEST, _HYSTERESIS = 60, 2, 2.0
_WORK_PER_PASS_S, _WORK_PER_RANGE_S = 2e-4, 8e-7
_MOST_PASSES, _LEAST_PASSES, _QUANTILE_PASSES = 12, 2, 4
_SUSPECTS, _ROUNDS, _MOST_SWAPPABLE, _MOST_TRIED = 3, 3, 10, 6
_EXCLUSIVE = (
    {h.COMMON_OFFSET, h.OFFSETS},
    {h.TAGS_SWAPPED, h.TAGS_TURNED, h.WHEELS},
    {h.MIRRORED, h.WHEELS, h.GYRO_TURNS},
)
_OF_MOTION = {h.TAGS_SWAPPED, h.TAGS_TURNED, h.MIRRORED, h.WHEELS, h.GYRO_TURNS}


@dataclass(frozen=True)
class Explanation:
    faults: Faults
    fit: Fit
    cost: float


class Competition:
    """`explanations` holds the best fit of each set of faults that was tried. `work` is their nominal CPU time."""

    def __init__(self, problem: Problem, incumbent: Faults = SOUND) -> None:
        self.problem, self.work, self._incumbent = problem, 0.0, incumbent
        self.explanations: dict[Faults, Explanation] = {}

    @property
    def best(self) -> Explanation:
        return min(self.explanations.values(), key=attrgetter("cost"))

    def refit(self, faults: Faults) -> None:
        """From the problem's path. If ranges are left over, also by way of quantile regression."""
        if faults in self.explanations:
            return
        problem, in_sight = self.problem, (1 - self.problem.walled / priors.WALL_BLOCKS).clip(_LEAST_WEIGHT)
        self._try(faults, problem.path, in_sight, 1.0)
        if not is_clean(self.explanations[faults].fit):
            self._try(faults, problem.path, in_sight, 1.0, by_quantile=True)

    def holds(self, faults: Faults) -> bool:
        """Whether they explain the newest keyframes as well as the others."""
        fit, keyframes = self.explanations[faults].fit, self.problem.means["keyframe"]
        newest = fit.weights[keyframes >= keyframes[-1] - _NEWEST]
        return bool(newest.mean() > fit.weights.mean() - priors.CLEAN_REJECTED)

    def run(self, incumbent: Faults, most_faults: int, thorough: bool = False) -> None:
        """Forward selection, and then a step back. Unless it is `thorough`, it ends when nothing is left to explain."""
        self.refit(incumbent)
        if not thorough and is_clean(self.best.fit) and not incumbent:
            return
        self.refit(SOUND)
        base, is_settled = self.explanations[SOUND], len(self.problem.frames) > _SETTLED
        for size in range(1, most_faults + 1):
            if (
                not thorough
                and is_clean(self.best.fit)
                and (size > 1 or (is_settled and self.best.faults == incumbent))
            ):
                break
            for fault in self._candidates(base):
                self.adding(base, fault)
            if len(self.best.faults) < size:
                break
            base = min(
                (each for each in self.explanations.values() if len(each.faults) == size), key=attrgetter("cost")
            )
        leader = self.best
        for fault in sorted(leader.faults):  # it may have won only by leading its fit to a better path
            weights = np.where(self._touched(fault), _LEAST_WEIGHT, leader.fit.weights)
            self._try(leader.faults - {fault}, leader.fit.path, weights, 1.0, by_quantile=True)

    def adding(self, base: Explanation, fault: Fault) -> Explanation | None:
        """None if the faults exclude each other."""
        faults, leader = base.faults | {fault}, self.best.fit
        if faults in self.explanations or any(len(kinds & {each.kind for each in faults}) > 1 for kinds in _EXCLUSIVE):
            return self.explanations.get(faults)
        path, weights = leader.path.copy(), base.fit.weights.copy()
        weights[self._touched(fault) if fault.kind == h.MOVED else slice(None)] = 1
        if fault.kind in _OF_MOTION:
            path[:, [COS, SIN]] = 0
        self._try(faults, path, weights, leader.noise)
        return self.explanations[faults]

    def _touched(self, fault: Fault) -> Array:
        return np.isin(self.problem.beacons, fault.subjects if fault.kind in (h.MOVED, h.SWAPPED) else ())

    def _try(self, faults: Faults, path: Array, weights: Array, noise: float, by_quantile: bool = False) -> None:
        problem = self.problem
        fit = Fit(problem, hypothesis_of(faults, problem.given, problem.settings), path, weights, max(noise, 1.0))
        penalty = sum(map(self._penalty, faults)) - _HYSTERESIS * (faults == self._incumbent)
        to_beat = self.best.cost if self.explanations else math.inf
        for _ in range(_QUANTILE_PASSES * by_quantile):
            fit.step_to_quantile()
        for count in range(1, _MOST_PASSES + 1):
            before = fit.cost
            fit.step(1.0 if by_quantile and count == 1 else math.inf)
            hopeless = fit.cost + penalty - to_beat > priors.RIVAL_COST + 3 * abs(before - fit.cost)
            if fit.converged or (count >= _LEAST_PASSES and hopeless) or not math.isfinite(fit.cost):
                break
        self.work += (fit.passes + 1) * _WORK_PER_PASS_S + fit.passes * _WORK_PER_RANGE_S * len(weights)
        cost = fit.cost + penalty if math.isfinite(fit.cost) else math.inf
        if faults not in self.explanations or cost < self.explanations[faults].cost:
            self.explanations[faults] = Explanation(faults, fit, cost)

    def _penalty(self, fault: Fault) -> float:
        """−2 ln of the prior odds. Real errors are not Gaussian, so a free number must also gain on each range."""
        problem, choices, ranges = self.problem, 1, len(self.problem.means)
        if fault.kind == h.MOVED:
            choices, ranges = len(problem.heard), 2 * int(self._touched(fault).sum())
        elif fault.kind == h.SWAPPED:
            choices, ranges = math.comb(len(problem.heard), 2), int(self._touched(fault).sum())
        elif fault.kind in (h.SCALE, h.COMMON_OFFSET, h.MOUNT):
            ranges //= 4
        gain = priors.LEAST_GAIN_PER_RANGE if problem.has_odometry.any() else priors.LEAST_GAIN_WITHOUT_ODOMETRY
        return -2 * math.log(priors.FAULT_ODDS / choices) + gain * ranges

    def _candidates(self, base: Explanation) -> Iterator[Fault]:
        problem, fit = self.problem, base.fit
        yield Fault(h.OFFSETS)
        yield from [Fault(h.COMMON_OFFSET)] * (not problem.has_clock)
        if problem.has_odometry.any() or not problem.has_clock:  # else a smaller path would always fit better
            yield from map(Fault, (h.HEIGHTS, h.SCALE))
        misfits = np.bincount(problem.beacons, np.abs(fit.residuals))
        yield from (Fault(h.MOVED, (int(i),)) for i in np.argsort(-misfits)[:_SUSPECTS] if misfits[i])
        yield from self._swaps(fit)
        if problem.has_odometry.sum() > 1:
            yield from map(Fault, (h.MIRRORED, h.WHEELS))
            yield from (Fault(h.TAGS_SWAPPED, pair) for pair in combinations(np.unique(problem.tags)[:4].tolist(), 2))
            yield from (Fault(h.TAGS_TURNED, (turns,)) for turns in (1, -1) if problem.tags.min() < problem.tags.max())
            yield from [Fault(h.MOUNT)] * problem.has_tags

    def _swaps(self, fit: Fit) -> list[Fault]:
        """The pairs whose exchange best mends a few keyframes' own fixes, since the fitted path may be far off."""
        problem, setup = self.problem, fit.correction()
        suspects = np.argsort(-np.bincount(problem.beacons, np.abs(fit.residuals)))[
            : min(_MOST_SWAPPABLE, len(problem.heard))
        ]
        if problem.has_clock:  # a keyframe's own fix would have too little left over to judge by
            return [Fault(h.SWAPPED, pair) for pair in combinations(sorted(suspects[:_MOST_TRIED].tolist()), 2)]
        pairs, keyframes = [(0, 0), *combinations(sorted(suspects.tolist()), 2)], problem.means["keyframe"]
        misfits, locate = np.zeros(len(pairs)), Locator()
        for keyframe in np.unique(np.linspace(0, keyframes[-1], _ROUNDS + 2)[1:-1].astype(int)):
            own = np.flatnonzero(keyframes == keyframe)[: 2 * _MOST_SWAPPABLE]
            beacons = problem.beacons[own]
            distances = (problem.means["distance"][own] - setup.offsets[beacons]) / (1 + setup.scale)
            rows = range_rows(
                distances, setup.beacons[beacons], setup.tags.mean(0), problem.settings.range_sigma, False
            )
            for k, (a, b) in enumerate(pairs if len(own) > 3 else ()):
                rows["values"][:, BEACON : BEACON + 3] = setup.beacons[
                    np.where(beacons == a, b, np.where(beacons == b, a, beacons))
                ]
                locate(rows, len(rows))
                misfits[k] += np.abs(rows["kept_residual"]).sum()
        return [Fault(h.SWAPPED, pairs[k]) for k in np.argsort(misfits)[:_SUSPECTS] if misfits[k] < misfits[0]]


def is_clean(fit: Fit) -> bool:
    """Whether it leaves nothing to explain."""
    rejected = (
        np.bincount(fit.problem.beacons, 1 - fit.weights)[fit.problem.heard]
        / np.bincount(fit.problem.beacons)[fit.problem.heard]
    )
    return fit.noise < priors.CLEAN_NOISE and rejected.max() < priors.CLEAN_REJECTED
