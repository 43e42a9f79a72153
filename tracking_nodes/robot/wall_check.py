"""Compares what `scan` and `sonar` measure with the known walls, to find a map that is shifted against the room.

A beam that ends early may have met furniture, so only those that pass through a wall count against the map.
"""

import cmath
import math
import statistics
from collections import deque

import numpy as np

from tracking_nodes.core.geometry import Array, largest_sigma
from tracking_nodes.core.health import Finding, Health
from tracking_nodes.core.obstacles import box
from tracking_nodes.core.occupancy import OCCUPIED
from tracking_nodes.core.rays import ranges_along
from tracking_nodes.core.records import PoseEstimate
from tracking_nodes.core.room import Room

_SIDES = {"+x": 1 + 0j, "+y": 1j, "−x": -1 + 0j, "−y": -1j}
_AIM_RAD = math.radians(20)
"""Of a beam from its side's axis. Sonar glances off a wall that it meets at more of a slant."""
_PERIOD_S, _SAMPLES = 0.5, 13
_REACH_M = 6.0
_TOLERANCE_M, _TOLERANCE_SHARE, _SIGMAS = 0.1, 0.01, 2.0
"""Two cells of a usual map, the sensor's error of scale, and the pose's standard deviations."""
_LEAST_FAN_RAD, _WIDEST_FAN_RAD = math.radians(3), math.radians(20)
_EVEN_SHARE = 0.25
"""Ranges that differ more across a beam's fan are at a corner, where a small error of the pose decides."""


class WallCheck:
    def __init__(self, health: Health) -> None:
        self._health = health
        self._sampled = dict.fromkeys(_SIDES, -math.inf)
        self._excess: dict[str, deque[tuple[float, float]]] = {side: deque(maxlen=_SAMPLES) for side in _SIDES}
        """By how much each beam was longer than its tolerance allows, and than expected."""

    def compare(
        self, topic: str, room: Room, pose: PoseEstimate, place: complex, directions: Array, ranges: Array, half: float
    ) -> None:
        """Beams of `half` width, from a sensor at `place`, in the robot's frame. A range of NaN met nothing."""
        turn = cmath.rect(1, pose.yaw)
        for side, axis in _SIDES.items():
            if abs(pose.time - self._sampled[side]) < _PERIOD_S:
                continue
            aims = (directions * (turn / axis)).real * (ranges > 0)
            if aims[beam := int(aims.argmax())] >= math.cos(_AIM_RAD):
                self._sampled[side], origin = pose.time, complex(pose.x, pose.y) + turn * place
                expected = _expected(room, pose, origin, cmath.phase(directions[beam] * turn), half)
                if expected is not None:
                    excess = float((ranges[beam] - expected) * aims[beam])
                    tolerance = _TOLERANCE_M + _TOLERANCE_SHARE * expected + _SIGMAS * largest_sigma(pose.covariance)
                    self._excess[side].append((excess - tolerance, excess))
                    self._judge(topic)

    def _judge(self, topic: str) -> None:
        """Beams that pass opposite walls alike show an arena that is only a fence in a larger room."""
        medians = [statistics.median_low(each) if each else (0.0, 0.0) for each in self._excess.values()]
        passed = [
            f"{medians[index][1]:.1f} m beyond the known wall towards {side}"
            for index, side in enumerate(_SIDES)
            if len(self._excess[side]) == _SAMPLES and medians[index][0] > 0 >= medians[index - 2][0]
        ]
        text = (
            f"{topic} reaches {' and '.join(passed)}, so the walls are shifted against the beacons, or the pose is "
            "that far off; put both into one frame, and check the ranges. "
            "If arena is only a fence, give check_walls:=false"
        )
        self._health.find("walls", [Finding("map_shifted", (), text)] if passed else [])


def _expected(room: Room, pose: PoseEstimate, origin: complex, angle: float, half: float) -> float | None:
    """The range to the wall; None if it is too far, or too uncertain to compare with."""
    variance, x, y = float(pose.covariance[2, 2]), origin.real, origin.imag
    if not variance >= 0 or (fan := half + _LEAST_FAN_RAD + _SIGMAS * math.sqrt(variance)) > _WIDEST_FAN_RAD + half:
        return None
    edges = room.map.edges_near(x, y, _REACH_M) if room.map else np.array(box(*room.arena).edges)
    ranges = ranges_along(edges, x, y, angle + np.array([0, -half, half, -fan, fan])).tolist()
    if max(ranges) > min((1 + _EVEN_SHARE) * min(ranges), _REACH_M):
        return None
    if room.map:  # what the map does not know may be open
        behind = origin + cmath.rect(ranges[0] + room.map.resolution / 2, angle)
        if not room.map.is_free(x, y) or room.map.state_at(np.array([behind.real, behind.imag])) != OCCUPIED:
            return None
    return float(min(ranges[:3]))
