"""The prior on a detected target's range: guessed from the sensors' own spread, then learnt from good fixes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.records import Bearing

_ROOM_M = 2.0
"""The range assumed until the sensors' positions suggest a larger scene."""
_SENSOR_TRAVEL_S = 8.0
_CROSSING_S = 20.0
_DEGREES_OF_FREEDOM = 10
DEVIATION_VARIANCE = _DEGREES_OF_FREEDOM / (_DEGREES_OF_FREEDOM - 2)
"""Of `RangePrior.deviations` under the prior itself."""
_WIDEST = 4.5
_LEAST_SPREAD = 0.4
_MEMORY_S = 600.0


@dataclass(frozen=True)
class RangePrior:
    """The range's logarithm follows Student's t about that of `typical` (m). `weight` is the evidence, in seconds."""

    typical: float
    spread: float = 0.7
    weight: float = 15.0

    @classmethod
    def of_sensors(cls, bearings: Sequence[Bearing]) -> "RangePrior":
        """From how far apart they are and how fast they move. Medians ignore an outlying position."""
        positions = np.array([(each.x, each.y) for each in bearings])
        apart = np.median(np.linalg.norm(positions - np.median(positions, axis=0), axis=1))
        first, last = {each.sensor: each for each in reversed(bearings)}, {each.sensor: each for each in bearings}
        speeds = [
            math.hypot(end.x - first[name].x, end.y - first[name].y) / max(end.time - first[name].time, 2.0)
            for name, end in last.items()
        ]
        return cls(max(_ROOM_M, float(apart), _SENSOR_TRAVEL_S * float(np.median(speeds))))

    @property
    def speed(self) -> float:
        """The order of the target's speed, in m/s."""
        return self.typical / _CROSSING_S

    def draw_ranges(self, count: int, random: np.random.Generator) -> Array:
        return self.typical * np.exp(
            (self.spread * random.standard_t(_DEGREES_OF_FREEDOM, count)).clip(-_WIDEST, _WIDEST)
        )

    def deviations(self, ranges: Array) -> Array:
        """How unusual each range is, in spreads."""
        return np.log(ranges / self.typical + 1e-12) / self.spread

    def updated(self, distance: float, seconds: float) -> "RangePrior":
        share, deviation = seconds / (self.weight + seconds), math.log(distance / self.typical)
        spread = math.sqrt((1 - share) * (self.spread**2 + share * deviation**2))
        weight = min(self.weight + seconds, _MEMORY_S)
        return RangePrior(self.typical * math.exp(share * deviation), max(spread, _LEAST_SPREAD), weight)
