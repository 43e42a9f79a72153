"""The plain forms of this family's messages."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Bearing:
    """`tracking_nodes/Bearing`: a sensor's pose in the map frame, and the target's direction from its heading.

    A `sigma` of 0 is unknown. With `missed`, the sensor looked and saw nothing.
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
