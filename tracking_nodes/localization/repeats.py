"""Ranges that a driver merely repeats, as some do for an anchor that has fallen silent."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from tracking_nodes.core.health import Finding, Health
from tracking_nodes.localization.beacon_map import BeaconMap

_IMPROBABLE = 0.02
_MEMORY = 50.0
_NOISY, _LEAST_CHANGES = 0.3, 8
"""The share of third differences that reverse the one before. White noise makes it 0.77, and motion nearly 0."""
_ROUNDING_M = 2e-5
"""What single precision can leave in a third difference of ranges up to 30 m."""
_MOVED_SIGMAS = 5.0
_FROZEN_S, _FROZEN_REPEATS = 3.0, 5

Link = tuple[int, int]


@dataclass
class _Reading:
    distance: float
    time: float
    place: tuple[float, float]
    differences: tuple[float, float, float] = (math.nan, math.nan, math.nan)
    """The latest first, second and third ones, of the values that differ."""
    repeats: int = 0


class Repeats:
    """A coarse, quiet radio repeats a value by chance, so a repeat is stale once chance no longer explains it.

    That chance is about 1 / (2n − 1), where noise changes a value by n steps of the resolution on average. Third
    differences show the noise whether the robot moves or not, and are √10 times as large.
    `place` is the odometry's position.
    """

    def __init__(self, range_sigma: float, health: Health) -> None:
        self.place, self._health, self._far = (0.0, 0.0), health, _MOVED_SIGMAS * range_sigma
        self._last: dict[Link, _Reading] = {}
        self._resolution, self._change, self._jerk, self._reversals, self._changes = math.inf, 0.0, 0.0, 0.0, 0
        self._frozen: list[str] = []

    def stale(self, heard: Sequence[tuple[Link, float]], time: float, beacon_map: BeaconMap) -> list[int]:
        """The indices of one message's ranges that are stale. The chance that all of them repeat is far smaller."""
        repeated = [index for index, (link, distance) in enumerate(heard) if self._repeats(link, distance, time)]
        if not repeated:
            return []
        noisy = self._changes >= _LEAST_CHANGES and self._reversals > _NOISY
        steps = min(self._change, self._jerk / math.sqrt(10)) / self._resolution if noisy else 1.0
        chance = 1 / max(2 * steps - 1, 1.0)
        readings = [self._last[heard[index][0]] for index in repeated]
        together = len(heard) * min(each.repeats for each in readings) if len(repeated) == len(heard) else 0
        stale = []
        for index, last in zip(repeated, readings, strict=True):
            run = max(last.repeats, together)
            if chance**run <= _IMPROBABLE or math.dist(self.place, last.place) >= self._far:
                stale.append(index)
                if time - last.time > _FROZEN_S and chance ** (run / _FROZEN_REPEATS) <= _IMPROBABLE:
                    self._name(beacon_map.beacon_names[heard[index][0][0]])
        self._health.count("repeated ranges", len(stale))
        return stale

    def _repeats(self, link: Link, distance: float, time: float) -> bool:
        last = self._last.get(link)
        if last is None:
            self._last[link] = _Reading(distance, time, self.place)
            return False
        if not (change := distance - last.distance):
            last.repeats += time > last.time
            return time > last.time  # the filter counts a message that came twice
        first, second, third = last.differences
        jerk = change - first - second
        # Each is a multiple of the resolution, and on a fast robot only the higher ones are ever small.
        for size in (abs(change), abs(change - first), abs(jerk)):
            if _ROUNDING_M < size < self._resolution:
                self._resolution = size
        if not math.isnan(third):
            self._changes += 1
            weight = 1 / min(self._changes, _MEMORY)
            self._change += (min(abs(change), self._far) - self._change) * weight
            self._jerk += (min(abs(jerk), self._far) - self._jerk) * weight
            self._reversals += ((jerk * third < 0) - self._reversals) * weight
        last.distance, last.time, last.place, last.repeats = distance, time, self.place, 0
        last.differences = change, change - first, jerk
        return False

    def _name(self, beacon: str) -> None:
        if beacon not in self._frozen:
            self._frozen.append(beacon)
            text = (
                f"the range to {', '.join(self._frozen)} has stood at one value for over {_FROZEN_S:g} s, as when a "
                "driver repeats its last reading; such ranges are left out. Check the beacons' power and the driver"
            )
            self._health.find("repeats", [Finding("ranges_frozen", tuple(self._frozen), text)])
