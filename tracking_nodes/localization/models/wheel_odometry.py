"""Motion by wheel odometry: Gehrels, eqs. 19 to 22, with the step's length in the Jacobian, and calibrated.

For a step (f, l, θ) of t seconds, in which the speed changes by Δv and the turn rate by Δω:

    φ = (1 − turn scale) θ − drift t − curl f + lag Δω
    d = (1 − distance scale) (f, l) + θ (axle y, −axle x) + lag (Δv, 0)
    p ← p + R(ψ + φ/2) d        ψ ← ψ + φ
"""

import math

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import inner
from tracking_nodes.localization.models import priors
from tracking_nodes.localization.models import state as s
from tracking_nodes.localization.models.motion import (
    SLIP_X,
    SLIP_Y,
    SPEED_X,
    SPEED_Y,
    Motion,
    ProcessNoise,
    Transition,
    stand_still,
    turn_by,
)
from tracking_nodes.localization.models.state import COS, SIN, VX, VY, VZ, X, Y, to_map

_SPEED_ERROR, _LEAST_SPEED_ERROR = 0.05, 0.002
"""Of the velocity from odometry: a share of it, and m/s."""


@inner
def wheel_odometry(state: Array, motion: Motion, noise: ProcessNoise, heading_known: bool, out: Transition) -> None:
    stand_still(state, out)
    forward, left, turn = motion.forward, motion.left, motion.turn
    length = math.sqrt(forward * forward + left * left)
    running = motion.seconds if length > 0 or turn != 0 else 0.0  # wheels that stand still do not drift
    driven = length + priors.CREEP * running + priors.STILL_CREEP * motion.seconds

    by_calibration = ((s.TURN_SCALE, -turn), (s.DRIFT, -running), (s.CURL, -forward), (s.LAG, motion.turn_rate_change))
    turned = turn
    for index, slope in by_calibration:
        turned += slope * state[index]
    variance = noise.turn * noise.turn * abs(turn) + noise.veer * noise.veer * driven + motion.unseen_turn
    turn_by(state, turned, variance, motion.seconds, heading_known, out)

    scale, cos, sin = 1 - state[s.DISTANCE_SCALE], math.cos(turned / 2), math.sin(turned / 2)
    ahead = scale * forward + turn * state[s.AXLE_Y] + state[s.LAG] * motion.speed_change
    aside = scale * left - turn * state[s.AXLE_X]
    ahead, aside = cos * ahead - sin * aside, sin * ahead + cos * aside
    dx, dy = to_map(state, ahead, aside)
    ux, uy = to_map(state, cos, sin)
    out.mean[X], out.mean[Y] = state[X] + dx, state[Y] + dy
    jacobian = out.jacobian
    jacobian[X, COS], jacobian[X, SIN], jacobian[Y, COS], jacobian[Y, SIN] = ahead, -aside, aside, ahead
    jacobian[X, s.DISTANCE_SCALE], jacobian[Y, s.DISTANCE_SCALE] = uy * left - ux * forward, -uy * forward - ux * left
    jacobian[X, s.AXLE_X], jacobian[Y, s.AXLE_X] = turn * uy, -turn * ux
    jacobian[X, s.AXLE_Y], jacobian[Y, s.AXLE_Y] = turn * ux, turn * uy
    jacobian[X, s.LAG], jacobian[Y, s.LAG] = motion.speed_change * ux, motion.speed_change * uy
    for index, slope in by_calibration:
        jacobian[X, index] -= slope * dy / 2
        jacobian[Y, index] += slope * dx / 2
        jacobian[COS, index], jacobian[SIN, index] = -slope * out.mean[SIN], slope * out.mean[COS]
        jacobian[s.GYRO_TURN, index] = slope * (1 + state[s.GYRO_SCALE])

    slip = noise.distance * noise.distance * (driven + priors.SCRUB * abs(turn))
    out.noise[SLIP_X, X] = out.noise[SLIP_Y, Y] = math.sqrt(slip + motion.unseen_distance)
    _set_velocity(state, motion, out)


@inner
def _set_velocity(state: Array, motion: Motion, out: Transition) -> None:
    """The velocity is odometry's. It is kept for those who follow the robot, and for the modes without odometry."""
    scale, jacobian = 1 - state[s.DISTANCE_SCALE], out.jacobian
    forward, left = motion.forward_speed, motion.left_speed
    vx, vy = to_map(state, forward, left)
    out.mean[VX], out.mean[VY], out.mean[VZ] = scale * vx, scale * vy, 0.0
    jacobian[VX, VX] = jacobian[VY, VY] = jacobian[VZ, VZ] = 0.0
    jacobian[VX, COS], jacobian[VX, SIN], jacobian[VX, s.DISTANCE_SCALE] = scale * forward, -scale * left, -vx
    jacobian[VY, COS], jacobian[VY, SIN], jacobian[VY, s.DISTANCE_SCALE] = scale * left, scale * forward, -vy
    out.noise[SPEED_X, VX] = out.noise[SPEED_Y, VY] = _SPEED_ERROR * (abs(forward) + abs(left)) + _LEAST_SPEED_ERROR
