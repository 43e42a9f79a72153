"""The state vector: what moves, then the calibration, the measurement models' parameters and the sources' biases.

The heading is the vector (cos ψ, sin ψ). Odometry and listeners' offsets are linear in it, so an unknown heading is
simply a mean of zero, and one Gaussian can find it.
"""

import math

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import inner

X, Y, Z, COS, SIN, VX, VY, VZ, GYRO_TURN = range(9)
"""In the map frame. Z is the height over that given for the listeners. GYRO_TURN is what the gyro should have
integrated since its last reading."""
MOVING = 9

DISTANCE_SCALE, TURN_SCALE, DRIFT, CURL, LAG, AXLE_X, AXLE_Y, GYRO_BIAS, GYRO_SCALE = range(MOVING, 18)
"""Scales are errors: 0.07 reads 7% long. DRIFT and GYRO_BIAS are in rad/s, CURL in rad/m. LAG is how many seconds
later odometry is stamped than measurements. AXLE is the point about which the robot turns, in the base's frame."""
FIRST_PARAMETER = 18

MOST_MODELLED = 32
"""States that models can see, the parameters included. The biases follow the last parameter."""
MOST_STATES = 72

EVEN_YAW_VARIANCE = math.pi**2 / 3
"""Of an angle that is spread evenly over the circle."""
UNKNOWN_HEADING_VARIANCE = 0.5
"""Of the cosine, and of the sine, of such an angle."""
USABLE_HEADING_SQUARE = 0.25
"""A heading vector that is shorter than a half has no angle to speak of."""
KNOWN_HEADING_VARIANCE = 0.12
"""Up to this, in rad², the circle is near enough to its tangent."""


@inner
def heading_is_known(mean: Array, covariance: Array) -> bool:
    """The vector must be clearly longer than a useless one too, which odometry that only creeps would leave."""
    variance = covariance[COS, COS] + covariance[SIN, SIN]
    least = math.sqrt(USABLE_HEADING_SQUARE) + 0.9 * math.sqrt(abs(variance))
    return variance < KNOWN_HEADING_VARIANCE and mean[COS] * mean[COS] + mean[SIN] * mean[SIN] > least * least


@inner
def wrapped(angle: float) -> float:
    return angle - math.tau * math.floor(angle / math.tau + 0.5)


@inner
def to_map(state: Array, forward: float, left: float) -> tuple[float, float]:
    """A vector of the base's frame, turned into the map's."""
    return state[COS] * forward - state[SIN] * left, state[SIN] * forward + state[COS] * left


@inner
def set_gradient(by_x: float, by_y: float, forward: float, left: float, jacobian: Array) -> None:
    """The pose's part of a Jacobian, from the gradient in the place of a point on the robot."""
    jacobian[X], jacobian[Y] = by_x, by_y
    jacobian[COS], jacobian[SIN] = by_x * forward + by_y * left, by_y * forward - by_x * left
