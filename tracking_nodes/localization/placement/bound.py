"""The Cramér–Rao bound on a position in the plane from one round of ranges to the anchors in sight.

Each such anchor adds u uᵀ to the information, where u is the level part of the unit vector to it. The bound on the
squared error, in range variances, is the trace of the inverse. With TDoA the unknown time of sending takes away
(Σ u)(Σ u)ᵀ / n.
"""

import math
from dataclasses import dataclass

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import inner, kernel
from tracking_nodes.core.occupancy import OccupancyMap

LEAST_IN_SIGHT = 3
"""Two leave a mirror image."""
WORST_DILUTION = 6.0
"""A point without a fix counts as this bad, and worse for each further anchor that it lacks."""
XX, XY, YY, SUM_X, SUM_Y, COUNT, COLUMNS = range(7)
"""The sums of u stay zero for two-way ranges."""


@dataclass(frozen=True)
class Radio:
    """It hears up to `reach` metres off, and up to `cone` radians from straight up, from a tag at `height`."""

    height: float
    reach: float
    cone: float
    tdoa: bool = False


@dataclass(frozen=True)
class Views:
    """What anchor i adds: `terms[starts[i]:starts[i + 1]]`, rows of XX to SUM_Y, to the floor's `points` there."""

    starts: Array
    points: Array
    terms: Array

    @classmethod
    def of(
        cls, anchors: Array, floor: Array, grid: OccupancyMap, radio: Radio, seen_at: Array | None = None
    ) -> "Views":
        """`anchors` are (n, 3). Their lines of sight end at `seen_at`, if that differs from their x and y."""
        points, terms = [np.empty(0, np.int32)], [np.empty((0, COUNT), np.float32)]
        for anchor, end in zip(anchors, anchors[:, :2] if seen_at is None else seen_at, strict=True):
            (dx, dy), dz = (anchor[:2] - floor).T, anchor[2] - radio.height
            squares = dx * dx + dy * dy + dz * dz + 1e-12
            near = np.flatnonzero((squares <= radio.reach**2) & (dz >= np.sqrt(squares) * math.cos(radio.cone)))
            seen = near[grid.walls_between(end, floor[near], most=1) == 0]
            dx, dy = np.array([dx[seen], dy[seen]]) / np.sqrt(squares[seen])
            points.append(seen.astype(np.int32))
            terms.append(
                np.column_stack([dx * dx, dx * dy, dy * dy, radio.tdoa * dx, radio.tdoa * dy]).astype(np.float32)
            )
        return cls(np.cumsum([len(each) for each in points]), np.concatenate(points), np.concatenate(terms))

    def add_to(self, information: Array, anchor: int, sign: int = 1) -> None:
        """`information` has a row of COLUMNS for each point."""
        own = slice(self.starts[anchor], self.starts[anchor + 1])
        information[self.points[own], :COUNT] += sign * self.terms[own]
        information[self.points[own], COUNT] += sign

    def total(self, size: int) -> Array:
        information = np.zeros((size, COLUMNS))
        for anchor in range(len(self.starts) - 1):
            self.add_to(information, anchor)
        return information


def dilutions(information: Array) -> Array:
    """The bound at each point, in range sigmas; infinite without a fix."""
    xx, xy, yy, x, y, count = information.T
    share = 1 / np.maximum(count, 1)
    xx, xy, yy = xx - share * x * x, xy - share * x * y, yy - share * y * y
    determinant = xx * yy - xy * xy
    fixed = (count >= LEAST_IN_SIGHT) & (determinant > 1e-6)
    return np.where(fixed, np.sqrt(abs(xx + yy) / np.where(fixed, determinant, 1)), np.inf)


@inner
def _cost(xx: float, xy: float, yy: float, x: float, y: float, count: float) -> float:
    """The squared dilution, with a ceiling that it nears smoothly, so that the search has a slope everywhere."""
    if x or y:
        share = 1 / max(count, 1.0)
        xx, xy, yy = xx - share * x * x, xy - share * x * y, yy - share * y * y
    trace, worst = max(xx + yy, 1e-12), WORST_DILUTION**2
    limited = trace / (max(xx * yy - xy * xy, 0.0) + trace / worst)
    return limited + worst * max(LEAST_IN_SIGHT - count, 0.0)


@kernel
def costs_with_each(starts: Array, points: Array, terms: Array, information: Array, now: Array, costs: Array) -> float:
    """Fill `costs` with the floor's total once each anchor is added, and return that without any. `now` is scratch."""
    total = 0.0
    for point in range(len(information)):
        have = information[point]
        now[point] = _cost(have[XX], have[XY], have[YY], have[SUM_X], have[SUM_Y], have[COUNT])
        total += now[point]
    for anchor in range(len(costs)):
        change = 0.0
        for entry in range(starts[anchor], starts[anchor + 1]):
            point = points[entry]
            xx, xy = information[point, XX] + terms[entry, XX], information[point, XY] + terms[entry, XY]
            yy = information[point, YY] + terms[entry, YY]
            x, y = information[point, SUM_X] + terms[entry, SUM_X], information[point, SUM_Y] + terms[entry, SUM_Y]
            change += _cost(xx, xy, yy, x, y, information[point, COUNT] + 1) - now[point]
        costs[anchor] = total + change
    return total
