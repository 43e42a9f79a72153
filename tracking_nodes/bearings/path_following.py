"""Steers a differential drive along a timed path."""

import math

import numpy as np

from tracking_nodes.core.geometry import Array, Pose, wrap

_LOOK_AHEAD_S = 0.8
_HEADING_GAIN = 2.5
_ARRIVED_M = 0.04


def follow(points: Array, time: float, pose: Pose) -> tuple[float, float]:
    """Speed (m/s) and turn rate (rad/s) towards where the path will shortly be.

    `points` has rows of time, x, y, yaw. A point's yaw is that of the leg which ends there; the robot turns to it
    while the path stands still.
    """
    soon = time + _LOOK_AHEAD_S
    dx, dy = (float(np.interp(soon, points[:, 0], points[:, axis + 1])) - pose[axis] for axis in (0, 1))
    distance = math.hypot(dx, dy)
    if distance < _ARRIVED_M:
        leg = min(int(np.searchsorted(points[:, 0], time, side="right")), len(points) - 1)
        return 0.0, _HEADING_GAIN * wrap(float(points[leg, 3]) - pose[2])
    error = wrap(math.atan2(dy, dx) - pose[2])
    return distance / _LOOK_AHEAD_S * max(0.0, math.cos(error)), _HEADING_GAIN * error
