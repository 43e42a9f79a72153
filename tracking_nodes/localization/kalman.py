"""One extended Kalman filter: its motion models, its range model and its update. `state` names the states."""

import math
from typing import Any

from tracking_nodes.core.geometry import Array
from tracking_nodes.localization.compiled import inner
from tracking_nodes.localization.state import (
    AXLE_X,
    AXLE_Y,
    CURL,
    DISTANCE_SCALE,
    DRIFT,
    HEIGHT,
    LAG,
    RANGE_BIAS,
    RANGE_SCALE,
    TURN_SCALE,
    VX,
    VY,
    YAW,
    X,
    Y,
)

Triple = tuple[float, float, float]

SIDEWAYS = 0.25
"""Variance of slip across the wheels, relative to that along them."""
CREEP = 0.03
"""Motion that odometry misses altogether, as metres and radians per second driven, at noise level 1."""
FREE_TURN = 0.3
"""Variance of the heading per second without odometry, at noise level 1."""


@inner
def wrapped(angle: float) -> float:
    return angle - math.tau * math.floor(angle / math.tau + 0.5)


@inner
def forget(mean: Array, covariance: Array, state: int, value: float, variance: float) -> None:
    """Make one state independent of the others."""
    for i in range(len(mean)):
        covariance[state, i] = covariance[i, state] = 0.0
    mean[state], covariance[state, state] = value, variance


@inner
def drive(mean: Array, covariance: Array, model: Any, level: Array, step: Triple, seconds: float) -> None:
    """Move by an odometry step (forward, left, turn), which is taken along the heading halfway through it.

    Gehrels, eqs. 19 to 22, with the step's length in the Jacobian and with the odometry's calibration.
    """
    forward, left, turn = step
    length = math.sqrt(forward * forward + left * left)
    running = seconds if length > 0 or turn != 0 else 0.0  # wheels that stand still do not drift
    turned = turn * (1 - mean[TURN_SCALE]) - mean[DRIFT] * running - mean[CURL] * forward
    cos, sin = math.cos(mean[YAW] + turned / 2), math.sin(mean[YAW] + turned / 2)
    # A base that is off the axle swings about it.
    ahead, aside = forward + turn * mean[AXLE_Y], left - turn * mean[AXLE_X]
    raw_x, raw_y = cos * forward - sin * left, sin * forward + cos * left
    dx = cos * ahead - sin * aside - mean[DISTANCE_SCALE] * raw_x
    dy = sin * ahead + cos * aside - mean[DISTANCE_SCALE] * raw_y
    mean[X], mean[Y], mean[YAW] = mean[X] + dx, mean[Y] + dy, mean[YAW] + turned

    # F differs from the identity in three rows. F P Fᵀ is those rows of F P, transposed, with F applied to the corner.
    p = covariance
    for i in range(model.states + 3):
        j = i if i < model.states else i - model.states
        extra = -turn * p[j, TURN_SCALE] - running * p[j, DRIFT] - forward * p[j, CURL]
        heading, scale, swing_x, swing_y = p[j, YAW] + extra / 2, p[j, DISTANCE_SCALE], p[j, AXLE_X], p[j, AXLE_Y]
        p[j, X] += -dy * heading - raw_x * scale + turn * (cos * swing_y + sin * swing_x)
        p[j, Y] += dx * heading - raw_y * scale + turn * (sin * swing_y - cos * swing_x)
        p[j, YAW] += extra
        if i == model.states - 1:
            p[X, Y], p[Y, X], p[X, YAW], p[YAW, X] = p[Y, X], p[X, Y], p[YAW, X], p[X, YAW]
            p[Y, YAW], p[YAW, Y] = p[YAW, Y], p[Y, YAW]
            for k in range(VX, model.states):
                p[X, k], p[Y, k], p[YAW, k] = p[k, X], p[k, Y], p[k, YAW]

    gain, turn_gain = level[0] * level[0], level[1] * level[1]
    creep = CREEP * seconds * (gain / 100 if running == 0 else min(gain, 10.0))
    along = gain * model.distance_noise * model.distance_noise * (length + 0.1 * abs(turn) + creep)
    across = SIDEWAYS * along
    p[X, X] += cos * cos * along + sin * sin * across
    p[Y, Y] += sin * sin * along + cos * cos * across
    p[X, Y] = p[Y, X] = p[X, Y] + cos * sin * (along - across)
    p[X, YAW], p[Y, YAW] = p[YAW, X], p[YAW, Y]
    p[YAW, YAW] += turn_gain * model.turn_noise * model.turn_noise * abs(turn)
    p[YAW, YAW] += turn_gain * model.heading_noise * model.heading_noise * (length + creep)


