"""All that is known to stand in a robot's way, behind one interface: the arena, the listed obstacles and the map."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tracking_nodes.core.arena import ArenaSettings, outline, wall_distance
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.obstacles import RoomSettings, distances_to, gaps_between, offset_to
from tracking_nodes.core.occupancy import OccupancyMap, nearest_to_zero
from tracking_nodes.core.rays import ranges_along

WALL, OBSTACLE = "a wall", "an obstacle"
_DEFAULT_ARENA = ArenaSettings().arena


class Surface(NamedTuple):
    """Something `distance` metres off, all of which lies beyond the line across its `direction` (map frame) there.

    With a `spread` of π it is all round: the point is inside it.
    """

    name: str
    distance: float
    direction: float
    spread: float = 0.0


class Room:
    """With a map, an `arena` that was left at its default gives way to the bounds of the map's free space."""

    def __init__(self, settings: RoomSettings, occupancy: OccupancyMap | None = None) -> None:
        self.map, self.obstacles = occupancy, settings.fixed_obstacles
        self.is_fenced = occupancy is None or settings.arena != _DEFAULT_ARENA
        """Whether the arena's sides are walls of their own."""
        self.arena = settings.arena if self.is_fenced or occupancy is None else occupancy.bounds
        self._edges = np.array([edge for each in self.obstacles for edge in each.edges]).reshape(-1, 5)

    @property
    def is_empty(self) -> bool:
        """Whether there is nothing but the arena."""
        return self.map is None and not self.obstacles

    def walls(self) -> list[Array]:
        """The arena's and the map's, as closed lines."""
        return [outline(self.arena)] * self.is_fenced + (self.map.outlines if self.map else [])

    def outlines(self) -> list[Array]:
        """The walls, then each obstacle, as closed lines."""
        return [*self.walls(), *(each.outline() for each in self.obstacles)]

    def surfaces(self, x: float, y: float, reach: float) -> Iterator[Surface]:
        """Lines that enclose a point, and keep from it all that is within `reach` metres."""
        if self.is_fenced:
            x_min, y_min, x_max, y_max = self.arena
            for quarter, distance in enumerate((x_max - x, y_max - y, x - x_min, y - y_min)):
                if not distance > reach:
                    yield Surface(WALL, distance, quarter * math.pi / 2)
        for obstacle in self.obstacles:
            for edge in obstacle.edges:
                dx, dy = offset_to(edge, x, y)
                yield Surface(OBSTACLE, math.hypot(dx, dy) - obstacle.radius, math.atan2(dy, dx))
        if self.map and self.map.is_free(x, y):
            yield from _enclosing(self.map.edges_near(x, y, reach), complex(x, y), reach)
        elif self.map:
            yield Surface("a place that the map does not show as free", 0.0, 0.0, math.pi)

    def distance(self, x: float, y: float, reach: float) -> float:
        """Metres to the nearest wall or obstacle, but at most `reach`; 0 or less inside one."""
        nearest = min([reach, wall_distance(self.arena, x, y), *(each.distance(x, y) for each in self.obstacles)])
        return self.map.distance(x, y, nearest) if self.map and nearest > 0 else nearest

    def free_distances(self, x: float, y: float, angles: Array, reach: float) -> Array:
        """Metres along rays from a point to the first wall or obstacle, but at most `reach`."""
        nearest = []
        x_min, y_min, x_max, y_max = self.arena
        for angle in angles.tolist():  # a few rays, for which NumPy is several times slower
            cos, sin = math.cos(angle), math.sin(angle)
            along_x = ((x_max if cos > 0 else x_min) - x) / cos if cos else reach
            along_y = ((y_max if sin > 0 else y_min) - y) / sin if sin else reach
            nearest.append(max(0.0, min(along_x, along_y, reach)))
        distances = np.array(nearest)
        if self.obstacles:
            distances = np.minimum(distances, ranges_along(self._edges, x, y, angles))
        return np.minimum(distances, self.map.cast(x, y, angles, reach)) if self.map else distances

    def clearances(self, points: Array, reach: float) -> Array:
        """Metres from (…, 2) points to the nearest obstacle's outline or wall of the map, but at most `reach`."""
        nearest = self.map.clearances(points, reach) if self.map else np.full(points.shape[:-1], reach)
        for edge in self._edges:
            nearest = np.minimum(nearest, distances_to(edge, points))
        return nearest

    def walls_between(self, starts: Array, ends: Array) -> Array:
        """How many obstacles and walls of the map each straight path passes. The (…, 2) arrays broadcast."""
        starts, ends = np.broadcast_arrays(starts[..., :2], ends[..., :2])
        counts = self.map.walls_between(starts, ends) if self.map else np.zeros(starts.shape[:-1], int)
        if self.obstacles:
            paths = np.concatenate([starts, ends, np.zeros((*counts.shape, 1))], axis=-1)[..., None, :]
            firsts = np.cumsum([0, *(len(each.edges) for each in self.obstacles[:-1])])
            counts += np.logical_or.reduceat(gaps_between(paths, self._edges) <= 0, firsts, axis=-1).sum(axis=-1)
        return counts

    def before_walls(self, beacons: Array) -> Array:
        """See `OccupancyMap.before_walls`."""
        return self.map.before_walls(beacons) if self.map else np.array(beacons, float)[:, :2]


def _enclosing(edges: Array, point: complex, reach: float) -> Iterator[Surface]:
    """The nearest edge, then the nearest of those that reach before its line, and so on. Points are complex."""
    first, second = edges[:, 0] + 1j * edges[:, 1] - point, edges[:, 2] + 1j * edges[:, 3] - point
    nearest = nearest_to_zero(first, second)
    distances = abs(nearest)
    while len(distances) and (distance := float(distances[index := distances.argmin()])) < reach:
        direction = math.atan2(nearest[index].imag, nearest[index].real)
        yield Surface(WALL, distance, direction)
        turn = complex(math.cos(direction), -math.sin(direction))
        distances[np.minimum((first * turn).real, (second * turn).real) >= distance - 1e-9] = math.inf
        distances[index] = math.inf
