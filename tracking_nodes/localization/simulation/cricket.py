"""Ultrasonic ranges from listeners on a robot to beacons on the ceiling."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tracking_nodes.core.geometry import Pose
from tracking_nodes.core.occupancy import OccupancyMap
from tracking_nodes.core.records import Range
from tracking_nodes.core.settings import Settings, setting

REACH_M = 10.5
_GAP_S = (4.0, 5.0)


@dataclass(frozen=True)
class CricketSettings(Settings):
    """The defaults give the raw scatter that Gehrels measured; `tracking reproduce gehrels` shows it."""

    chirps: str = setting(
        "together",
        "",
        "all ranges at once, as in the paper's lab, or one beacon at a time, as stock Crickets do",
        choices=("together", "in_turn"),
    )
    chirp_period: float = setting(1.0, "s", "between two ranges to one beacon", low=0.05, high=600)
    range_noise: float = setting(0.06, "m", "standard deviation of a direct range", low=0, high=10)
    range_scale_error: float = setting(0.0, "", "such as a wrong speed of sound gives", low=-0.5, high=0.5)
    cone: float = setting(math.pi / 4, "rad", "beacons further from straight up go unheard", low=0.01, high=math.pi)
    miss_rate: float = setting(0.05, "", "share of ranges lost", low=0, high=1)
    echo_rate: float = setting(0.03, "", "share of ranges that are echoes, long or short", low=0, high=1)
    gap_rate: float = setting(0.03, "1/s", "how often 4 to 5 s of silence begin", low=0, high=10)


class CricketModel:
    """Beacons are in the map frame and listeners in the robot's, both as name → (x, y, z)."""

    def __init__(
        self,
        settings: CricketSettings,
        beacons: Mapping[str, Sequence[float]],
        listeners: Mapping[str, Sequence[float]],
        random: np.random.Generator,
    ) -> None:
        self.settings, self.listeners, self._random = settings, listeners, random
        self._names = list(beacons)
        self._positions = np.array(list(beacons.values()), dtype=float)
        self._together = settings.chirps == "together"
        self._last_time = math.inf
        self._map: OccupancyMap | None = None

    def set_map(self, occupancy: OccupancyMap | None) -> None:
        """Its walls reach the ceiling, and no sound passes them."""
        self._map = occupancy
        if occupancy:
            self._before_walls = occupancy.before_walls(self._positions)

    def measure(self, time: float, pose: Pose) -> list[Range]:
        """The ranges that have fallen due since the last call, all taken from the true `pose`."""
        settings, random = self.settings, self._random
        if time < self._last_time:
            self._next_chirp = time + settings.chirp_period * random.random(1 if self._together else len(self._names))
            self._earliest, self._silent_until = float(self._next_chirp.min()), -math.inf
            self._next_gap = time + self._time_to_gap()
        self._last_time = time
        if time >= self._next_gap:
            self._silent_until = time + random.uniform(*_GAP_S)
            self._next_gap = self._silent_until + self._time_to_gap()
        if time < self._earliest:
            return []
        due = self._next_chirp <= time
        # Stock beacons wait 668 to 1332 ms, so that two do not collide again and again.
        waits = settings.chirp_period * (1.0 if self._together else random.uniform(0.668, 1.332, due.sum()))
        self._next_chirp[due] = np.maximum(self._next_chirp[due] + waits, time)
        self._earliest = float(self._next_chirp.min())
        if time < self._silent_until:
            return []
        return self._hear(pose, np.flatnonzero(np.broadcast_to(due, len(self._names))))

    def _time_to_gap(self) -> float:
        return self._random.exponential(1 / self.settings.gap_rate) if self.settings.gap_rate else math.inf

    def _hear(self, pose: Pose, chirping: np.ndarray) -> list[Range]:
        settings, random = self.settings, self._random
        cos, sin = math.cos(pose[2]), math.sin(pose[2])
        heard = []
        for tag, (forward, left, height) in self.listeners.items():
            listener = pose[0] + cos * forward - sin * left, pose[1] + sin * forward + cos * left, height
            offsets = self._positions[chirping] - listener
            distances = np.linalg.norm(offsets, axis=1)
            audible = (offsets[:, 2] >= distances * math.cos(settings.cone)) & (distances <= REACH_M)
            if self._map:
                audible &= self._map.walls_between(np.array(listener[:2]), self._before_walls[chirping], 1) == 0
            for index, distance in zip(chirping[audible], distances[audible].tolist(), strict=True):
                if random.random() < settings.miss_rate:
                    continue
                if random.random() < settings.echo_rate:
                    # A bounce is longer; the echo of an earlier chirp arrives too soon.
                    distance *= random.uniform(1.15, 2.0) if random.random() < 0.5 else random.uniform(0.3, 0.85)
                measured = distance * (1 + settings.range_scale_error) + random.normal(0, settings.range_noise)
                heard.append(Range(self._names[index], measured, tag))
        return heard
