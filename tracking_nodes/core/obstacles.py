"""What stands in the arena: discs, boxes and polygons, in the map frame."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tracking_nodes.core.arena import ArenaSettings, outline
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.occupancy import MapSettings
from tracking_nodes.core.settings import setting

Point = tuple[float, float]
Edge = tuple[float, float, float, float, float]
"""From (x, y) to (x, y), thickened by a radius. A disc is an edge without length."""

MOST_EDGES = 200
_FARTHEST_M = 1e7
_DISC_POINTS = 33


@dataclass(frozen=True)
class Obstacle:
    """A polygon, or with one corner and a radius a disc."""

    corners: tuple[Point, ...]
    radius: float = 0.0

    @cached_property
    def edges(self) -> list[Edge]:
        return [(*self.corners[index - 1], *corner, self.radius) for index, corner in enumerate(self.corners)]

    def outline(self) -> Array:
        """A closed line, (n, 2)."""
        if len(self.corners) > 1:
            return np.array([*self.corners, self.corners[0]])
        angles = np.linspace(0, math.tau, _DISC_POINTS)
        return self.radius * np.column_stack([np.cos(angles), np.sin(angles)]) + self.corners[0]

    def distance(self, x: float, y: float) -> float:
        """Metres from a point to its surface; negative inside."""
        nearest, inside = math.inf, False
        for edge in self.edges:
            ax, ay, bx, by, _ = edge
            nearest = min(nearest, math.hypot(*offset_to(edge, x, y)))
            inside ^= (ay > y) != (by > y) and x < ax + (y - ay) * (bx - ax) / (by - ay)
        return (-nearest if inside else nearest) - self.radius


@dataclass(frozen=True)
class ObstacleSettings(ArenaSettings):
    obstacle_discs: tuple[float, ...] = setting((), "m", "x, y, radius of each")
    obstacle_boxes: tuple[float, ...] = setting((), "m", "x_min, y_min, x_max, y_max of each")
    obstacle_polygons: tuple[float, ...] = setting((), "m", "x, y of each corner; each polygon ends on its first again")

    def check(self) -> None:
        super().check()
        if max(map(abs, self.obstacle_discs + self.obstacle_boxes + self.obstacle_polygons), default=0) > _FARTHEST_M:
            raise InputError(f"an obstacle is over {_FARTHEST_M:g} m from the origin; write its place in metres")
        if (edges := sum(len(each.corners) for each in self.fixed_obstacles)) > MOST_EDGES:
            raise InputError(f"the obstacles have {edges} corners and discs; simplify them to {MOST_EDGES} or fewer")

    @cached_property
    def fixed_obstacles(self) -> list[Obstacle]:
        return [*_discs(self.obstacle_discs), *_boxes(self.obstacle_boxes), *_polygons(self.obstacle_polygons)]

    def outlines(self) -> list[Array]:
        """The walls, then each obstacle, as closed lines."""
        return [outline(self.arena), *(each.outline() for each in self.fixed_obstacles)]


@dataclass(frozen=True)
class RoomSettings(MapSettings, ObstacleSettings):
    """What `core.room.Room` is made from."""


def box(x_min: float, y_min: float, x_max: float, y_max: float) -> Obstacle:
    return Obstacle(((x_min, y_min), (x_max, y_min), (x_max, y_max), (x_min, y_max)))


def offset_to(edge: Edge, x: float, y: float) -> Point:
    """From a point to the nearest one on an edge's centre line."""
    ax, ay, bx, by, _ = edge
    dx, dy = bx - ax, by - ay
    share = min(1.0, max(0.0, ((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy or 1.0)))
    return ax + share * dx - x, ay + share * dy - y


def distances_to(edges: Array, points: Array) -> Array:
    """From each of `points`, (..., 2), to the surface of each of `edges`, (..., 5); the leading axes broadcast."""
    along, relative = edges[..., 2:4] - edges[..., :2], points - edges[..., :2]
    share = ((relative * along).sum(-1) / np.maximum((along * along).sum(-1), 1e-18)).clip(0, 1)
    offset = relative - share[..., None] * along
    return np.hypot(offset[..., 0], offset[..., 1]) - edges[..., 4]


def gaps_between(first: Array, second: Array) -> Array:
    """The least distance between the surfaces of two arrays of edges, which broadcast; at most 0 where they touch."""

    def one_way(edges: Array, others: Array) -> tuple[Array, Array]:
        ends = others[..., :2], others[..., 2:4]
        along = edges[..., 2:4] - edges[..., :2]
        sides = [
            along[..., 0] * (end[..., 1] - edges[..., 1]) - along[..., 1] * (end[..., 0] - edges[..., 0])
            for end in ends
        ]
        return np.minimum(*(distances_to(edges, end) for end in ends)) - others[..., 4], sides[0] * sides[1] < 0

    (forth, straddled), (back, straddles) = one_way(first, second), one_way(second, first)
    return np.where(straddled & straddles, 0.0 - first[..., 4] - second[..., 4], np.minimum(forth, back))


def _groups(name: str, numbers: tuple[float, ...], parts: str) -> list[tuple[float, ...]]:
    size = len(parts.split(","))
    if len(numbers) % size:
        raise InputError(f"{name} has {len(numbers)} numbers; write {parts} for each")
    return [numbers[start : start + size] for start in range(0, len(numbers), size)]


def _discs(numbers: tuple[float, ...]) -> Iterator[Obstacle]:
    for x, y, radius in _groups("obstacle_discs", numbers, "x, y, radius"):
        if radius <= 0:
            raise InputError(f"the disc at {x:g}, {y:g} in obstacle_discs has the radius {radius:g}; make it positive")
        yield Obstacle(((x, y),), radius)


def _boxes(numbers: tuple[float, ...]) -> Iterator[Obstacle]:
    for sides in _groups("obstacle_boxes", numbers, "x_min, y_min, x_max, y_max"):
        if sides[0] >= sides[2] or sides[1] >= sides[3]:
            raise InputError(f"obstacle_boxes holds {list(sides)}; write x_min, y_min, x_max, y_max, the lesser first")
        yield box(*sides)


def _polygons(numbers: tuple[float, ...]) -> Iterator[Obstacle]:
    corners: list[Point] = []
    for x, y in _groups("obstacle_polygons", numbers, "x, y"):
        if len(corners) >= 3 and (x, y) == corners[0]:
            yield Obstacle(tuple(corners))
            corners = []
        elif not corners or (x, y) != corners[-1]:
            corners.append((x, y))
    if corners:
        raise InputError(
            f"the polygon from {corners[0][0]:g}, {corners[0][1]:g} in obstacle_polygons is not closed; "
            "give three corners or more, and then the first again"
        )
