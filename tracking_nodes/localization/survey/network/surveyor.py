"""The anchors' places from their links, with the noise, the radios' delays and the heights as the links suggest."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array
from tracking_nodes.localization.survey.network.adjustment import Adjustment, Assumptions, Solution
from tracking_nodes.localization.survey.network.layouts import aligned, complex_of, graph_of, with_plane
from tracking_nodes.localization.survey.network.links import Links
from tracking_nodes.localization.survey.network.search import Rival, Search

TAPE_M = 0.01
"""The standard deviation of a place or a height that the user gave."""
UNKNOWN_HEIGHT_M = 1.2
_OFFSETS_M, _DELAYS_M = (0.02, 0.3), (0.01, 0.05, 0.3)
"""Rivals for the offset that all ranges share, and for each anchor's own: from calibrated radios to raw ones."""
_SCALES = (0.002, 0.04)
"""Likewise for the ranges' scale, which only known places can show."""
_BLOCKED_SHARE = 0.15
_STATED_LINKS = 3.0
"""The stated σ and the prior share of blocked links weigh as much as so many links."""
_LEAST_DRIVE_LINKS = 6
_ABSORBED = 2.0
"""The fit takes up the smoothest part of the errors, so its residuals show about half of what neighbours share."""


@dataclass(frozen=True)
class Knowledge:
    """What is known before: (n, 3) `places`, and the (n, 2, 2) `covariances` of x and y, NaN where there are none.

    The heights have the standard deviations `height_sigmas`. `guesses` are rough complex places, or NaN.
    """

    places: Array
    covariances: Array
    height_sigmas: Array
    guesses: Array

    @property
    def is_held(self) -> Array:
        return np.asarray(np.isfinite(self.covariances[:, 0, 0]))


@dataclass(frozen=True)
class Network:
    """All but `placed` is of the anchors that were placed. Without known places, `covariances` are of the shape."""

    placed: Array
    places: Array
    covariances: Array
    height_sigmas: Array
    links: Links
    solution: Solution
    sigma: float
    redundancy: float
    rivals: list[Rival]

    @property
    def sigmas(self) -> Array:
        return np.column_stack([np.sqrt(self.covariances.diagonal(0, 1, 2).clip(0)), self.height_sigmas])


def survey_network(
    links: Links, known: Knowledge, sigma: float, walls_on: Callable[[Links, Array], Array] | None = None
) -> Network:
    """`sigma` is the stated error of a range. `walls_on` counts a map's walls on each link, for anchors' places."""
    placed = _placeable(links, known.is_held)
    if not len(links.renumbered(placed)):
        raise InputError("the ranges place no anchor: each needs links to two others; measure more pairs")
    links, known = links.renumbered(placed), Knowledge(*(each[placed] for each in vars(known).values()))
    information = np.zeros((len(known.places), 3, 3))
    information[known.is_held, :2, :2] = np.linalg.inv(known.covariances[known.is_held])
    information[:, 2, 2] = known.height_sigmas**-2.0
    scales = _SCALES if known.is_held.sum() > 1 or not links.is_baseline.all() else _SCALES[:1]
    blocked = np.full(len(links), _BLOCKED_SHARE)
    assumed = Assumptions(known.places, information, sigma, _OFFSETS_M[-1], _DELAYS_M[1], scales[-1], blocked)
    search = Search(Adjustment(links, assumed), known.guesses)
    best = search.first()
    for _ in range(2 + bool(walls_on)):
        walls = walls_on(links, best.places) if walls_on else 0.0
        search.fit = search.fit.assuming(walls=walls, drive_weight=_drive_weight(links, best))
        _, search.fit, best = min(_explanations(search.fit, best, sigma, scales), key=lambda each: each[0])
        best = search.explored(best)
    rivals, scatter = search.rivals(best), search.scatter(best)
    explained = _explanations(search.fit, best, sigma, scales)
    _, fit, best = min(explained, key=lambda each: each[0])
    places, covariances = _averaged(explained, best, known.is_held, is_free=bool(links.is_baseline.all()))
    heights = np.sqrt(covariances[:, 2, 2])
    return Network(
        placed,
        places,
        covariances[:, :2, :2] + scatter,
        heights,
        links,
        best,
        fit.assumed.sigma,
        fit.redundancy(best),
        rivals,
    )


