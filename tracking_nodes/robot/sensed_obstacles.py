"""What `scan` and `sonar` show and the known room lacks, as points in the map frame, for planning round it."""

import math
from functools import lru_cache

import numpy as np

from tracking_nodes.core.geometry import Array, Pose, wrap
from tracking_nodes.core.obstacles import Point
from tracking_nodes.core.room import Room
from tracking_nodes.robot.cost_map import CELL_M
from tracking_nodes.robot.messages import Scan, SonarRange

_HORIZON_M = 2.0
"""Further off, a sonar's beam and the heading's error misplace an echo by more than the clearance that is kept."""
_MEMORY_S = 60.0
"""Long enough to drive round a table. What is seen to be gone is forgotten at once."""
_KNOWN_WITHIN_M = 0.35
"""Of a known wall: the pose's error, and half the sonar's beam at the horizon."""
_BODY_M = 0.6
"""Round the track of a robot or a person, with its error."""
_SEEN_THROUGH_M = 0.15


@lru_cache(maxsize=4096)
def _is_known(room: Room, place: Point) -> bool:
    return room.distance(*place, _KNOWN_WITHIN_M) < _KNOWN_WITHIN_M


class SensedObstacles:
    """`changed` is set when a point comes or goes."""

    def __init__(self) -> None:
        self.changed = False
        self._last_seen: dict[tuple[int, int], float] = {}

    @property
    def points(self) -> Array:
        return np.reshape(list(self._last_seen), (-1, 2)) * CELL_M

    def matters(self, reading: Scan | SonarRange) -> bool:
        return bool(self._last_seen) or isinstance(reading, Scan) or reading.range < _HORIZON_M

    def add(
        self, reading: Scan | SonarRange, sensor: Pose, handedness: float, room: Room, target: Point | None
    ) -> None:
        """`sensor` is its pose in the map frame, and `handedness` −1 if it is upside down."""
        x, y, yaw = sensor
        if isinstance(reading, Scan):
            ranges = np.where((reading.ranges >= reading.min_range) & (reading.ranges > 0), reading.ranges, np.nan)
            first, step = yaw + handedness * reading.first_angle, handedness * reading.angle_step
        else:
            ranges, first, step = np.array([reading.range if reading.range > 0 else np.nan]), yaw, reading.beam
        if not (len(ranges) and step and math.isfinite(first + step)):
            return
        farthest = reading.max_range if reading.max_range > 0 else math.inf
        if self._last_seen:
            self._forget(reading.time, sensor, first, step, np.minimum(ranges, farthest), target)
        near = np.flatnonzero(ranges < min(farthest, _HORIZON_M))
        echoes = (complex(x, y) + ranges[near] * np.exp(1j * (first + step * near))) / CELL_M
        for echo in set(echoes.round().tolist()):
            cell, place = (int(echo.real), int(echo.imag)), (echo.real * CELL_M, echo.imag * CELL_M)
            if cell not in self._last_seen:
                is_target = target and math.dist(place, target) < _BODY_M
                if is_target or _is_known(room, place):
                    continue
                self.changed = True
            self._last_seen[cell] = reading.time

    def _forget(
        self, time: float, sensor: Pose, first: float, step: float, ranges: Array, target: Point | None
    ) -> None:
        points = self.points
        dx, dy = (points - sensor[:2]).T
        middle = (len(ranges) - 1) / 2
        beams = np.round(wrap(np.arctan2(dy, dx) - first - middle * step) / step + middle).astype(int)
        # A thin thing may lie between two beams of a laser, so both neighbours must see past it too.
        seen = np.min([ranges[(beams + side).clip(0, len(ranges) - 1)] for side in (-1, 0, 1)], axis=0)
        gone = (beams >= 0) & (beams < len(ranges)) & (np.hypot(dx, dy) + _SEEN_THROUGH_M < seen)
        gone |= abs(time - np.array(list(self._last_seen.values()))) > _MEMORY_S
        if target:
            gone |= np.hypot(*(points - target).T) < _BODY_M
        for cell in [cell for cell, is_gone in zip(self._last_seen, gone, strict=True) if is_gone]:
            del self._last_seen[cell]
            self.changed = True
