"""When a pursuer has captured, by its own estimates."""

import math
from dataclasses import dataclass

import numpy as np

from tracking_nodes.core.geometry import largest_sigma
from tracking_nodes.core.rays import ranges_along
from tracking_nodes.core.settings import Settings, setting
from tracking_nodes.pursuit.laws import Engagement

_CAPTURE_SIGMAS = 4
"""A capture counts only if `capture_distance` is at least this many standard deviations of the range."""
RESTART_S = 1.0
"""A simulated clock that goes back this far has begun a new run."""


@dataclass(frozen=True)
class CaptureSettings(Settings):
    capture_distance: float = setting(1.0, "m", "centre to centre; more than the guard's margins", low=0, live=True)
    max_target_age: float = setting(2.0, "s", "the robot waits when the track is older", low=0.05, high=120)


def is_capture(engagement: Engagement, capture_distance: float) -> bool:
    if engagement.range > capture_distance:
        return False
    if walls := engagement.room.map:  # by its edges, since loading the compiled ray tracer would hold up the node
        x, y, reach = engagement.x, engagement.y, engagement.range
        if ranges_along(walls.edges_near(x, y, reach), x, y, np.array([engagement.line_of_sight]))[0] < reach:
            return False
    sigma = math.hypot(largest_sigma(engagement.target_covariance), largest_sigma(engagement.covariance))
    return sigma <= capture_distance / _CAPTURE_SIGMAS
