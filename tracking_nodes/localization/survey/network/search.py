"""The best layout of a network of links, and its rivals."""

from dataclasses import dataclass, replace

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.localization.solvers.fit import RIVAL_MARGIN
from tracking_nodes.localization.survey.network import layouts
from tracking_nodes.localization.survey.network.adjustment import Adjustment, Solution, mixture, unknowns_at
from tracking_nodes.localization.survey.network.layouts import aligned, complex_of, with_plane

_STARTS, _JITTER = 16, 0.15
_WIDENINGS = (30.0, 8.0, 2.5)
"""Of σ, in turn, so that the cost of a rough layout has one valley: graduated non-convexity."""
_MOST_ROUNDS, _MOST_MOVES, _HOPELESS = 8, 40, 25.0
_HOPS_PER_ANCHOR, _MOST_ANCHOR_HOPS, _DROPPED_SHARE = 5, 8000, 0.2
_MARGIN_PER_ANCHOR = 0.2
"""A larger network has more layouts, and the best of many fits too well by chance."""
_SAME_COST = 0.2
_APART_SIGMAS = 8.0
_SILENCE_COST = 2.0
"""Of two anchors that should hear each other and do not. It is small, since one wall silences many pairs."""


@dataclass(frozen=True)
class Rival:
    """A layout that fits the ranges about as well, in which the anchors of `part` are `shifts` metres elsewhere."""

    part: Array
    shifts: Array


