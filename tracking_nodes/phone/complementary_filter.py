"""Attitude estimation: the directions of gravity and north in the phone's axes (Couceiro, sections 3.4 and 3.4.3)."""

import math

from tracking_nodes.core.geometry import Vector

GRAVITY = 9.80665
_GRAVITY_TIME_S = 1.0
_COMPASS_ALONE_TIME_S = 0.3
_TILT_TIME_S = 0.5
_HANDLING_TILT = math.radians(15)
_ENTERING_FACE_UP, _LEAVING_FACE_UP = 0.4, 0.2
"""The upward part of the screen's normal, with hysteresis."""
_ON_ITS_SIDE = 0.8
"""The upward part of the x axis, above which the phone is held in landscape."""


def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def _mix(a: Vector, of_a: float, b: Vector, of_b: float) -> Vector:
    return a[0] * of_a + b[0] * of_b, a[1] * of_a + b[1] * of_b, a[2] * of_a + b[2] * of_b


def _unit(a: Vector) -> Vector | None:
    length = math.hypot(*a)
    return (a[0] / length, a[1] / length, a[2] / length) if length > 1e-12 else None


def _rotated(a: Vector, axis: Vector, angle: float) -> Vector:
    """Rodrigues' formula."""
    cos = math.cos(angle)
    return _mix(_mix(a, cos, _cross(axis, a), math.sin(angle)), 1.0, axis, _dot(axis, a) * (1 - cos))


class TiltDetector:
    """Tells when the phone is being turned over: a running mean of gravity then parts from its own running mean."""

    def __init__(self) -> None:
        self._quick = self._slow = (0.0, 0.0, 0.0)

    def update(self, interval: float, acceleration: Vector) -> None:
        gain = interval / (interval + _TILT_TIME_S)
        self._quick = _mix(self._quick, 1 - gain, acceleration, gain)
        self._slow = _mix(self._slow, 1 - gain, self._quick, gain)

    @property
    def under_way(self) -> bool:
        return math.atan2(math.hypot(*_cross(self._quick, self._slow)), _dot(self._quick, self._slow)) > _HANDLING_TILT


class ComplementaryFilter:
    """A complementary filter on two vectors: the gyroscope turns them, gravity and the compass slowly pull them back.

    Axes are Android's: x to the right of the screen, y to its top, z out of it. Filtering vectors, not angles, leaves
    no attitude at which the filter fails. `compass_time` is its time constant for north, in seconds.
    """

    def __init__(self, compass_time: float) -> None:
        self._compass_time = compass_time
        self._gravity: Vector = (0.0, 0.0, GRAVITY)
        self._up: Vector = (0.0, 0.0, 1.0)
        self._north: Vector = (0.0, 1.0, 0.0)
        self.face_up = True
        self._samples = self._compass_samples = 0

    def update(self, interval: float, acceleration: Vector, turn_rate: Vector | None, field: Vector | None) -> None:
        """Take one sample, `interval` seconds after the last. `acceleration` includes gravity."""
        if turn_rate and (axis := _unit(turn_rate)):
            angle = -math.hypot(*turn_rate) * interval
            self._gravity, self._north = _rotated(self._gravity, axis, angle), _rotated(self._north, axis, angle)
        # Each gain starts as that of a running mean, so the first sample is not remembered for a whole time constant.
        self._samples += 1
        gain = max(1 / self._samples, interval / (interval + _GRAVITY_TIME_S))
        self._gravity = _mix(self._gravity, 1 - gain, acceleration, gain)
        self._up = _unit(self._gravity) or self._up
        self.face_up = self._up[2] > (_LEAVING_FACE_UP if self.face_up else _ENTERING_FACE_UP)
        if field and (measured := self._level(field)):
            self._compass_samples += 1
            time = self._compass_time if turn_rate else _COMPASS_ALONE_TIME_S
            gain = max(1 / self._compass_samples, interval / (interval + time))
            self._north = _mix(self._north, 1 - gain, measured, gain)
        self._north = self._level(self._north) or self._level((0.6, 0.0, 0.8)) or (0.0, 1.0, 0.0)

    def _level(self, vector: Vector) -> Vector | None:
        return _unit(_mix(vector, 1.0, self._up, -_dot(vector, self._up)))

    def east_north_up(self, acceleration: Vector) -> Vector:
        """The acceleration without gravity, in the east-north-up frame."""
        linear = _mix(acceleration, 1.0, self._gravity, -1.0)
        return _dot(linear, _cross(self._north, self._up)), _dot(linear, self._north), _dot(linear, self._up)

    @property
    def has_gravity(self) -> bool:
        return math.hypot(*self._gravity) > GRAVITY / 3

    @property
    def heading(self) -> float:
        """Where someone who reads the screen faces, counter-clockwise from magnetic east."""
        on_its_side = abs(self._up[0]) > _ON_ITS_SIDE
        forward = (0.0, 0.0, -1.0) if on_its_side else _cross(self._up, (1.0, 0.0, 0.0))
        return math.atan2(_dot(forward, self._north), _dot(forward, _cross(self._north, self._up)))
