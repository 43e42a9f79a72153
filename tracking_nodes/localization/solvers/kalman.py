"""The extended Kalman filter's predict and update, for one robot or for several.

A `belief` is anything with a `mean` and a `covariance`, of which the first `size` states are in use.
"""

from typing import Any

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import Struct, inner, shaped
from tracking_nodes.localization.models.state import MOST_STATES


class Gaussian(Struct):
    mean: Array = shaped(MOST_STATES)
    covariance: Array = shaped(MOST_STATES, MOST_STATES)


@inner
def predict(belief: Any, size: int, first: int, step: Any, rows: Array) -> None:
    """x ← f(x) and P ← F P Fᵀ + Gᵀ G, for a `step` such as a `Transition`, whose states begin at `first`.

    F is sparse, and the identity outside the step's rows. `rows` is room for those rows of F P.
    """
    p, f, g = belief.covariance, step.jacobian, step.noise
    moving, causes = f.shape
    for i in range(moving):
        belief.mean[first + i] = step.mean[i]
        for j in range(size):
            rows[i, j] = 0.0
        for k in range(causes):
            slope = f[i, k]
            if slope != 0:
                for j in range(size):
                    rows[i, j] += slope * p[first + k, j]
    for i in range(moving):
        for j in range(size):
            p[first + i, j] = p[j, first + i] = rows[i, j]
    for i in range(moving):
        row = first + i
        for j in range(i + 1):
            p[row, first + j] = 0.0
        for k in range(causes):
            slope = f[i, k]
            if slope != 0:
                for j in range(i + 1):
                    p[row, first + j] += slope * rows[j, first + k]
        for source in range(len(g)):
            spread = g[source, i]
            if spread != 0:
                for j in range(i + 1):
                    p[row, first + j] += spread * g[source, j]
        for j in range(i):
            p[first + j, row] = p[row, first + j]


@inner
def decay(belief: Any, size: int, state: int, keep: float, variance: float) -> None:
    """Predict one Gauss–Markov state: x ← keep · x + noise. With `keep` zero it starts afresh."""
    p = belief.covariance
    if keep != 1:
        belief.mean[state] *= keep
        for i in range(size):
            p[state, i] *= keep
        for i in range(size):
            p[i, state] *= keep
    p[state, state] += variance


@inner
def project(covariance: Array, size: int, jacobian: Array, cross: Array) -> float:
    """H P Hᵀ, for a sparse H. P Hᵀ goes into `cross`."""
    for j in range(size):
        cross[j] = 0.0
    for i in range(size):
        slope = jacobian[i]
        if slope != 0:
            for j in range(size):
                cross[j] += slope * covariance[i, j]
    return max(dot(jacobian, cross, size), 0.0)


@inner
def update(belief: Any, size: int, cross: Array, innovation: float, variance: float, inlier: float) -> None:
    """Take in a scalar that is valid with probability β, by the moments of taking it and of leaving it (PDA).

    With K = P Hᵀ / S:  x ← x + β K ν  and  P ← P − β K S Kᵀ + β (1 − β) K ν² Kᵀ. For β = 1 that equals the Joseph
    form of Gehrels's eq. 26.
    """
    shift = innovation / variance
    shrink = inlier / variance - inlier * (1 - inlier) * shift * shift
    mean, p = belief.mean, belief.covariance
    for i in range(size):
        if cross[i] != 0:
            mean[i] += inlier * shift * cross[i]
            factor = shrink * cross[i]
            for j in range(size):
                p[i, j] -= factor * cross[j]


@inner
def second_order_variance(xx: float, xy: float, yy: float, model: Any) -> float:
    """What linearizing leaves out where h is curved across its gradient: ½ (curvature · variance across)².

    The first arguments are the covariance of the observer's position less the target's.
    """
    gx, gy = model.jacobian[0], model.jacobian[1]
    across = (gy * gy * xx - 2 * gx * gy * xy + gx * gx * yy) / (gx * gx + gy * gy + 1e-12)
    return min((model.curvature * across) ** 2 / 2, max(across, 0.0))


@inner
def dot(first: Array, second: Array, size: int) -> float:
    total = 0.0
    for i in range(size):
        total += first[i] * second[i]
    return total
