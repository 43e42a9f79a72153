"""Covariance intersection, after Julier and Uhlmann.

Two trackers of one target err together, since both mispredict the same turns, and each new track repeats what its
last one knew. Adding their information would count all that twice. A weighted mean of it is consistent whatever the
correlation, so the same track given twice changes nothing.
"""

from collections.abc import Sequence

import numpy as np

from tracking_nodes.core.geometry import Array

Estimate = tuple[Array, Array]
"""A state (x, y, vx, vy) and its positive definite covariance."""

_WEIGHTS = np.linspace(0, 1, 21)[:, None, None]
_CONFLICT_CHI_SQUARE = 18.4
"""Two consistent position estimates lie further apart once in 10,000 times."""


def covariance_intersection(first: Estimate, second: Estimate) -> Estimate:
    """The intersection whose position has the least mean squared error."""
    first_information, second_information = np.linalg.inv(first[1]), np.linalg.inv(second[1])
    covariances = np.linalg.inv(_WEIGHTS * first_information + (1 - _WEIGHTS) * second_information)
    best = np.argmin(covariances[:, 0, 0] + covariances[:, 1, 1])
    covariance = (covariances[best] + covariances[best].T) / 2
    gain = (1 - _WEIGHTS[best]) * covariance @ second_information
    return first[0] + gain @ (second[0] - first[0]), covariance


def in_conflict(first: Estimate, second: Estimate) -> bool:
    """A χ² test of the difference of their positions."""
    difference = (second[0] - first[0])[:2]
    return bool(difference @ np.linalg.solve((first[1] + second[1])[:2, :2], difference) > _CONFLICT_CHI_SQUARE)


def covariance_union(first: Estimate, second: Estimate) -> Estimate:
    """A covariance union, consistent if either estimate is: their midpoint, with room for both."""
    half = (second[0] - first[0]) / 2
    return first[0] + half, first[1] + second[1] + np.outer(half, half)


def fuse(estimates: Sequence[Estimate]) -> tuple[Estimate, bool]:
    """Estimates of one instant as one, and whether any two were in conflict, so that one of them must be wrong."""
    fused, conflict = estimates[0], False
    for other in estimates[1:]:
        if in_conflict(fused, other):
            fused, conflict = covariance_union(fused, other), True
        else:
            fused = covariance_intersection(fused, other)
    return fused, conflict
