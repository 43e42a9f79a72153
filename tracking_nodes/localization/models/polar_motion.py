"""A target at nearly constant velocity, in polar coordinates about a point of a frame that moves.

In the axes of the line of sight, while that point moves by d and its frame turns by θ:

    q = (ρ, 0) + v t − d        α = ∠q
    ρ ← |q|        β ← β + α − θ − spin t        v ← R(−α) v        aspect ← aspect + rate t − α

A turn of the frame thus changes only the bearing, and is linear in it however large it is.
"""

import math

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import Struct, inner, shaped

DISTANCE, BEARING, ASPECT, COMMON, ALONG, ACROSS, SPIN, YAW_RATE, MOVING = range(9)
"""ASPECT is the target's heading less the bearing. COMMON is the slow error that all ranges share.
ALONG and ACROSS are the target's velocity. SPIN is the frame's rate of turn, as far as odometry has not shown it."""
_NOISES = 9
_NEAREST_M = 0.1
"""Nearer than this the bearing has no meaning, and its slopes are held."""


class FrameStep(Struct):
    """What odometry says of an interval, in the frame at its start."""

    seconds: float
    forward: float
    left: float
    turn: float
    distance_variance: float
    turn_variance: float


class Agility(Struct):
    """Each rate is a Gauss–Markov process with this standard deviation and this lifetime."""

    speed: float
    speed_time: float
    spin: float
    spin_time: float
    yaw_rate: float
    yaw_rate_time: float


class PolarTransition(Struct):
    """As a `Transition`."""

    mean: Array = shaped(MOVING)
    jacobian: Array = shaped(MOVING, MOVING)
    noise: Array = shaped(_NOISES, MOVING)
    by_place: Array = shaped(2, MOVING)
    """∂f/∂q."""


@inner
def integrated(sigma: float, lifetime: float, seconds: float) -> tuple[float, float, float, float, float]:
    """A step of a Gauss–Markov rate and of its integral.

    Returns the share of the rate that is kept, the seconds for which the old rate counts, and the Cholesky factor of
    the noise: that of the rate, its part in the integral, and the integral's own.
    """
    x = seconds / lifetime
    gone = -math.expm1(-x)
    of_rate = gone * (2 - gone)
    of_integral = 2 * (x - gone) - gone * gone if x > 1e-3 else 2 * x**3 / 3
    shared = gone * gone / math.sqrt(of_rate + 1e-300)
    own = math.sqrt(max(of_integral - shared * shared, 0.0))
    return 1 - gone, lifetime * gone, sigma * math.sqrt(of_rate), sigma * lifetime * shared, sigma * lifetime * own


@inner
def polar_motion(state: Array, step: FrameStep, agility: Agility, out: PolarTransition) -> None:
    f, g, by_place = out.jacobian, out.noise, out.by_place
    for i in range(MOVING):
        out.mean[i], by_place[0, i], by_place[1, i] = state[i], 0.0, 0.0
        for j in range(MOVING):
            f[i, j] = i == j and i != DISTANCE
        for source in range(_NOISES):
            g[source, i] = 0.0
    keep, reach, of_speed, shared, own = integrated(agility.speed, agility.speed_time, step.seconds)
    cos, sin = math.cos(state[BEARING]), math.sin(state[BEARING])
    nearer, aside = cos * step.forward + sin * step.left, cos * step.left - sin * step.forward
    qx, qy = state[DISTANCE] + reach * state[ALONG] - nearer, reach * state[ACROSS] - aside
    swing, distance = math.atan2(qy, qx), math.sqrt(qx * qx + qy * qy)
    cos, sin, arm = math.cos(swing), math.sin(swing), max(distance, _NEAREST_M)
    along, across = keep * (cos * state[ALONG] + sin * state[ACROSS]), keep * (cos * state[ACROSS] - sin * state[ALONG])
    out.mean[DISTANCE], out.mean[ALONG], out.mean[ACROSS] = distance, along, across
    out.mean[BEARING] += swing - step.turn
    out.mean[ASPECT] -= swing

    f[ALONG, ALONG], f[ALONG, ACROSS] = keep * cos, keep * sin
    f[ACROSS, ALONG], f[ACROSS, ACROSS] = -keep * sin, keep * cos
    for axis, outward, sideways in ((0, cos, -sin), (1, sin, cos)):
        slopes, turning = by_place[axis], sideways / arm
        slopes[DISTANCE], slopes[BEARING], slopes[ASPECT] = outward, turning, -turning
        slopes[ALONG], slopes[ACROSS] = across * turning, -along * turning
        for i in range(MOVING):
            f[i, ALONG + axis] += reach * slopes[i]
            g[axis, i] = shared * slopes[i]
            g[2 + axis, i] = math.sqrt(own * own + step.distance_variance) * slopes[i]
        g[axis, ALONG] += of_speed * outward
        g[axis, ACROSS] += of_speed * sideways
    for i in range(MOVING):
        f[i, DISTANCE] += by_place[0, i]
        f[i, BEARING] += nearer * by_place[1, i] - aside * by_place[0, i]

    for source, angle, rate, sign, sigma, lifetime in (
        (4, BEARING, SPIN, -1.0, agility.spin, agility.spin_time),
        (6, ASPECT, YAW_RATE, 1.0, agility.yaw_rate, agility.yaw_rate_time),
    ):
        keep, reach, of_rate, shared, own = integrated(sigma, lifetime, step.seconds)
        out.mean[angle] += sign * reach * state[rate]
        out.mean[rate], f[rate, rate], f[angle, rate] = keep * state[rate], keep, sign * reach
        g[source, rate], g[source, angle], g[source + 1, angle] = of_rate, sign * shared, own
    g[8, BEARING] = math.sqrt(step.turn_variance)
