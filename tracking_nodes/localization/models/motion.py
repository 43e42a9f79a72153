"""What the motion models take and give, and the turn that they share."""

import math

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import Struct, inner, shaped
from tracking_nodes.localization.models.state import (
    COS,
    FIRST_PARAMETER,
    GYRO_BIAS,
    GYRO_SCALE,
    GYRO_TURN,
    MOVING,
    SIN,
    UNKNOWN_HEADING_VARIANCE,
)

SLIP_X, SLIP_Y, TURN, CLIMB, SPEED_X, SPEED_Y, SPREAD_COS, SPREAD_SIN, NOISES = range(9)
"""The independent sources of process noise."""


class Motion(Struct):
    """An interval, and what odometry says of it, in the base's frame halfway through. Metres, radians, seconds."""

    seconds: float
    forward: float
    left: float
    turn: float
    forward_speed: float
    left_speed: float
    speed_change: float
    turn_rate_change: float
    unseen_distance: float
    """Variance of motion that odometry cannot have shown, as when it jumped or was silent."""
    unseen_turn: float


class ProcessNoise(Struct):
    """A motion model and its noise densities, as standard deviations: one mode of the IMM."""

    uses_odometry: bool
    distance: float
    """m/√m with odometry; m/s/√s without."""
    turn: float
    """rad/√rad with odometry; rad/√s without."""
    veer: float
    """rad/√m with odometry."""
    climb: float
    """m/s/√s without odometry."""
    steering: float
    """Without odometry: 1 if the velocity turns with the heading, as a vehicle's does, and 0 if not."""


class Transition(Struct):
    """x ← f(x) + Gᵀw with w ~ N(0, I), for the states that move: `mean` is f(x), `jacobian` ∂f/∂x and `noise` G."""

    mean: Array = shaped(MOVING)
    jacobian: Array = shaped(MOVING, FIRST_PARAMETER)
    noise: Array = shaped(NOISES, MOVING)


@inner
def stand_still(state: Array, out: Transition) -> None:
    """The identity without noise, for a model to start from."""
    for i in range(MOVING):
        out.mean[i] = state[i]
        for j in range(FIRST_PARAMETER):
            out.jacobian[i, j] = 0.0
        out.jacobian[i, i] = 1.0
    for source in range(NOISES):
        for i in range(MOVING):
            out.noise[source, i] = 0.0


@inner
def turn_by(state: Array, angle: float, variance: float, seconds: float, heading_known: bool, out: Transition) -> None:
    """Rotate the heading h by an angle of that variance, and tell the gyro's state.

    The noise of a known heading lies along the circle's tangent. An unknown one decays instead towards the even
    spread, by E[cos w] = exp(−variance / 2), so that its variance stays bounded.
    """
    keep = 1.0 if heading_known else math.exp(-variance / 2)
    cos, sin = keep * math.cos(angle), keep * math.sin(angle)
    out.mean[COS], out.mean[SIN] = cos * state[COS] - sin * state[SIN], sin * state[COS] + cos * state[SIN]
    out.jacobian[COS, COS], out.jacobian[COS, SIN] = cos, -sin
    out.jacobian[SIN, COS], out.jacobian[SIN, SIN] = sin, cos
    sigma = math.sqrt(variance)
    if heading_known:
        out.noise[TURN, COS], out.noise[TURN, SIN] = -sigma * out.mean[SIN], sigma * out.mean[COS]
    spread = math.sqrt((1 - keep * keep) * UNKNOWN_HEADING_VARIANCE)
    out.noise[SPREAD_COS, COS] = out.noise[SPREAD_SIN, SIN] = spread

    out.mean[GYRO_TURN] += (1 + state[GYRO_SCALE]) * angle + state[GYRO_BIAS] * seconds
    out.jacobian[GYRO_TURN, GYRO_SCALE], out.jacobian[GYRO_TURN, GYRO_BIAS] = angle, seconds
    out.noise[TURN, GYRO_TURN] = sigma
