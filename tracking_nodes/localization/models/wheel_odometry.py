"""Motion by wheel odometry: Gehrels, eqs. 19 to 22, with the step's length in the Jacobian, and calibrated.

For a step (f, l, θ) of t seconds, in which the speed changes by Δv and the turn rate by Δω:

    φ = (1 − turn scale) θ − drift t − curl f + lag Δω
    d = (1 − distance scale) (f, l) + θ (axle y, −axle x) + lag (Δv, 0)
    p ← p + R(ψ + φ/2) d        ψ ← ψ + φ
"""

import math

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import inner
from tracking_nodes.localization.models.motion import (
    ACROSS,
    ALONG,
    SPEED_X,
    SPEED_Y,
    Motion,
    ProcessNoise,
    Transition,
    stand_still,
    turn_by,
)
from tracking_nodes.localization.models.state import (
    AXLE_X,
    AXLE_Y,
    COS,
    CURL,
    DISTANCE_SCALE,
    DRIFT,
    GYRO_SCALE,
    GYRO_TURN,
    LAG,
    SIN,
    TURN_SCALE,
    VX,
    VY,
    VZ,
    X,
    Y,
    to_map,
)

SIDEWAYS = 0.25
"""Variance of slip across the wheels, relative to that along them."""
CREEP = 0.03
"""Metres per second that count as driven while the wheels turn at all: noise has a part that grows with time."""
STILL_CREEP = 0.0003
"""The same while they stand, which keeps a parked robot's covariance from collapsing."""
SCRUB = 0.1
"""Metres that count as driven for each radian turned."""
_SPEED_ERROR, _LEAST_SPEED_ERROR = 0.05, 0.002
"""Of the velocity from odometry: a share of it, and m/s."""


@inner
def wheel_odometry(state: Array, motion: Motion, noise: ProcessNoise, heading_known: bool, out: Transition) -> None:
    stand_still(state, out)
    forward, left, turn = motion.forward, motion.left, motion.turn
    length = math.sqrt(forward * forward + left * left)
    running = motion.seconds if length > 0 or turn != 0 else 0.0  # wheels that stand still do not drift
    driven = length + CREEP * running + STILL_CREEP * motion.seconds

    by_calibration = ((TURN_SCALE, -turn), (DRIFT, -running), (CURL, -forward), (LAG, motion.turn_rate_change))
    turned = turn
    for index, slope in by_calibration:
        turned += slope * state[index]
    variance = noise.turn * noise.turn * abs(turn) + noise.veer * noise.veer * driven + motion.unseen_turn
    turn_by(state, turned, variance, motion.seconds, heading_known, out)

    scale, cos, sin = 1 - state[DISTANCE_SCALE], math.cos(turned / 2), math.sin(turned / 2)
    ahead = scale * forward + turn * state[AXLE_Y] + state[LAG] * motion.speed_change
    aside = scale * left - turn * state[AXLE_X]
    ahead, aside = cos * ahead - sin * aside, sin * ahead + cos * aside
    dx, dy = to_map(state, ahead, aside)
    ux, uy = to_map(state, cos, sin)
    out.mean[X], out.mean[Y] = state[X] + dx, state[Y] + dy
    jacobian = out.jacobian
    jacobian[X, COS], jacobian[X, SIN], jacobian[Y, COS], jacobian[Y, SIN] = ahead, -aside, aside, ahead
    jacobian[X, DISTANCE_SCALE], jacobian[Y, DISTANCE_SCALE] = uy * left - ux * forward, -uy * forward - ux * left
    jacobian[X, AXLE_X], jacobian[Y, AXLE_X] = turn * uy, -turn * ux
    jacobian[X, AXLE_Y], jacobian[Y, AXLE_Y] = turn * ux, turn * uy
    jacobian[X, LAG], jacobian[Y, LAG] = motion.speed_change * ux, motion.speed_change * uy
    for index, slope in by_calibration:
        jacobian[X, index] -= slope * dy / 2
        jacobian[Y, index] += slope * dx / 2
        jacobian[COS, index], jacobian[SIN, index] = -slope * out.mean[SIN], slope * out.mean[COS]
        jacobian[GYRO_TURN, index] = slope * (1 + state[GYRO_SCALE])

    slip = noise.distance * noise.distance * (driven + SCRUB * abs(turn))
    along = math.sqrt(slip + motion.unseen_distance)
    across = math.sqrt((SIDEWAYS if heading_known else 1.0) * slip + motion.unseen_distance)
    if not heading_known:
        ux, uy = 1.0, 0.0
    out.noise[ALONG, X], out.noise[ALONG, Y] = along * ux, along * uy
    out.noise[ACROSS, X], out.noise[ACROSS, Y] = -across * uy, across * ux
    _set_velocity(state, motion, out)


@inner
def _set_velocity(state: Array, motion: Motion, out: Transition) -> None:
    """The velocity is odometry's. It is kept for those who follow the robot, and for the modes without odometry."""
    scale, jacobian = 1 - state[DISTANCE_SCALE], out.jacobian
    forward, left = motion.forward_speed, motion.left_speed
    vx, vy = to_map(state, forward, left)
    out.mean[VX], out.mean[VY], out.mean[VZ] = scale * vx, scale * vy, 0.0
    jacobian[VX, VX] = jacobian[VY, VY] = jacobian[VZ, VZ] = 0.0
    jacobian[VX, COS], jacobian[VX, SIN], jacobian[VX, DISTANCE_SCALE] = scale * forward, -scale * left, -vx
    jacobian[VY, COS], jacobian[VY, SIN], jacobian[VY, DISTANCE_SCALE] = scale * left, scale * forward, -vy
    out.noise[SPEED_X, VX] = out.noise[SPEED_Y, VY] = _SPEED_ERROR * (abs(forward) + abs(left)) + _LEAST_SPEED_ERROR