@inner
def coast(mean: Array, covariance: Array, model: Any, level: float, seconds: float) -> None:
    """Move at constant velocity, disturbed by white acceleration."""
    density = level * level * model.acceleration_noise * model.acceleration_noise
    for position in range(2):
        velocity = VX + position
        mean[position] += seconds * mean[velocity]
        for i in range(model.states):
            covariance[position, i] += seconds * covariance[velocity, i]
        for i in range(model.states):
            covariance[i, position] += seconds * covariance[i, velocity]
        covariance[position, position] += density * seconds * seconds * seconds / 3
        covariance[position, velocity] += density * seconds * seconds / 2
        covariance[velocity, position] += density * seconds * seconds / 2
        covariance[velocity, velocity] += density * seconds
    if model.listeners > 1 and covariance[YAW, YAW] < 1:
        covariance[YAW, YAW] += FREE_TURN * min(level, 3.0) * min(seconds, 1.0)


@inner
def expect_range(
    mean: Array, covariance: Array, beacon: Triple, tag: Triple, twist: Array, slot: int, jacobian: Array
) -> tuple[float, float]:
    """The range that the state predicts, and the variance that linearising it leaves out. Fills `jacobian`."""
    cos, sin = math.cos(mean[YAW]), math.sin(mean[YAW])
    forward, left = tag[0], tag[1]
    speed_forward, speed_left = twist[0] - twist[2] * left, twist[1] + twist[2] * forward
    forward, left = forward + mean[LAG] * speed_forward, left + mean[LAG] * speed_left
    arm_x, arm_y = cos * forward - sin * left, sin * forward + cos * left
    dx, dy, dz = mean[X] + arm_x - beacon[0], mean[Y] + arm_y - beacon[1], tag[2] + mean[HEIGHT] - beacon[2]
    distance = math.sqrt(dx * dx + dy * dy + dz * dz + 1e-12)
    ux, uy = dx / distance, dy / distance
    scale = 1 + mean[RANGE_SCALE]
    ahead, aside = scale * (ux * cos + uy * sin), scale * (uy * cos - ux * sin)
    for i in range(len(jacobian)):
        jacobian[i] = 0.0
    jacobian[X], jacobian[Y], jacobian[YAW] = scale * ux, scale * uy, aside * forward - ahead * left
    jacobian[HEIGHT] = scale * dz / distance
    jacobian[LAG] = ahead * speed_forward + aside * speed_left
    jacobian[RANGE_SCALE], jacobian[RANGE_BIAS], jacobian[slot] = distance, 1.0, 1.0

    xx, xy, yy = covariance[X, X], covariance[X, Y], covariance[Y, Y]
    sideways = xx + yy - (ux * ux * xx + 2 * ux * uy * xy + uy * uy * yy)
    curvature = min(sideways * sideways / (2 * distance * distance), sideways)
    return scale * distance + mean[RANGE_BIAS] + mean[slot], curvature


@inner
def project(covariance: Array, jacobian: Array, size: int, product: Array) -> float:
    """H P Hᵀ for one measurement; P Hᵀ goes into `product`."""
    for i in range(size):
        product[i] = 0.0
    for j in range(size):
        factor = jacobian[j]
        if factor != 0:
            for i in range(size):
                product[i] += factor * covariance[j, i]
    variance = 0.0
    for i in range(size):
        variance += jacobian[i] * product[i]
    return max(variance, 0.0)


@inner
def update(
    mean: Array, covariance: Array, size: int, product: Array, innovation: float, variance: float, belief: float
) -> None:
    """Take in a measurement that is valid with probability `belief`: the moments of taking it and of leaving it.

    With K = P Hᵀ / S, the Joseph form of Gehrels's eq. 26 is P − K S Kᵀ, which is computed symmetrically.
    """
    shift = innovation / variance
    shrink = belief / variance - belief * (1 - belief) * shift * shift
    for i in range(size):
        factor = product[i]
        mean[i] += belief * shift * factor
        for j in range(size):
            covariance[i, j] -= shrink * (factor * product[j])


@inner
def velocity(mean: Array, covariance: Array, twist: Array, coasting: int) -> tuple[float, float, float, float, float]:
    """The velocity in the map frame and its covariance (xx, xy, yy)."""
    if coasting:
        return mean[VX], mean[VY], covariance[VX, VX], covariance[VX, VY], covariance[VY, VY]
    cos, sin, scale = math.cos(mean[YAW]), math.sin(mean[YAW]), 1 - mean[DISTANCE_SCALE]
    x, y = scale * (cos * twist[0] - sin * twist[1]), scale * (sin * twist[0] + cos * twist[1])
    along, across = covariance[DISTANCE_SCALE, DISTANCE_SCALE] + 0.05**2, covariance[YAW, YAW]
    floor = 0.002**2
    return (
        x,
        y,
        along * x * x + across * y * y + floor,
        (along - across) * x * y,
        along * y * y + across * x * x + floor,
    )