class Search:
    """`guesses` are rough complex places, NaN where there is none. They give the result its frame."""

    def __init__(self, fit: Adjustment, guesses: Array) -> None:
        self.fit, self._guesses, self._random = fit, guesses.copy(), np.random.default_rng(0)
        self._baselines = fit.links[fit.links.is_baseline]
        self._found: list[Solution] = []
        self._held = (fit.assumed.information[:, 0, 0] > 0).sum() + 3 * (~fit.links.is_baseline).any()
        linked = layouts.graph_of(self._baselines, len(guesses)).toarray()
        self._silent = np.triu(linked + linked.T == 0, 1) & (heard := (linked + linked.T).any(axis=0)) & heard[:, None]
        self._usual_reach = float(np.median(self._baselines.ranges)) if len(self._baselines) else 0.0

    def first(self) -> Solution:
        self._guess_from_the_drive()
        return self.improved(min((self._settled(start) for start in self._starts()), key=self._merit))

    def improved(self, best: Solution) -> Solution:
        """Parts are moved and mirrored for as long as that helps."""
        self._found = [self.fit.solve(each.unknowns) for each in self._distinct(best)]
        best = min([best, *self._found], key=self._merit)
        for _ in range(_MOST_ROUNDS):
            apart, before = _APART_SIGMAS * self.fit.assumed.sigma, best
            moves = [
                *layouts.relocations(self.fit, best, apart, self._random),
                *layouts.reflections(self.fit, best, apart),
            ]
            for rise, places in sorted(moves, key=lambda move: move[0])[:_MOST_MOVES]:
                if rise < _HOPELESS:
                    # Moves in different places add up.
                    moved = np.where((places != before.places).any(axis=1)[:, None], places, best.places)
                    self._found += [best, trial := self._settled(best.moved_to(moved), _WIDENINGS[-1:])]
                    best = trial if self._merit(trial) < self._merit(best) - 0.1 else best
            if best is before:
                break
        return best

    def explored(self, best: Solution) -> Solution:
        """Basin hopping, for layouts that take other links for the blocked ones."""
        count, current, random = len(best.places), best, self._random
        for _ in range(min(_HOPS_PER_ANCHOR * count, _MOST_ANCHOR_HOPS // count) if len(self._baselines) else 0):
            links, plane = self.fit.links, complex_of(current.places)
            near = np.argsort(abs(plane - random.choice(plane)))[: random.integers(1, 9)]
            touched = links.is_baseline & (np.isin(links.first, near) | np.isin(links.second, near))
            spreads = np.where(touched, self.fit.assumed.sigma * random.choice(_WIDENINGS), links.spreads)
            spreads[touched & (random.random(len(links)) < _DROPPED_SHARE)] = np.ptp(links.ranges) + 1
            plane[near] += complex_of(random.normal(0, self._usual_reach * random.uniform(0, 0.2), (len(near), 2)))
            loose = Adjustment(replace(links, spreads=spreads), self.fit.assumed)
            hopped = loose.solve(current.moved_to(with_plane(current.places, plane)), steps=8)
            trial = self._settled(hopped.unknowns, _WIDENINGS[-1:])
            current = trial if self._merit(trial) < self._merit(best) + RIVAL_MARGIN else current
            best = min(best, trial, key=self._merit)
        return self.improved(best)

    def scatter(self, best: Solution) -> Array:
        """The (n, 2, 2) mean square of the layouts near the best, by their likelihood, but for what `rivals` gives."""
        offsets = {0: (best.marginal_cost, np.zeros(len(best.places), complex))}
        for each in (each for each in self._found if each.marginal_cost < best.marginal_cost + 2 * RIVAL_MARGIN):
            offset = self._offsets(each, best)
            offset[abs(offset) > _APART_SIGMAS * self.fit.assumed.sigma] *= (
                each.marginal_cost > best.marginal_cost + RIVAL_MARGIN
            )
            offsets.setdefault(
                round((each.marginal_cost - best.marginal_cost) / _SAME_COST), (each.marginal_cost, offset)
            )
        costs, planes = map(np.array, zip(*offsets.values(), strict=True))
        vectors = np.stack([planes.real, planes.imag], axis=-1)
        weights = np.exp((costs.min() - costs) / 2)
        return np.asarray(np.average(vectors[..., None] * vectors[..., None, :], axis=0, weights=weights))

    def rivals(self, best: Solution) -> list[Rival]:
        """By the ranges alone. Where a part is within another, only the smaller is given."""
        found: list[Rival] = []
        margin = RIVAL_MARGIN + _MARGIN_PER_ANCHOR * len(best.places)
        near = (each for each in self._found if each.marginal_cost < best.marginal_cost + margin)
        for shifts in sorted((self._shifts(each, best) for each in near), key=lambda each: np.count_nonzero(each)):
            if (part := shifts > 0).any() and not any((part == each.part).all() for each in found):
                covered = np.any([each.part for each in found], axis=0) if found else np.zeros(len(part), bool)
                found += [Rival(part, shifts)] if (part & ~covered).any() else []
        return found

    def _distinct(self, best: Solution) -> list[Solution]:
        near = sorted(
            (each for each in self._found if each.marginal_cost < best.marginal_cost + _HOPELESS), key=self._merit
        )
        return list({(self._shifts(each, best) > 0).tobytes(): each for each in reversed(near)}.values())[-_MOST_MOVES:]

    def _shifts(self, other: Solution, best: Solution) -> Array:
        """How far each anchor is from its place in the best layout; 0 where that is little."""
        shifts = abs(self._offsets(other, best))
        return np.where(shifts > _APART_SIGMAS * self.fit.assumed.sigma, shifts, 0.0)

    def _offsets(self, other: Solution, best: Solution) -> Array:
        """Complex, from the best layout's places, when most anchors coincide."""
        plane, target = complex_of(other.places), complex_of(best.places)
        apart = _APART_SIGMAS * self.fit.assumed.sigma
        if self._held < 3:
            nearest = np.argsort(abs(target - target[:, None]), axis=1)[:: 1 + len(target) // 12, :4]
            fits = (aligned(plane, target, np.isin(np.arange(len(target)), few) * 1.0) for few in nearest)
            plane = min(fits, key=lambda fit: np.minimum(abs(fit - target), apart).sum())
            plane = aligned(plane, target, 1 / (1 + (abs(plane - target) / apart) ** 4))
        return np.asarray(plane - target)

    def _merit(self, solution: Solution) -> float:
        """The cost, and that of near anchors without a link, which tells a folded layout from an open one."""
        plane = complex_of(solution.places)
        distances = abs(plane - plane[:, None])[self._silent]
        return solution.marginal_cost + _SILENCE_COST * float((1 - distances / (self._usual_reach or 1)).clip(0).sum())

    def _settled(self, unknowns: Array, widenings: tuple[float, ...] = _WIDENINGS) -> Solution:
        for widening in widenings:
            unknowns = self.fit.assuming(sigma=widening * self.fit.assumed.sigma).solve(unknowns, steps=12).unknowns
        self._found.append(solution := self.fit.solve(unknowns))
        return solution

    def _guess_from_the_drive(self) -> None:
        drive, assumed = self.fit.links[~self.fit.links.is_baseline], self.fit.assumed
        for anchor in np.flatnonzero(np.isnan(self._guesses)).tolist():
            points, own, lengths = layouts.crossings(drive, anchor, assumed.places, self._random)
            if len(points):
                sigma = _WIDENINGS[-1] * assumed.sigma
                costs = mixture(drive.ranges[own] - lengths, np.array(sigma**2), assumed.blocked.mean(), sigma)[0]
                self._guesses[anchor] = points[costs.sum(axis=1).argmin()]

    def _starts(self) -> list[Array]:
        places, guessed = self.fit.assumed.places, np.isfinite(self._guesses)
        starts = [with_plane(places, self._guesses)] if guessed.all() else []
        for index in range(_STARTS if len(self._baselines) else 0):
            plane = complex_of(layouts.scaled(self._baselines, places, self._random, _JITTER * index / _STARTS))
            if guessed.any():
                plane = aligned(plane, np.nan_to_num(self._guesses), guessed * 1.0)
            start = with_plane(places, np.where(guessed, self._guesses, plane))
            if not self._held or self.fit.links.is_baseline.all():  # level anchors would feel no pull up or down
                start[:, 2] += self._random.normal(0, 0.5, len(start)) / np.sqrt(self.fit.assumed.information[:, 2, 2])
            starts.append(start)
        return [unknowns_at(start) for start in starts]
