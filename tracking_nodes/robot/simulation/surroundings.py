"""What a simulated robot's sonar hears, its laser sees and its body runs into."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from tracking_nodes.core.geometry import Array, Pose, compose, wrap
from tracking_nodes.core.obstacles import Edge, Obstacle, RoomSettings, box, distances_to, gaps_between, offset_to
from tracking_nodes.core.occupancy import OccupancyMap
from tracking_nodes.core.rays import ranges_along
from tracking_nodes.core.room import Room
from tracking_nodes.files.occupancy_maps import map_of
from tracking_nodes.robot.messages import SONAR_BEAM_RAD, SONAR_REACH_M
from tracking_nodes.robot.pioneer.models import Body

_HALF_BEAM = SONAR_BEAM_RAD / 2
_BEAM_RAYS = np.linspace(-_HALF_BEAM, _HALF_BEAM, 31)
"""So close together that no cell of 5 cm within 2.5 m lies between two."""
_BUMPER_TRAVEL_M = 0.005
_HALVINGS = 7
_PINGS = (2, 3)
"""Of each of the two arrays, in turn in each 100 ms: they fire 25 times a second."""


class Surroundings:
    """Obstacles and a map's walls are solid. The arena and other robots only echo, so a score shows any overrun."""

    def __init__(self, room: RoomSettings, body: Body) -> None:
        self.others: list[Callable[[], Pose]] = []
        """The other robots' poses."""
        self._settings, self._body, self._mounts = room, body, body.sonar_mounts()
        self._solid: list[tuple[Obstacle, float, float, float]] = []
        self._visible: list[tuple[Obstacle, float, float, float]] = []
        self.set_map(map_of(room))
        self._pings = self._reports = 0
        for obstacle in room.fixed_obstacles:
            self.add(obstacle)

    def set_map(self, occupancy: OccupancyMap | None) -> None:
        self._map, self._arena = occupancy, Room(self._settings, occupancy).arena
        self._walls = box(*self._arena)

    def add(self, obstacle: Obstacle, visible: bool = True) -> None:
        """One that is not `visible` lies below the sonar and the laser."""
        x, y = np.mean(obstacle.corners, axis=0).tolist()
        bounded = obstacle, x, y, max(math.dist((x, y), corner) for corner in obstacle.corners) + obstacle.radius
        self._solid.append(bounded)
        if visible:
            self._visible.append(bounded)

    def pings(self, pose: Pose) -> Iterator[tuple[int, float]]:
        """The index and the range (m) of each transducer that fires in the next 100 ms."""
        self._reports, half = self._reports + 1, len(self._mounts) // 2
        robots = self._robots()
        for _ in range(_PINGS[self._reports % len(_PINGS)]):
            for index in (self._pings % half, self._pings % half + half):
                yield index, self._echo(compose(pose, self._mounts[index]), self._visible + robots)
            self._pings += 1

    def cast(self, x: float, y: float, angles: Array, reach: float) -> Array:
        """Metres along rays from a point to the first surface. Beyond `reach` it may be infinite."""
        near = (
            each for each, *centre, size in self._visible + self._robots() if math.dist(centre, (x, y)) < reach + size
        )
        edges = [edge for obstacle in (self._walls, *near) for edge in obstacle.edges]
        ranges = ranges_along(np.array(edges), x, y, angles)
        return np.minimum(ranges, self._map.cast(x, y, angles, reach)) if self._map else ranges

    def bumpers(self, pose: Pose) -> tuple[bool, bool]:
        """Whether the front and the rear touch something."""
        if (gaps := self._gaps(pose)) is None:
            return False, False
        touching, ahead = gaps < _BUMPER_TRAVEL_M, self._body.edges[:, 0] + self._body.edges[:, 2] > 0
        front = bool((touching & ahead).any())
        return front, bool(touching.any()) and not front

    def stop_short(self, start: Pose, end: Pose) -> Pose | None:
        """Where the body meets an obstacle on this step; None if it does not."""
        if not (self._solid or self._map) or self._is_free(end) or not self._is_free(start):
            return None
        for _ in range(_HALVINGS):
            middle = (start[0] + end[0]) / 2, (start[1] + end[1]) / 2, start[2] + wrap(end[2] - start[2]) / 2
            start, end = (middle, end) if self._is_free(middle) else (start, middle)
        return start

    def _robots(self) -> list[tuple[Obstacle, float, float, float]]:
        inner = self._body.inner_radius
        return [(Obstacle(((x, y),), inner), x, y, inner) for x, y, _ in (other() for other in self.others)]

    def _is_free(self, pose: Pose) -> bool:
        return (gaps := self._gaps(pose)) is None or bool(gaps.min() > 0)

    def _gaps(self, pose: Pose) -> np.ndarray | None:
        """From each of the body's edges to the nearest obstacle; None if all are far."""
        reach = self._body.reach + _BUMPER_TRAVEL_M
        near = [
            edge
            for obstacle, x, y, size in self._solid
            if math.hypot(x - pose[0], y - pose[1]) < size + reach and obstacle.distance(*pose[:2]) < reach
            for edge in obstacle.edges
        ]
        if self._map:
            edges = self._map.edges_near(pose[0], pose[1], reach)
            near += edges[distances_to(edges, np.array(pose[:2])) < reach].tolist()
        return gaps_between(self._body.edges_at(np.array([pose]))[0][:, None], np.array(near)).min(1) if near else None

    def _echo(self, sensor: Pose, obstacles: list[tuple[Obstacle, float, float, float]]) -> float:
        """The nearest surface within the beam. Real sonar also misses smooth ones that it meets at a slant."""
        x, y, yaw = sensor
        nearest, (x_min, y_min, x_max, y_max) = SONAR_REACH_M[1], self._arena
        for quarter, distance in enumerate((x_max - x, y_max - y, x - x_min, y - y_min)):
            slant = abs((yaw - quarter * math.pi / 2 + math.pi) % math.tau - math.pi) - _HALF_BEAM
            if slant < math.pi / 2:
                nearest = min(nearest, distance / math.cos(max(slant, 0.0)))
        if self._map:
            nearest = min(nearest, float(self._map.cast(x, y, yaw + _BEAM_RAYS, SONAR_REACH_M[1]).min()))
        cos, sin = math.cos(yaw), math.sin(yaw)
        for obstacle, centre_x, centre_y, size in obstacles:
            ahead, left = cos * (centre_x - x) + sin * (centre_y - y), cos * (centre_y - y) - sin * (centre_x - x)
            if -size < ahead < nearest + size and abs(left) < size + (ahead + size) * math.tan(_HALF_BEAM):
                nearest = min(nearest, *(_range_in_beam(sensor, edge) for edge in obstacle.edges))
        return max(nearest, 0.0)


def _range_in_beam(sensor: Pose, edge: Edge) -> float:
    """The nearest point is the edge's own nearest, or else lies on the side of the beam that is towards that."""
    (x, y, yaw), (ax, ay, bx, by, radius) = sensor, edge
    dx, dy = offset_to(edge, x, y)
    bearing, distance = wrap(math.atan2(dy, dx) - yaw), math.hypot(dx, dy)
    if abs(bearing) <= _HALF_BEAM or distance <= radius:
        return distance - radius
    side = yaw + math.copysign(_HALF_BEAM, bearing)
    cos, sin = math.cos(side), math.sin(side)
    if radius:
        along, across = cos * dx + sin * dy, cos * dy - sin * dx
        return along - math.sqrt(radius**2 - across**2) if along > 0 and abs(across) < radius else math.inf
    first, second = cos * (ay - y) - sin * (ax - x), cos * (by - y) - sin * (bx - x)
    if first * second >= 0:
        return math.inf
    share = first / (first - second)
    along = cos * (ax + share * (bx - ax) - x) + sin * (ay + share * (by - ay) - y)
    return along if along >= 0 else math.inf
