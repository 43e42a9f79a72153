"""The extended Kalman filter's predict and update, on the first `size` states of one Gaussian."""

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import Struct, inner, shaped
from tracking_nodes.localization.filter.vectors import scale_and_add
from tracking_nodes.localization.models.constant_velocity import constant_velocity
from tracking_nodes.localization.models.measurement import Linearization
from tracking_nodes.localization.models.motion import NOISES, Motion, ProcessNoise, Transition
from tracking_nodes.localization.models.state import FIRST_PARAMETER, MOST_STATES, MOVING, X, Y
from tracking_nodes.localization.models.wheel_odometry import wheel_odometry


class Gaussian(Struct):
    mean: Array = shaped(MOST_STATES)
    covariance: Array = shaped(MOST_STATES, MOST_STATES)


class Workspace(Struct):
    """Room for intermediate results, since compiled code here makes no arrays."""

    transition: Transition
    linearization: Linearization
    jacobian: Array = shaped(MOST_STATES)
    """H, over all states."""
    cross: Array = shaped(MOST_STATES)
    """P Hᵀ."""
    rows: Array = shaped(MOVING, MOST_STATES)
    gaussian: Gaussian


@inner
def move(state: Array, motion: Motion, noise: ProcessNoise, heading_known: bool, out: Transition) -> None:
    """Evaluate the motion model that `noise` names."""
    if noise.uses_odometry:
        wheel_odometry(state, motion, noise, heading_known, out)
    else:
        constant_velocity(state, motion, noise, heading_known, out)


@inner
def predict(belief: Gaussian, size: int, work: Workspace) -> None:
    """x ← f(x) and P ← F P Fᵀ + Gᵀ G, from `work.transition`. F is sparse, and the identity below its first rows."""
    step, p, rows = work.transition, belief.covariance, work.rows
    for i in range(MOVING):
        belief.mean[i], keep = step.mean[i], 0.0
        for k in range(FIRST_PARAMETER):
            if step.jacobian[i, k] != 0 or k == i:
                scale_and_add(keep, rows[i], step.jacobian[i, k], p[k], size)
                keep = 1.0
    for i in range(MOVING):
        scale_and_add(0.0, p[i], 1.0, rows[i], size)
        for j in range(MOVING, size):
            p[j, i] = rows[i, j]
        for j in range(i + 1):
            p[i, j] = 0.0
        for k in range(FIRST_PARAMETER):
            if step.jacobian[i, k] != 0:
                for j in range(i + 1):
                    p[i, j] += step.jacobian[i, k] * rows[j, k]
        for source in range(NOISES):
            if step.noise[source, i] != 0:
                for j in range(i + 1):
                    p[i, j] += step.noise[source, i] * step.noise[source, j]
        for j in range(i):
            p[j, i] = p[i, j]


@inner
def decay(belief: Gaussian, size: int, state: int, keep: float, variance: float) -> None:
    """Predict one Gauss–Markov state: x ← keep · x + noise. With `keep` zero it starts afresh."""
    p = belief.covariance
    if keep != 1:
        belief.mean[state] *= keep
        scale_and_add(keep, p[state], 0.0, p[state], size)
        for i in range(size):
            p[i, state] *= keep
    p[state, state] += variance


@inner
def project(covariance: Array, size: int, work: Workspace) -> float:
    """H P Hᵀ for the H in `work.jacobian`; P Hᵀ goes into `work.cross`."""
    jacobian, cross = work.jacobian, work.cross
    scale_and_add(0.0, cross, 0.0, cross, size)
    for j in range(size):
        if jacobian[j] != 0:
            scale_and_add(1.0, cross, jacobian[j], covariance[j], size)
    variance = 0.0
    for i in range(size):
        variance += jacobian[i] * cross[i]
    return max(variance, 0.0)


@inner
def update(belief: Gaussian, size: int, cross: Array, innovation: float, variance: float, inlier: float) -> None:
    """Take in a scalar that is valid with probability β, by the moments of taking it and of leaving it (PDA).

    With K = P Hᵀ / S:  x ← x + β K ν  and  P ← P − β K S Kᵀ + β (1 − β) K ν² Kᵀ. For β = 1 that equals the Joseph
    form of Gehrels's eq. 26.
    """
    shift = innovation / variance
    shrink = inlier / variance - inlier * (1 - inlier) * shift * shift
    scale_and_add(1.0, belief.mean, inlier * shift, cross, size)
    for i in range(size):
        if cross[i] != 0:
            scale_and_add(1.0, belief.covariance[i], -shrink * cross[i], cross, size)


@inner
def second_order_variance(covariance: Array, model: Linearization) -> float:
    """What linearizing leaves out where h is curved across its gradient: ½ (curvature · variance across)²."""
    gx, gy = model.jacobian[X], model.jacobian[Y]
    across = gy * gy * covariance[X, X] - 2 * gx * gy * covariance[X, Y] + gx * gx * covariance[Y, Y]
    across /= gx * gx + gy * gy + 1e-12
    return min((model.curvature * across) ** 2 / 2, max(across, 0.0))
