"""A policy's observation and action. The Gymnasium environments and the nodes share them."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from tracking_nodes.core.geometry import Array, clip, largest_sigma
from tracking_nodes.pursuit.laws import Engagement
from tracking_nodes.pursuit.returned import as_pair

FULL_TURN_RATE = 1.5
"""In rad/s, for an action of 1: the most that the guard allows by default."""
LARGEST_VALUE = 100.0
_RAYS = np.arange(8) * math.tau / 8
OBSERVATION = (
    *("target_ahead", "target_left", "target_speed_ahead", "target_speed_left", "target_sigma", "own_sigma"),
    *("last_speed_action", "last_turn_action", "has_other", "other_ahead", "other_left"),
    *(f"free_{round(math.degrees(angle))}" for angle in _RAYS),
)
"""The names of its entries. The other robot is a pursuer's nearest teammate, or an evader's second nearest pursuer."""


class PolicyInterface:
    """Turns engagements into observations and actions into motions, for one robot and one run."""

    def __init__(self) -> None:
        self._action = 0.0, 0.0

    def observation(self, engagement: Engagement) -> Array:
        """In the robot's own frame, in metres and seconds. Where there is no target, its entries are 0."""
        cos, sin = math.cos(engagement.heading), math.sin(engagement.heading)

        def turned(x: float, y: float) -> tuple[float, float]:
            return cos * x + sin * y, cos * y - sin * x

        others = [(each.x - engagement.x, each.y - engagement.y) for each in engagement.teammates]
        others += [(each.x - engagement.x, each.y - engagement.y) for each in engagement.pursuers[1:]]
        values = (
            *turned(engagement.dx, engagement.dy),
            *turned(engagement.target_vx, engagement.target_vy),
            largest_sigma(engagement.target_covariance),
            largest_sigma(engagement.covariance),
            *self._action,
            *((1.0, *turned(*min(others, key=lambda each: math.hypot(*each)))) if others else (0.0, 0.0, 0.0)),
            *engagement.free_distances(engagement.heading + _RAYS).tolist(),
        )
        if not math.hypot(*values) <= LARGEST_VALUE:
            return np.nan_to_num(values).clip(-LARGEST_VALUE, LARGEST_VALUE).astype(np.float32)
        return np.array(values, np.float32)

    def motion(self, action: Any, engagement: Engagement, source: str) -> tuple[float, float]:
        """An action holds the shares of the cruising speed and of `FULL_TURN_RATE`, each from −1 to 1."""
        speed, turn = as_pair(action, source, "an action is two numbers from -1 to 1: the speed and the turn")
        if not math.isfinite(speed + turn):
            self._action = 0.0, 0.0
            return math.nan, math.nan
        self._action = speed, turn = clip(speed, 1.0), clip(turn, 1.0)
        return speed * engagement.speed, turn * FULL_TURN_RATE


class PolicyController:
    """A function from an observation to an action, as a law or an evasion."""

    def __init__(self, policy: Callable[[Array], Any], settings: Any, name: str) -> None:
        self.settings, self._policy, self._source = settings, policy, f"the policy {name} returned"
        self._interface = PolicyInterface()

    def step(self, engagement: Engagement, seconds: float) -> tuple[float, float]:
        return self._interface.motion(self._policy(self._interface.observation(engagement)), engagement, self._source)
