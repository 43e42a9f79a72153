"""Path planning round the listed obstacles: Dijkstra's algorithm on a cost map that rises near them and the walls."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.obstacles import Point, RoomSettings, distances_to
from tracking_nodes.robot.collision_avoidance import RadiusSettings

_CELL_M = 0.1
_MOST_CELLS = 40_000
_BORDER_M = 2.0
_CLEARANCE_M = 0.45
"""Kept beyond the robot's radius where there is space, which leaves the guard its margin for the pose's error."""
_LEAVING_SLOPE = 0.3
"""A path may begin or end nearer than that, if it gains this much clearance with each metre."""
_TIGHT_COST, _BLOCKED_COST = 20.0, 1e4
_LOOK_AHEAD_M = 0.5
_REPLAN_M = 0.3


@dataclass(frozen=True)
class DetourSettings(RoomSettings, RadiusSettings):
    """Of a behaviour that steers round obstacles."""


class Detours:
    """Without obstacles every path is straight, and no cost map is made."""

    def __init__(self, settings: DetourSettings) -> None:
        self._settings, self._obstacles = settings, settings.fixed_obstacles
        self._wanted = settings.robot_radius + _CLEARANCE_M
        self._goal = (math.inf, math.inf)
        if not self._obstacles:
            return
        corners = np.vstack([each.outline() for each in self._obstacles])
        border, arena = _BORDER_M + self._wanted, np.reshape(settings.arena, (2, 2))
        low, high = (each.clip(arena[0], arena[1]) for each in (corners.min(0) - border, corners.max(0) + border))
        self._cell = max(_CELL_M, math.sqrt(np.prod(high - low) / _MOST_CELLS), max(high - low) / _MOST_CELLS)
        axes = [np.arange(start, end + self._cell, self._cell) for start, end in zip(low, high, strict=True)]
        self._points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
        self._origin = low.tolist()
        self._field: Array = np.full(self._points.shape[:2], math.inf)
        for edge in (edge for each in self._obstacles for edge in each.edges):
            self._field = np.minimum(self._field, distances_to(np.array(edge), self._points))
        self._clearances: list[float] = self._field.ravel().tolist()
        self._search = self._prepare_search()

    def intrusion(self, point: Point) -> float:
        """How far a point lies within the clearance that is kept round the obstacles, in metres."""
        return max(0.0, self._wanted - min((each.distance(*point) for each in self._obstacles), default=math.inf))

    def intrusion_along(self, start: Point, end: Point, is_goal: bool = False) -> float:
        """The deepest intrusion (m) of a straight path into that clearance. A goal may be near an obstacle."""
        if not self._obstacles:
            return 0.0
        length, clearances = math.dist(start, end), self._clearances
        first, last = clearances[self._index(*start)], clearances[self._index(*end)] if is_goal else math.inf
        worst = along = 0.0
        clearance = first
        while along < length:
            # Nothing is nearer than the clearance, so the way up to there need not be looked at.
            along = min(length, along + max(self._cell, clearance - self._wanted, along / 1000))
            share = along / length
            clearance = clearances[
                self._index(start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1]))
            ]
            needed = min(self._wanted, first + _LEAVING_SLOPE * along, last + _LEAVING_SLOPE * (length - along))
            worst = max(worst, needed - self._cell - clearance)
        return worst

    def next_point(self, start: Point, goal: Point) -> Point | None:
        """Where to head for now; None if the straight path is clear."""
        if not self.intrusion_along(start, goal, is_goal=True):
            return None
        if math.dist(goal, self._goal) > _REPLAN_M:
            self._goal = goal
            self._next_cells = self._search(indices=self._index(*goal))[1]
        cell = self._index(*start)
        for _ in range(max(2, round(_LOOK_AHEAD_M / self._cell))):
            if (cell := self._next_cells[cell]) < 0:
                return goal
        x, y = self._points.reshape(-1, 2)[cell].tolist()
        return x, y

    def _index(self, x: float, y: float) -> int:
        """Of the nearest cell."""
        columns, rows = self._field.shape
        column = round(min(max((x - self._origin[0]) / self._cell, 0), columns - 1))
        return column * rows + round(min(max((y - self._origin[1]) / self._cell, 0), rows - 1))

    def _prepare_search(self) -> Any:
        """Each cell joined to its eight neighbours. No cell is closed, so there is a way out of any."""
        from scipy.sparse import csr_matrix
        from scipy.sparse.csgraph import dijkstra

        arena = np.array(self._settings.arena)
        to_walls = np.minimum(self._points - arena[:2], arena[2:] - self._points).min(axis=-1)
        lack = ((self._wanted + self._cell - np.minimum(self._field, to_walls)) / _CLEARANCE_M).clip(0)
        blocked = np.minimum(self._field, to_walls) < max(self._settings.robot_radius, self._cell)
        costs = np.ravel(np.where(blocked, _BLOCKED_COST * lack, 1 + _TIGHT_COST * lack**2))
        cells = np.arange(costs.size).reshape(self._field.shape)
        pairs: list[tuple[Array, Array, float]] = [
            (cells[:-1], cells[1:], 1.0),
            (cells[:, :-1], cells[:, 1:], 1.0),
            (cells[:-1, :-1], cells[1:, 1:], math.sqrt(2)),
            (cells[:-1, 1:], cells[1:, :-1], math.sqrt(2)),
        ]
        first, second = np.hstack([(one.ravel(), other.ravel()) for one, other, _ in pairs])
        lengths = np.concatenate([np.full(cell.size, length) for cell, _, length in pairs])
        one_way = csr_matrix((lengths * (costs[first] + costs[second]), (first, second)), shape=(costs.size,) * 2)
        return partial(dijkstra, one_way + one_way.T, return_predecessors=True)
