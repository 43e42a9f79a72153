"""Layouts to start an adjustment from: by multidimensional scaling, and by moving or mirroring a part of another."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components, shortest_path

from tracking_nodes.core.geometry import Array
from tracking_nodes.localization.survey.network.adjustment import Adjustment, Solution, mixture
from tracking_nodes.localization.survey.network.links import Links

_MOST_PAIRS = 60
_BINDING_SIGMAS = 4.0
"""A link keeps a part from being mirrored if that would change its length by more."""


def complex_of(places: Array) -> Array:
    return np.asarray(places[..., 0] + 1j * places[..., 1])


def with_plane(places: Array, plane: Array) -> Array:
    return np.column_stack([plane.real, plane.imag, places[:, 2]])


def graph_of(links: Links, count: int, weights: Array | None = None) -> coo_matrix:
    """Of links between anchors."""
    return coo_matrix((np.ones(len(links)) if weights is None else weights, (links.first, links.second)), (count,) * 2)


def scaled(baselines: Links, places: Array, random: np.random.Generator, jitter: float) -> Array:
    """Classical scaling of the shortest paths: Shang and others, "Localization from Mere Connectivity".

    `places` gives the heights. Each length is first changed at random, by the share `jitter`.
    """
    rise = places[baselines.first, 2] - places[baselines.second, 2]
    lengths = np.sqrt((baselines.ranges**2 - rise**2).clip(1e-4)) * np.exp(random.normal(0, jitter, len(baselines)))
    paths = shortest_path(graph_of(baselines, len(places), lengths).tocsr(), directed=False)
    squares = np.minimum(paths, paths[np.isfinite(paths)].max()) ** 2
    values, vectors = np.linalg.eigh(squares.mean(0) + squares.mean(1)[:, None] - squares.mean() - squares)
    plane = complex_of(vectors[:, -2:] * np.sqrt(values[-2:].clip(0) / 2))
    return with_plane(
        places, plane + complex_of(random.normal(0, 0.01 + jitter * np.median(lengths), (len(places), 2)))
    )


def aligned(plane: Array, target: Array, weights: Array, mirrors: tuple[bool, ...] = (False, True)) -> Array:
    """Complex points, turned and shifted onto the target, and mirrored if that may be and is clearly better."""
    fits = []
    for points in (plane.conj() if mirror else plane for mirror in mirrors):
        own, other = points - np.average(points, weights=weights), np.average(target, weights=weights)
        fits.append(own * np.exp(1j * np.angle(np.vdot(own * weights, target - other))) + other)
    return min(fits, key=lambda fit: round(float(weights @ abs(fit - target) ** 2), 6))


def crossings(links: Links, anchor: int, places: Array, random: np.random.Generator) -> tuple[Array, Array, Array]:
    """Where the circles of pairs of an anchor's links cross, as complex points; those links; and the lengths there."""
    own = np.flatnonzero((links.first == anchor) | (links.second == anchor))
    other = np.where(links.first[own] == anchor, links.second[own], links.first[own])
    ends = np.where(links.is_baseline[own, None], places[other], links.points[own])
    centres, rises = complex_of(ends), ends[:, 2] - places[anchor, 2]
    radii = np.sqrt((links.ranges[own] ** 2 - rises**2).clip(1e-4))
    first, second = np.triu_indices(len(own), 1)
    if len(first) > _MOST_PAIRS:
        first, second = random.integers(len(own), size=(2, _MOST_PAIRS))
    between = centres[second] - centres[first] + 1e-6
    along = (radii[first] ** 2 - radii[second] ** 2 + abs(between) ** 2) / (2 * abs(between))
    along = along.clip(-radii[first], radii[first])
    across = np.sqrt(radii[first] ** 2 - along**2) * np.array([[1j], [-1j]])
    points = (centres[first] + (along + across) * between / abs(between)).ravel()
    return points, own, np.hypot(abs(points[:, None] - centres), rises)


def relocations(
    fit: Adjustment, solution: Solution, apart: float, random: np.random.Generator
) -> Iterator[tuple[float, Array]]:
    """Each anchor at its best other place, at least `apart` away, with how much its links' cost rises there."""
    places, assumed = solution.places, fit.assumed
    biases = fit.links.ranges - solution.residuals - np.linalg.norm(fit.links.offsets(places), axis=1)
    for anchor in range(len(places)):
        points, own, lengths = crossings(fit.links, anchor, places, random)
        if (far := abs(points - complex_of(places[anchor])) > apart).any():
            residuals = np.vstack([solution.residuals[own], fit.links.ranges[own] - biases[own] - lengths[far]])
            # A crossing is only near the best place, so it is judged leniently.
            now, *costs = mixture(residuals, 4 * fit.variances[own], assumed.blocked[own], assumed.sigma)[0].sum(axis=1)
            plane = complex_of(places)
            plane[anchor] = points[far][np.argmin(costs)]
            yield float(min(costs) - now), with_plane(places, plane)


def reflections(fit: Adjustment, solution: Solution, apart: float) -> Iterator[tuple[float, Array]]:
    """Each part of several anchors that only links along one line hold, mirrored in it, with the rise of the cost."""
    places, count = solution.places, len(solution.places)
    used = fit.links.is_baseline & (solution.direct > 0.5)
    links, limits, plane = fit.links[used], _BINDING_SIGMAS * np.sqrt(fit.variances[used]), complex_of(places)
    linked = graph_of(links, count).toarray()
    linked += linked.T
    lengths = abs(plane[links.first] - plane[links.second])
    found: dict[bytes, tuple[float, Array]] = {}
    for first, second in zip(*np.nonzero(np.triu(linked + linked @ linked, 1)), strict=True):
        line = np.exp(1j * np.angle(plane[second] - plane[first]))
        images = plane[first] + line**2 * (plane - plane[first]).conj()
        changes = abs(abs(images[links.first] - plane[links.second]) - lengths) / limits
        parts = connected_components(graph_of(links[changes > 1], count), directed=False)[1]
        sizes = np.bincount(parts)
        for part in (parts == each for each in np.flatnonzero(sizes > 1) if each != sizes.argmax()):
            strain = float((changes[part[links.first] != part[links.second]] ** 2).sum())
            if abs(images - plane)[part].max() > apart and strain < found.get(part.tobytes(), (np.inf,))[0]:
                found[part.tobytes()] = strain, with_plane(places, np.where(part, images, plane))
    return iter(found.values())
