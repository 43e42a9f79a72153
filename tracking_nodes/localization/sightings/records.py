"""A message of sightings."""

import math
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Sighting:
    """Of a landmark or a teammate. The bearing is counter-clockwise from the robot's heading; either may be NaN."""

    target: str
    range: float = math.nan
    bearing: float = math.nan
    tag: str = ""


@dataclass(frozen=True, slots=True)
class Sightings:
    """`tracking_nodes/Sightings`: those made at one instant."""

    time: float
    sightings: tuple[Sighting, ...]
