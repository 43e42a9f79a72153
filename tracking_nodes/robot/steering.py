"""Steers a differential drive along a course, which is a direction in the map frame, in radians."""

import math

from tracking_nodes.core.geometry import Pose, wrap
from tracking_nodes.core.obstacles import Point


def ahead(pose: Pose, course: float, distance: float) -> Point:
    return pose[0] + distance * math.cos(course), pose[1] + distance * math.sin(course)


def steer_along(course: float, pose: Pose, speed: float, gain: float) -> tuple[float, float]:
    """Speed (m/s) and turn rate (rad/s); it turns on the spot while it faces away."""
    error = wrap(course - pose[2])
    return speed * max(0.0, math.cos(error)), gain * error


def course_to(point: Point, pose: Pose) -> float:
    return math.atan2(point[1] - pose[1], point[0] - pose[0])
