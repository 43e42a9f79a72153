"""Path planning round the listed obstacles, a map's walls and what the robot has sensed."""

import math
from dataclasses import dataclass

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.obstacles import Point, RoomSettings
from tracking_nodes.core.room import Room
from tracking_nodes.robot.collision_avoidance import RadiusSettings
from tracking_nodes.robot.cost_map import CELL_M, CLEARANCE_M, CostMap

_BORDER_M = 5.0
"""Of the cost map round a path's ends. It doubles for as long as that holds no way through."""
_LEAVING_SLOPE = 0.3
"""A path may begin or end nearer than the clearance, if it gains this much with each metre."""
_GUARD_SIGMAS, _LARGEST_SIGMA_M, _BEYOND_SIGMAS_M = 3.0, 0.25, 0.3
"""A guard's defaults; and its `obstacle_margin`, with two cells for what a path may cut."""
_LOOK_AHEAD_M = 0.5
_REPLAN_M, _REPLAN_SHARE = 0.3, 0.1
"""The goal must move by this much, and by this share of its distance."""


@dataclass(frozen=True)
class DetourSettings(RoomSettings, RadiusSettings):
    """Of a behaviour that steers round obstacles."""


class Detours:
    """The cost map covers only the way at hand, so its cost does not depend on the room. An empty room needs none."""

    def __init__(self, settings: DetourSettings, room: Room | None = None) -> None:
        self._radius, self._wanted = settings.robot_radius, settings.robot_radius + CLEARANCE_M
        self._sensed = np.empty((0, 2))
        self.set_room(room or Room(settings))

    def set_room(self, room: Room) -> None:
        self.room = room
        self._costs: CostMap | None = None
        self._goal: Point | None = None
        self._covered = (math.inf, math.inf, -math.inf, -math.inf)
        if room.map:  # the first ray takes seconds, which must not fall into a drive
            room.map.cast(0.0, 0.0, np.zeros(1), 1.0)

    def allow_for(self, sigma: float) -> None:
        """Keep further off than a guard does for a pose with this σ (m), which would otherwise hold the robot."""
        needed = self._radius + max(CLEARANCE_M, _GUARD_SIGMAS * min(sigma, _LARGEST_SIGMA_M) + _BEYOND_SIGMAS_M)
        if needed > self._wanted + CELL_M / 2 or needed < self._wanted - 2 * CELL_M:
            self._wanted, self._costs = needed, None

    def set_sensed(self, points: Array) -> None:
        """(n, 2) points on obstacles that the room lacks."""
        self._sensed, self._goal = points, None
        if self._costs:
            self._costs.add_sensed(points)

    @property
    def is_empty(self) -> bool:
        """Whether there is nothing to steer round."""
        return self.room.is_empty and not len(self._sensed)

    def intrusion(self, point: Point) -> float:
        """How far a point lies within the clearance that is kept round the obstacles, in metres."""
        nearest = min([self._wanted, *(each.distance(*point) for each in self.room.obstacles)])
        if self.room.map:
            nearest = min(nearest, self.room.map.distance(*point, self._wanted))
        if len(self._sensed):
            nearest = min(nearest, float(np.hypot(*(self._sensed - point).T).min()))
        return self._wanted - nearest

    def intrusion_along(self, start: Point, end: Point, is_goal: bool = False) -> float:
        """The deepest intrusion (m) of a straight path into that clearance. A goal may be near an obstacle."""
        if self.is_empty:
            return 0.0
        length, costs = math.dist(start, end), self._covering(start, end)
        first, last = costs.clearance(*start), costs.clearance(*end) if is_goal else math.inf
        worst = along = 0.0
        clearance = first
        while along < length:
            # Nothing is nearer than the clearance, so the way up to there need not be looked at.
            along = min(length, along + max(costs.cell, clearance - self._wanted, along / 1000))
            share = along / length
            clearance = costs.clearance(start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1]))
            needed = min(self._wanted, first + _LEAVING_SLOPE * along, last + _LEAVING_SLOPE * (length - along))
            worst = max(worst, needed - costs.cell - clearance)
        return worst

    def next_point(self, start: Point, goal: Point) -> Point | None:
        """Where to head for now; None if the straight path is clear."""
        if not self.intrusion_along(start, goal, is_goal=True):
            return None
        if not self._goal or math.dist(goal, self._goal) > max(_REPLAN_M, _REPLAN_SHARE * math.dist(start, goal)):
            self._plan(start, goal)
        costs = self._covering(start, goal)
        cell = costs.index(*start)
        for _ in range(max(2, round(_LOOK_AHEAD_M / costs.cell))):
            if (cell := self._next_cells[cell]) < 0:
                return goal
        x, y = costs.places([cell])[0].tolist()
        return x, y

    def _plan(self, start: Point, goal: Point) -> None:
        costs, border = self._covering(start, goal), _BORDER_M
        while not costs.is_passable(path := self._path(costs, start, goal)) and np.isfinite(self._covered).any():
            border *= 2
            costs = self._cover(np.array([costs.low, costs.high]), border)
        around = np.vstack([costs.places(path), start, goal])
        too_wide = 3 * np.prod(np.ptp(around, axis=0) + 2 * _BORDER_M) < np.prod(costs.high - costs.low)
        if too_wide and costs.is_passable(path):
            self._path(self._cover(around, _BORDER_M), start, goal)
        self._goal = goal

    def _path(self, costs: CostMap, start: Point, goal: Point) -> list[int]:
        self._next_cells, path = costs.next_cells(goal), [costs.index(*start)]
        while (cell := self._next_cells.item(path[-1])) >= 0:
            path.append(cell)
        return path

    def _covering(self, start: Point, end: Point) -> CostMap:
        x_min, y_min, x_max, y_max = self._covered
        if self._costs and all(x_min <= x <= x_max and y_min <= y <= y_max for x, y in (start, end)):
            return self._costs
        return self._cover(np.array([start, end]), _BORDER_M)

    def _cover(self, points: Array, border: float) -> CostMap:
        arena = np.reshape(self.room.arena, (2, 2))
        points = points.clip(*arena)
        low, high = (points.min(axis=0) - border).clip(*arena), (points.max(axis=0) + border).clip(*arena)
        self._costs, self._goal = CostMap(self.room, self._radius, self._wanted, low, high), None
        self._costs.add_sensed(self._sensed)
        lowest = np.where(low > arena[0], low + self._wanted, -math.inf).tolist()
        highest = np.where(high < arena[1], high - self._wanted, math.inf).tolist()
        self._covered = lowest[0], lowest[1], highest[0], highest[1]
        return self._costs
