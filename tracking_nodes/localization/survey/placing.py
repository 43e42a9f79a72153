"""A beacon's position from ranges that were measured at known places."""

from dataclasses import dataclass

import numpy as np

from tracking_nodes.core.geometry import Array

_STARTS, _MOST_RANGES = 8, 150
_MARGIN = 6.0
"""In nats: how much better than any other place the best must fit."""


@dataclass(frozen=True)
class Placement:
    """`position` is x, y and the square of the height; `doubt` is how far off it may be, other solutions included."""

    position: Array
    doubt: float
    misfit: float
    """The median residual, in metres."""


def place_beacon(places: Array, ranges: Array, sigma: float, highest: float) -> Placement:
    """Robust least squares from starts all round. `highest` is the prior standard deviation of the height."""
    chosen = np.linspace(0, len(ranges) - 1, min(len(ranges), _MOST_RANGES)).astype(int)
    places, ranges = places[chosen], ranges[chosen]
    near = np.argsort(ranges)[len(ranges) // 10]
    angles = np.linspace(0, 2 * np.pi, _STARTS, endpoint=False)
    found = np.zeros((_STARTS, 3))
    found[:, :2] = places[near] + 0.8 * ranges[near] * np.column_stack([np.cos(angles), np.sin(angles)])
    found[:, 2] = min(0.36 * ranges[near] ** 2, highest**2)
    prior = np.diag([1e-6, 1e-6, max(highest, 1e-3) ** -4])
    for width in np.geomspace(max(ranges[near] / 2, 4 * sigma), 2 * sigma, 20):
        offset = found[:, None, :2] - places
        distance = np.sqrt((offset**2).sum(2) + found[:, 2:] + 1e-6)
        error = ranges - distance
        jacobian = np.dstack([offset, np.full(distance.shape, 0.5)]) / distance[..., None]
        weighted = (jacobian / (sigma**2 * (1 + (error / width) ** 2))[..., None]).transpose(0, 2, 1)
        covariance = np.linalg.inv(weighted @ jacobian + prior)
        step = (covariance @ (weighted @ error[..., None] - (found * (0, 0, prior[2, 2]))[..., None]))[..., 0]
        found += step / np.maximum(np.hypot(step[:, :1], step[:, 1:2]) / (ranges[near] / 2), 1)
        found[:, 2] = found[:, 2].clip(0)
    cost = 2 * np.log1p((error / (2 * sigma)) ** 2).sum(1)
    best = cost.argmin()
    # Errors of the path are shared by many ranges, so a rival must also be beaten by a fair share of the cost.
    rivals = found[cost < 1.15 * cost[best] + _MARGIN, :2]
    doubt = max(np.hypot(*(rivals - found[best, :2]).T).max(), np.sqrt(np.trace(covariance[best, :2, :2])))
    return Placement(found[best], float(doubt), float(np.median(np.abs(error[best]))))
