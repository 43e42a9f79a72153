"""Explanations compete: each is fitted, and the one with the least cost, its prior's included, is taken."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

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
_SETTLED, _NEWEST, _HYSTERESIS = 60, 2, 2.0
_WORK_PER_PASS_S, _WORK_PER_RANGE_S = 2e-4, 8e-7
_MOST_PASSES, _LEAST_PASSES = 12, 3
_SUSPECTS, _ROUNDS, _MOST_SWAPPABLE = 3, 3, 10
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
        return min(self.explanations.values(), key=lambda each: each.cost)

    def refit(self, faults: Faults) -> None:
        """From the problem's path. If ranges are left over, also in the way that takes long ones for blocked."""
        if faults not in self.explanations:
            ones = np.ones(len(self.problem.means))
            self._try(faults, self.problem.path, ones, 1.0)
            if not is_clean(self.explanations[faults].fit):
                self._try(faults, self.problem.path, ones, 1.0, anneals=True)

    def holds(self, faults: Faults) -> bool:
        """Whether they explain the newest keyframes as well as the others."""
        fit, keyframes = self.explanations[faults].fit, self.problem.means["keyframe"]
        return bool(
            fit.weights[keyframes >= keyframes[-1] - _NEWEST].mean() > fit.weights.mean() - priors.CLEAN_REJECTED
        )

    def run(self, incumbent: Faults, most_faults: int, thorough: bool = False) -> Explanation:
        """Forward selection, with the incumbent and its parts among the rivals.

        Unless it is `thorough`, it ends as soon as nothing is left to explain.
        """
        self.refit(incumbent)
        if not thorough and incumbent == SOUND and is_clean(self.best.fit):
            return self.best
        self.refit(SOUND)
        ones = np.ones(len(self.problem.means))
        for fault in sorted(incumbent) if len(incumbent) > 1 else ():
            self._try(incumbent - {fault}, self.best.fit.path, ones, self.best.fit.noise)
        if (
            not thorough
            and len(self.problem.frames) > _SETTLED
            and self.best.faults == incumbent
            and is_clean(self.best.fit)
        ):
            return self.best
        base = self.explanations[SOUND]
        for _ in range(most_faults):
            for fault in self._candidates(base):
                self.adding(base, fault)
            base = min(
                (each for each in self.explanations.values() if len(each.faults) == len(base.faults) + 1),
                key=lambda each: each.cost,
                default=base,
            )
            if len(self.best.faults) < len(base.faults) or (is_clean(base.fit) and not thorough):
                break
        return self.best

    def adding(self, base: Explanation, fault: Fault) -> Explanation | None:
        faults = base.faults | {fault}
        if faults in self.explanations or any(len(kinds & {each.kind for each in faults}) > 1 for kinds in _EXCLUSIVE):
            return self.explanations.get(faults)
        leader = self.best.fit
        path, weights = leader.path.copy(), base.fit.weights.copy()
        weights[np.isin(self.problem.beacons, fault.subjects) if fault.kind == h.MOVED else slice(None)] = 1
        if fault.kind in _OF_MOTION:
            path[:, [COS, SIN]] = 0
        self._try(faults, path, weights, leader.noise)
        return self.explanations[faults]

    def _try(self, faults: Faults, path: Array, weights: Array, noise: float, anneals: bool = False) -> None:
        """Annealing forces the noise down to the stated one, so that long ranges are taken for blocked ones."""
        fit = Fit(
            self.problem,
            hypothesis_of(faults, self.problem.given, self.problem.settings),
            path,
            weights,
            max(noise, 1.0),
        )
        penalty, to_beat = sum(map(self._penalty, faults)), self.best.cost if self.explanations else math.inf
        for count in range(1, _MOST_PASSES + 1):
            before = fit.cost
            fit.step(1.0 if anneals and count <= _LEAST_PASSES else math.inf)
            hopeless = fit.cost + penalty - to_beat > priors.RIVAL_COST + 3 * abs(before - fit.cost)
            if fit.converged or (count >= _LEAST_PASSES - 1 + anneals * 2 and hopeless) or not math.isfinite(fit.cost):
                break
        self.work += (count + 1) * _WORK_PER_PASS_S + count * _WORK_PER_RANGE_S * len(weights)
        penalty -= _HYSTERESIS * (faults == self._incumbent)
        cost = fit.cost + penalty if math.isfinite(fit.cost) else math.inf
        if faults not in self.explanations or cost < self.explanations[faults].cost:
            self.explanations[faults] = Explanation(faults, fit, cost)

    def _penalty(self, fault: Fault) -> float:
        """−2 ln of the prior odds. Real errors are not Gaussian, so a free number must also gain on each range."""
        problem, choices, ranges = self.problem, 1, len(self.problem.means)
        if fault.kind == h.MOVED:
            choices, ranges = len(problem.heard), 2 * int(np.count_nonzero(problem.beacons == fault.subjects[0]))
        elif fault.kind == h.SWAPPED:
            choices, ranges = math.comb(len(problem.heard), 2), 0
        elif fault.kind in (h.SCALE, h.COMMON_OFFSET, h.MOUNT):
            ranges //= 4
        gain = priors.LEAST_GAIN_PER_RANGE if problem.has_odometry.any() else priors.LEAST_GAIN_WITHOUT_ODOMETRY
        return -2 * math.log(priors.FAULT_ODDS / choices) + gain * ranges

    def _candidates(self, base: Explanation) -> Iterator[Fault]:
        problem, fit = self.problem, base.fit
        yield from map(Fault, (h.OFFSETS, h.COMMON_OFFSET, h.HEIGHTS, h.SCALE))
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
