"""Ranges that a driver merely repeats, as some do for an anchor that has fallen silent."""

import math
from dataclasses import dataclass

from tracking_nodes.core.health import Finding, Health
from tracking_nodes.localization.beacon_map import BeaconMap

_IMPROBABLE = 0.02
_MEMORY = 50.0
_NOISY = 0.1
"""The share of a link's changes that reverse the one before. Noise makes it a half or more, and motion nearly 0."""
_MOVED_SIGMAS = 5.0
_FROZEN_S, _FROZEN_REPEATS = 3.0, 5


@dataclass
class _Reading:
    distance: float
    time: float
    place: tuple[float, float]
    change: float = 0.0
    repeats: int = 0


class Repeats:
    """A coarse, quiet radio repeats a value by chance, so a repeat is stale once chance no longer explains it.

    That chance is about the resolution over twice the mean change. `place` is the odometry's position.
    """

    def __init__(self, range_sigma: float, health: Health) -> None:
        self.place, self._health, self._far = (0.0, 0.0), health, _MOVED_SIGMAS * range_sigma
        self._last: dict[tuple[int, int], _Reading] = {}
        self._resolution, self._change, self._reversals = math.inf, 0.0, 0.0
        self._frozen: list[str] = []

    def is_stale(self, link: tuple[int, int], distance: float, time: float, beacon_map: BeaconMap) -> bool:
        last = self._last.get(link)
        if last is None:
            self._last[link] = _Reading(distance, time, self.place)
            return False
        if change := distance - last.distance:
            size = min(abs(change), self._far)
            self._resolution = min(self._resolution, size)
            self._change += (size - self._change) / _MEMORY
            self._reversals += ((change * last.change < 0) - self._reversals) / _MEMORY
            last.distance, last.time, last.place, last.change, last.repeats = distance, time, self.place, change, 0
            return False
        if time <= last.time:  # the filter counts a message that came twice
            return False
        last.repeats += 1
        chance = min(self._resolution / (2 * self._change), 1.0) if self._reversals > _NOISY else 1.0
        if chance**last.repeats > _IMPROBABLE and math.dist(self.place, last.place) < self._far:
            return False
        self._health.count("repeated ranges")
        if time - last.time > _FROZEN_S and chance ** (last.repeats / _FROZEN_REPEATS) <= _IMPROBABLE:
            self._name(beacon_map.beacon_names[link[0]])
        return True

    def _name(self, beacon: str) -> None:
        if beacon not in self._frozen:
            self._frozen.append(beacon)
            text = (
                f"the range to {', '.join(self._frozen)} has stood at one value for over {_FROZEN_S:g} s, as when a "
                "driver repeats its last reading; such ranges are left out. Check the beacons' power and the driver"
            )
            self._health.find("repeats", [Finding("ranges_frozen", tuple(self._frozen), text)])
