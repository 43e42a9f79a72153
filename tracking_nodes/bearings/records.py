"""The plain forms of this family's messages."""

from dataclasses import dataclass

from tracking_nodes.core.geometry import Array


@dataclass(frozen=True, slots=True)
class Bearing:
    """`tracking_nodes/Bearing`: a sensor's pose in the map frame, and the target's direction from its heading.

    A `sigma` of 0 is unknown. `missed` marks a missed detection.
    """

    time: float
    sensor: str
    x: float
    y: float
    yaw: float
    bearing: float
    sigma: float = 0.0
    position_sigma: float = 0.0
    yaw_sigma: float = 0.0
    missed: bool = False


@dataclass(frozen=True, slots=True)
class Route:
    """`nav_msgs/Path`: `points` has rows of time, x, y and yaw. With none, it tells a follower to stop."""

    time: float
    points: Array


@dataclass(frozen=True, slots=True)
class Plan:
    """`tracking_nodes/ManoeuvrePlan`: where sensors will be every `period` seconds from `time`, and what that gains.

    `positions` is (sensors, steps + 1, 2). `bounds`, (steps, 2), are the RMSE bounds in x and y after each step.
    """

    time: float
    period: float
    sensors: tuple[str, ...]
    positions: Array
    bounds: Array
