"""Finding an unknown heading with one Gaussian.

The filter lets the heading vector h range over the plane, from a prior N(0, I/2). That prior is constant on the unit
circle, so the filter's Gaussian, restricted to the circle, is the posterior for a heading that was spread evenly.
"""

import math

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import inner
from tracking_nodes.localization.models.state import (
    COS,
    KNOWN_HEADING_VARIANCE,
    SIN,
    UNKNOWN_HEADING_VARIANCE,
    USABLE_HEADING_SQUARE,
    X,
    Y,
)
from tracking_nodes.localization.solvers.kalman import Gaussian, decay

_POINTS = 48
_STEP_COS, _STEP_SIN = math.cos(math.tau / _POINTS), math.sin(math.tau / _POINTS)
_BLUR = (math.tau / _POINTS) ** 2
"""A variance that keeps a narrow Gaussian from falling between the points."""
_LEAST_WEIGHT = 1e-9
"""A Gaussian that is nowhere near the circle is wrong, and leaves the heading unknown."""

Moments = tuple[float, float, float, float, float]
"""The means of cos ψ and sin ψ, and the upper triangle of their covariance."""


@inner
def _inverse(covariance: Array) -> tuple[float, float, float]:
    cc, cs, ss = covariance[COS, COS] + _BLUR, covariance[COS, SIN], covariance[SIN, SIN] + _BLUR
    determinant = cc * ss - cs * cs
    return ss / determinant, -cs / determinant, cc / determinant


@inner
def moments_on_circle(mean: Array, covariance: Array) -> Moments:
    a, b, c = _inverse(covariance)
    cos, sin = 1.0, 0.0
    total = m_cos = m_sin = cc = cs = 0.0
    for _ in range(_POINTS):
        x, y = cos - mean[COS], sin - mean[SIN]
        weight = math.exp(-(a * x * x + 2 * b * x * y + c * y * y) / 2) + _LEAST_WEIGHT
        total, m_cos, m_sin = total + weight, m_cos + weight * cos, m_sin + weight * sin
        cc, cs = cc + weight * cos * cos, cs + weight * cos * sin
        cos, sin = _STEP_COS * cos - _STEP_SIN * sin, _STEP_SIN * cos + _STEP_COS * sin
    m_cos, m_sin, cc, cs = m_cos / total, m_sin / total, cc / total, cs / total
    return m_cos, m_sin, cc - m_cos * m_cos, cs - m_cos * m_sin, 1 - cc - m_sin * m_sin


@inner
def condition_on(moments: Moments, mean: Array, p: Array, size: int) -> None:
    """Give h these moments (m, M), and carry the other states along.

    With the regression G = P_xh P_hh⁻¹:  x ← x + G (m − h)  and  P ← P + G (M − P_hh) Gᵀ.
    """
    a, b, c = _inverse(p)
    m_cos, m_sin, cc, cs, ss = moments
    d_cc, d_cs, d_ss = cc - p[COS, COS] - _BLUR, cs - p[COS, SIN], ss - p[SIN, SIN] - _BLUR
    for i in range(size):
        if i != COS and i != SIN:
            u, v = a * p[i, COS] + b * p[i, SIN], b * p[i, COS] + c * p[i, SIN]
            mean[i] += u * (m_cos - mean[COS]) + v * (m_sin - mean[SIN])
            x, y = u * d_cc + v * d_cs, u * d_cs + v * d_ss
            for j in range(size):
                if j != COS and j != SIN:
                    p[i, j] += (x * a + y * b) * p[COS, j] + (x * b + y * c) * p[SIN, j]
            p[i, COS], p[i, SIN] = u * cc + v * cs, u * cs + v * ss
    for i in range(size):
        p[COS, i], p[SIN, i] = p[i, COS], p[i, SIN]
    mean[COS], mean[SIN] = m_cos, m_sin
    p[COS, COS], p[COS, SIN], p[SIN, COS], p[SIN, SIN] = cc, cs, cs, ss


@inner
def retract(belief: Gaussian, size: int, cos: float, sin: float) -> None:
    """Make a turn of what an update has moved a known heading along its tangent, from (cos, sin).

    That is the reset of an error-state filter. Without odometry every turn comes by updates, which would otherwise
    lead off the circle and leave the covariance behind.
    """
    mean, p, square = belief.mean, belief.covariance, cos * cos + sin * sin + 1e-12
    along, angle = (cos * mean[COS] + sin * mean[SIN]) / square, (cos * mean[SIN] - sin * mean[COS]) / square
    length = math.sqrt(along * along + angle * angle) + 1e-12
    c, s = along / length, angle / length
    mean[COS], mean[SIN] = mean[COS] * abs(c), mean[SIN] * abs(c)
    for j in range(size):
        p[COS, j], p[SIN, j] = c * p[COS, j] - s * p[SIN, j], s * p[COS, j] + c * p[SIN, j]
    for i in range(size):
        p[i, COS], p[i, SIN] = c * p[i, COS] - s * p[i, SIN], s * p[i, COS] + c * p[i, SIN]


@inner
def forget_if_too_short(belief: Gaussian, size: int, centre: Array) -> None:
    """Ranges that show no motion where odometry does leave a short, sure vector. It starts afresh; the tags stay."""
    mean, p = belief.mean, belief.covariance
    square = mean[COS] * mean[COS] + mean[SIN] * mean[SIN]
    if square > USABLE_HEADING_SQUARE or p[COS, COS] + p[SIN, SIN] > KNOWN_HEADING_VARIANCE:
        return
    for sign in (1.0, -1.0):  # p ← p ± R(ψ) centre, before and after
        for axis, by_cos, by_sin in ((X, centre[0], -centre[1]), (Y, centre[1], centre[0])):
            mean[axis] += sign * (by_cos * mean[COS] + by_sin * mean[SIN])
            for j in range(size):
                p[axis, j] += sign * (by_cos * p[COS, j] + by_sin * p[SIN, j])
            for j in range(size):
                p[j, axis] += sign * (by_cos * p[j, COS] + by_sin * p[j, SIN])
        for state in range(COS, SIN + 1 if sign > 0 else COS):
            decay(belief, size, state, 0.0, UNKNOWN_HEADING_VARIANCE)
