"""The paths of a target in a sensor field."""

import math
from dataclasses import dataclass

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.settings import Settings, setting

_WANDER_SHARE = 0.8
"""Of the arena's width and height."""
_CIRCLE_SHARE = 0.3
"""The radius over the arena's shorter side."""


@dataclass(frozen=True)
class PathSettings(Settings):
    target_path: str = setting(
        "waypoints",
        "",
        "how the target moves; `truth` follows that topic",
        choices=("waypoints", "circle", "wander", "truth"),
    )
    target_waypoints: tuple[float, ...] = setting(
        (0.0, 3.0, 4.0, 24.0, 13.0, 9.0, 48.0, 7.0, 17.0),
        "s, m, m",
        "time since the first snapshot, x and y of each in turn; there is no target before the first",
    )
    path_speed: float = setting(0.5, "m/s", "the target's speed in `circle` and `wander`", low=0, high=1000)

    def check(self) -> None:
        super().check()
        times = self.target_waypoints[::3]
        if not times or len(self.target_waypoints) % 3 or (np.diff(times) <= 0).any():
            raise InputError("target_waypoints needs time,x,y for each, at rising times, such as 0,3,4,24,13,9")


class TargetPath:
    """`wander` goes straight from one random point of the arena to the next."""

    def __init__(self, settings: PathSettings, arena: tuple[float, ...], random: np.random.Generator) -> None:
        self.settings, self._random = settings, random
        self._size = np.subtract(arena[2:], arena[:2])
        self._centre = arena[:2] + self._size / 2
        self._from, self._to = self._random_point(), self._random_point()
        self._leg_start_m = 0.0

    def position(self, time: float) -> Array | None:
        """Where the target is, if anywhere. `time` must not fall from call to call."""
        distance = self.settings.path_speed * time
        if self.settings.target_path == "circle":
            radius = _CIRCLE_SHARE * self._size.min()
            return self._centre + radius * np.array([math.cos(distance / radius), math.sin(distance / radius)])
        if self.settings.target_path == "wander":
            while distance > self._leg_start_m + (length := math.dist(self._from, self._to)):
                self._from, self._to, self._leg_start_m = self._to, self._random_point(), self._leg_start_m + length
            return self._from + (self._to - self._from) * (distance - self._leg_start_m) / length
        times, xs, ys = np.reshape(self.settings.target_waypoints, (-1, 3)).T
        return np.array([np.interp(time, times, xs), np.interp(time, times, ys)]) if time >= times[0] else None

    def _random_point(self) -> Array:
        return self._centre + _WANDER_SHARE * self._size * self._random.uniform(-0.5, 0.5, 2)
