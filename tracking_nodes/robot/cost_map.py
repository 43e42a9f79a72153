"""The clearance over a rectangle of a room, and the cheapest paths through it by Dijkstra's algorithm."""

import math
from typing import Any

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.obstacles import Point
from tracking_nodes.core.room import Room

CELL_M = 0.1
CLEARANCE_M = 0.45
"""Kept beyond the robot's radius where there is space, which leaves the guard its margin for the pose's error."""
_MOST_CELLS, _MOST_MAPPED_CELLS = 40_000, 1_200_000
"""Then cells grow. With a map they must stay small enough for the doors of a building of 100 × 100 m."""
_FAR_M = 2.0
_TIGHT_COST, _BLOCKED_COST = 20.0, 1e4


def load_solvers() -> None:
    """SciPy takes a second to import, which a robot can spare before it sets off but not at its first obstacle."""
    import scipy.ndimage
    import scipy.sparse.csgraph  # noqa: F401


class CostMap:
    """Cells are numbered along y first. No cell is closed, so there is a way out of any. `wanted` is the clearance."""

    def __init__(self, room: Room, radius: float, wanted: float, low: Array, high: Array) -> None:
        self._room, self._radius, self.low, self.high = room, radius, low, high
        self._wanted = wanted
        most = _MOST_MAPPED_CELLS if room.map else _MOST_CELLS
        self.cell = max(CELL_M, math.sqrt(np.prod(high - low) / most), max(high - low) / most)
        axes = [np.arange(start, end + self.cell, self.cell) for start, end in zip(low, high, strict=True)]
        self._points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
        self._origin = low.tolist()
        self._known = room.clearances(self._points, radius + max(_FAR_M, 2 * self.cell))
        self.add_sensed(np.empty((0, 2)))

    def add_sensed(self, points: Array) -> None:
        """In place of those that were added before."""
        from scipy.ndimage import distance_transform_edt

        self._field = self._known
        if len(points := points[((points >= self.low) & (points <= self.high)).all(axis=1)]):
            unmarked = np.ones(self._known.shape, bool)
            unmarked.flat[[self.index(x, y) for x, y in points.tolist()]] = False
            self._field = np.minimum(self._known, self.cell * distance_transform_edt(unmarked))
        self._graph: Any = None

    def index(self, x: float, y: float) -> int:
        """Of the nearest cell."""
        columns, rows = self._known.shape
        column = round(min(max((x - self._origin[0]) / self.cell, 0), columns - 1))
        return int(column * rows + round(min(max((y - self._origin[1]) / self.cell, 0), rows - 1)))

    def clearance(self, x: float, y: float) -> float:
        return float(self._field.item(self.index(x, y)))

    def places(self, cells: list[int]) -> Array:
        return self._points.reshape(-1, 2)[cells]

    def next_cells(self, goal: Point) -> Array:
        """From each cell, the next on the way to the goal; negative at the goal."""
        from scipy.sparse.csgraph import dijkstra

        if self._graph is None:
            self._graph = self._neighbours()
        return np.asarray(dijkstra(self._graph, indices=self.index(*goal), return_predecessors=True)[1])

    def is_passable(self, path: list[int]) -> bool:
        """Whether the robot fits along a path of cells, but for its first and its last stretch."""
        fits = np.flatnonzero(self._field.flat[path] >= self._radius)
        return not len(fits) or bool(fits[-1] - fits[0] < len(fits))

    def _neighbours(self) -> Any:
        """Each cell joined to the eight round it, at a cost that rises near obstacles and walls."""
        from scipy.sparse import csr_matrix

        arena = np.array(self._room.arena)
        nearest = np.minimum(self._field, np.minimum(self._points - arena[:2], arena[2:] - self._points).min(axis=-1))
        lack = ((self._wanted + self.cell - nearest) / (self._wanted - self._radius)).clip(0)
        blocked = nearest < max(self._radius, self.cell)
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
        return one_way + one_way.T
