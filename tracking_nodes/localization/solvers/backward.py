"""The backward pass of a smoother: the modified Bryson–Frazier recursion (Bierman, 1977).

It undoes the steps of `kalman` in reverse. The `adjoint` has λ as its mean and Λ as its covariance, both zero at the
end. They give the smoothed state x + P λ and covariance P − P Λ P with no inverse. `kalman.decay` without noise is its
own way back.
"""

from typing import Any

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import inner
from tracking_nodes.localization.solvers.kalman import dot, project


@inner
def through_update(
    adjoint: Any, size: int, jacobian: Array, gain: Array, shift: float, precision: float, cross: Array
) -> tuple[float, float]:
    """With u = ν/S − Kᵀλ and D = 1/S + KᵀΛK:  λ ← λ + Hᵀu  and  Λ ← Λ − HᵀKᵀΛ − ΛKH + D HᵀH.

    `shift` is ν/S, `precision` is 1/S, and `cross` is room to work in. Returns u and D: given all other measurements,
    this one's innovation is u/D, with the variance 1/D (de Jong, 1989).
    """
    spread = adjoint.covariance
    u, d = shift - dot(gain, adjoint.mean, size), precision + project(spread, size, gain, cross)
    for j in range(size):
        cross[j] -= d * jacobian[j] / 2
    for i in range(size):
        slope = jacobian[i]
        if slope != 0:
            adjoint.mean[i] += slope * u
            for j in range(size):
                spread[i, j] -= slope * cross[j]
            for j in range(size):
                spread[j, i] -= slope * cross[j]
    return u, d


@inner
def through_prediction(adjoint: Any, size: int, first: int, f: Array, rows: Array) -> None:
    """λ ← Fᵀλ and Λ ← FᵀΛF, for the Jacobian `f` of a step whose states begin at `first`. `rows` is room."""
    mean, spread = adjoint.mean, adjoint.covariance
    moving, causes = f.shape
    for i in range(moving):
        rows[i, 0], mean[first + i] = mean[first + i], 0.0
    for i in range(moving):
        for k in range(causes):
            mean[first + k] += f[i, k] * rows[i, 0]
    for transposed in (False, True):
        for i in range(first, first + causes if transposed else first):
            for j in range(size):
                if not first <= j <= i:
                    spread[i, j], spread[j, i] = spread[j, i], spread[i, j]
        for i in range(moving):
            for j in range(size):
                rows[i, j], spread[first + i, j] = spread[first + i, j], 0.0
        for i in range(moving):
            for k in range(causes):
                slope = f[i, k]
                if slope != 0:
                    for j in range(size):
                        spread[first + k, j] += slope * rows[i, j]


@inner
def smoothed_covariance(adjoint: Any, size: int, rows: Array, cross: Array, out: Array) -> None:
    """The leading square of P − P Λ P, from the leading `rows` of P."""
    for i in range(len(rows)):
        project(adjoint.covariance, size, rows[i], cross)
        for j in range(len(rows)):
            out[i, j] = rows[i, j] - dot(cross, rows[j], size)
