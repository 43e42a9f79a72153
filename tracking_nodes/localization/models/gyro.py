"""A gyro's turn about the vertical since its last reading. The motion models accumulate what it should be:

    h(x) = Σ (1 + gyro scale) φ + gyro bias t

over their turns φ. It thus corrects wheels that slip, and gives the turn where there are no wheels.
"""

import math

from tracking_nodes.core.geometry import Array, Vector
from tracking_nodes.localization.models.measurement import Linearization, MeasurementModel
from tracking_nodes.localization.models.state import GYRO_TURN

_PERIOD_S = 0.05
"""Samples are summed over this long, which loses nothing and bounds the cost of a fast IMU."""
_LONGEST_GAP_S = 0.5
_UNKNOWN_TURN_SIGMA = 100.0
_TIMING_ERROR = 0.01
"""Of each turn, for stamps that jitter and an axis that is not quite vertical."""
_GRAVITY = (7.0, 13.0)
"""Between these, in m/s², an acceleration is mostly gravity."""
_LEVELLING_TIME_S = 2.0


def linearize(state: Array, values: Array, first: int, out: Linearization) -> None:
    out.residual = values[0] - state[GYRO_TURN]
    out.jacobian[GYRO_TURN] = 1.0


GYRO_MODEL = MeasurementModel("gyro readings", linearize, has_outliers=False, resets=GYRO_TURN)
"""When gyro and wheels disagree it is nearly always the wheels that are wrong, so a reading is never rejected."""


class TurnIntegrator:
    """Sums an IMU's rates about the vertical. `noise` is the gyro's angle random walk in rad/√s.

    The vertical is the base's z until the accelerometer shows gravity; a complementary filter then follows that, so
    an IMU may be tilted, carried, or mounted in a way that nobody has stated.
    """

    def __init__(self, noise: float) -> None:
        self._noise = noise
        self._up: Vector | None = None
        self._time, self._since, self._rate, self._turn = -math.inf, -math.inf, 0.0, 0.0

    def add(self, time: float, rates: Vector, acceleration: Vector) -> tuple[float, float] | None:
        """Take a sample in the base's axes. Returns a turn and its standard deviation whenever a period is full."""
        seconds = time - self._time
        if -_LONGEST_GAP_S < seconds <= 0:
            return None
        unbroken = 0 < seconds <= _LONGEST_GAP_S
        up = self._level(rates, acceleration, seconds if unbroken else 0.0)
        rate = rates[0] * up[0] + rates[1] * up[1] + rates[2] * up[2]
        self._turn += (rate + self._rate) / 2 * seconds if unbroken else 0.0
        self._time, self._rate, span = time, rate, time - self._since
        if unbroken and span < 0.99 * _PERIOD_S:
            return None
        turn, self._turn, self._since = self._turn, 0.0, time
        if not unbroken:
            return 0.0, _UNKNOWN_TURN_SIGMA
        return turn, math.hypot(self._noise * math.sqrt(span), _TIMING_ERROR * turn)

    def _level(self, rates: Vector, acceleration: Vector, seconds: float) -> Vector:
        size = math.hypot(*acceleration)
        shows_gravity = _GRAVITY[0] < size < _GRAVITY[1]
        if self._up is None and not shows_gravity:
            return 0.0, 0.0, 1.0
        pull = 1.0 if self._up is None else seconds / _LEVELLING_TIME_S
        (x, y, z), (p, q, r) = self._up or (0.0, 0.0, 0.0), rates
        x, y, z = x + seconds * (y * r - z * q), y + seconds * (z * p - x * r), z + seconds * (x * q - y * p)
        if shows_gravity:
            x, y, z = (old + pull * (new / size - old) for old, new in zip((x, y, z), acceleration, strict=True))
        length = math.hypot(x, y, z)
        self._up = x / length, y / length, z / length
        return self._up