def _placeable(links: Links, held: Array) -> Array:
    """Those with two links to others that are, in a group that has known places, or else in the largest group."""
    count = len(held)
    anchored = held | (np.bincount(links.first[~links.is_baseline], minlength=count) >= _LEAST_DRIVE_LINKS)
    placed, baselines = np.ones(count, bool), links[links.is_baseline]
    while True:
        baselines = baselines[placed[baselines.first] & placed[baselines.second]]
        degrees = np.bincount(np.concatenate([baselines.first, baselines.second]), minlength=count)
        if ((kept := anchored | (degrees >= 2)) == placed).all():
            break
        placed = kept
    groups = connected_components(graph_of(baselines, count), directed=False)[1]
    if anchored.any() or not placed.any():
        return np.asarray(placed & np.isin(groups, groups[anchored]))
    return np.asarray(groups == np.bincount(groups[placed]).argmax())


def _explanations(
    fit: Adjustment, start: Solution, stated: float, scales: tuple[float, ...]
) -> list[tuple[float, Adjustment, Solution]]:
    """Each combination of priors with the noise that suits it, by expectation–maximization, and its evidence."""
    found = []
    for offset, delay, scale in itertools.product(_OFFSETS_M, _DELAYS_M, scales):
        own, solution = fit.assuming(offset=offset, delay=delay, scale=scale), start
        for _ in range(3):
            solution = own.solve(solution.unknowns, steps=10)
            squares = own.assumed.sigma**2 * float(
                solution.direct * own.shares @ (solution.residuals**2 / own.variances)
            )
            sigma = math.sqrt((squares + _STATED_LINKS * stated**2) / (own.redundancy(solution) + _STATED_LINKS))
            own = own.assuming(sigma=sigma, blocked=_blocked(own.links, solution))
        solution, ratio = own.solve(solution.unknowns), (stated / sigma) ** 2
        found.append((own.evidence(solution) + _STATED_LINKS * (ratio - math.log(ratio)), own, solution))
    return found


def _blocked(links: Links, solution: Solution) -> Array:
    """Each link's prior: from its neighbours, or else from all links."""
    blocked, (first, second) = (1 - solution.direct) * (solution.residuals > 0), links.neighbours
    usual = min((blocked.sum() + _STATED_LINKS * _BLOCKED_SHARE) / (len(links) + _STATED_LINKS), 0.5)
    ends, others = np.append(first, second), np.append(second, first)
    near = (np.bincount(ends, blocked[others], len(links)) + usual) / (np.bincount(ends, minlength=len(links)) + 1)
    return np.asarray(near)


def _drive_weight(links: Links, solution: Solution) -> float:
    """The inverse of the residuals' integrated autocorrelation over the floor."""
    errors, (first, second) = solution.direct * solution.residuals * ~links.is_baseline, links.neighbours
    shared = 2 * (errors[first] @ errors[second]) / (errors @ errors + 1e-12)
    return float(1 / (1 + _ABSORBED * max(shared, 0.0)))


def _averaged(
    explained: list[tuple[float, Adjustment, Solution]], best: Solution, held: Array, is_free: bool
) -> tuple[Array, Array]:
    """The places over all explanations, by their evidence, and (n, 3, 3) covariances that cover their differences."""
    costs = np.array([each[0] for each in explained])
    weights = np.exp((costs.min() - costs) / 2)
    count, floating = len(held), is_free and held.sum() < 2
    layouts, blocks = [], []
    for _, _, solution in explained:
        covariance = np.linalg.inv(solution.information)[: 3 * count, : 3 * count]
        places = solution.places
        if floating:
            covariance = _of_the_shape(covariance, places)
            firm = 1 / np.einsum("nii->n", np.einsum("ninj->nij", covariance.reshape(count, 3, count, 3))[:, :2, :2])
            places = with_plane(places, aligned(complex_of(places), complex_of(best.places), firm, (False,)))
        layouts.append(places)
        blocks.append(np.einsum("ninj->nij", covariance.reshape(count, 3, count, 3)))
    mean = np.average(layouts, axis=0, weights=weights)
    offsets = np.array(layouts) - mean
    return mean, np.average(blocks + offsets[..., None] * offsets[..., None, :], axis=0, weights=weights)


def _of_the_shape(covariance: Array, places: Array) -> Array:
    """Without what shifts and turns of the whole explain: the S-transformation onto the firm anchors."""
    centred = places - places.mean(axis=0)
    moves: Array = np.zeros((len(places), 3, 3))
    moves[:, 0, 0] = moves[:, 1, 1] = 1
    moves[:, 0, 2], moves[:, 1, 2] = -centred[:, 1], centred[:, 0]
    moves, weights = moves.reshape(-1, 3), np.ones(places.size)
    for _ in range(3):
        project = np.eye(places.size) - moves @ np.linalg.pinv(moves.T * weights @ moves) @ (moves.T * weights)
        shape = project @ covariance @ project.T
        variances = shape.diagonal().reshape(-1, 3)[:, :2].sum(axis=1)
        weights = np.repeat(1 / np.maximum(variances, 4 * np.median(variances)), 3)
    return np.asarray(shape)
