"""Steers a differential drive along a timed path."""

import math

import numpy as np

from tracking_nodes.core.geometry import Array, Pose, wrap
from tracking_nodes.robot.detours import Detours
from tracking_nodes.robot.steering import course_to, steer_along

_LOOK_AHEAD_S = 0.8
_HEADING_GAIN = 2.5
_ARRIVED_M = 0.04
_SAMPLES = 100


def follow(points: Array, time: float, pose: Pose, detours: Detours | None = None) -> tuple[float, float]:
    """Speed (m/s) and turn rate (rad/s) towards where the path will shortly be, or next be clear of obstacles.

    `points` has rows of time, x, y, yaw. A point's yaw is that of the leg which ends there; the robot turns to it
    while the path stands still.
    """
    soon = time + _LOOK_AHEAD_S
    goal = _place_at(points, soon)
    if detours and detours.intrusion(goal):
        later = (_place_at(points, each) for each in np.linspace(soon, points[-1, 0], _SAMPLES))
        goal = next((place for place in later if not detours.intrusion(place)), pose[:2])
    distance = math.dist(goal, pose[:2])
    if distance < _ARRIVED_M:
        leg = min(int(np.searchsorted(points[:, 0], time, side="right")), len(points) - 1)
        return 0.0, _HEADING_GAIN * wrap(float(points[leg, 3]) - pose[2])
    course = course_to((detours and detours.next_point(pose[:2], goal)) or goal, pose)
    return steer_along(course, pose, distance / _LOOK_AHEAD_S, _HEADING_GAIN)


def _place_at(points: Array, time: float) -> tuple[float, float]:
    return float(np.interp(time, points[:, 0], points[:, 1])), float(np.interp(time, points[:, 0], points[:, 2]))
