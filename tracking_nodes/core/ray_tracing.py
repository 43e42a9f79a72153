"""Straight paths through an occupancy map's cells: Amanatides and Woo, "A Fast Voxel Traversal Algorithm".

Places are (column, row) as `OccupancyMap.to_grid` gives them, and lengths are in cells.
"""

import math

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import inner, kernel
from tracking_nodes.core.occupancy import FREE, OCCUPIED, UNKNOWN


@inner
def _first_crossing(start: float, change: float) -> float:
    """The share of a path at which it first crosses a line of the grid, along one axis."""
    return math.inf if change == 0 else (math.floor(start) + (change > 0) - start) / change


@inner
def trace(cells: Array, x: float, y: float, end_x: float, end_y: float, solid: int, most: int) -> tuple[int, float]:
    """The number of walls on a path, up to `most`, and the share of the path before the last of them.

    A wall begins at a cell that is at least `solid`, and ends at a free one. Beyond the grid all is unknown.
    """
    rows, columns = cells.shape
    dx, dy = end_x - x, end_y - y
    if not abs(x) + abs(y) + abs(dx) + abs(dy) < 1e6:  # so far off, or not finite, that the walk would not end
        return int(solid <= UNKNOWN), 0.0
    column, row, next_x, next_y = math.floor(x), math.floor(y), _first_crossing(x, dx), _first_crossing(y, dy)
    walls, share, entered, within = 0, 0.0, 0.0, False
    while share <= 1 and walls < most:
        state = cells[row, column] if 0 <= row < rows and 0 <= column < columns else UNKNOWN
        if state >= solid and not within:
            walls, entered, within = walls + 1, share, True
        elif state == FREE:
            within = False
        if next_x < next_y:
            share, column, next_x = next_x, column + (1 if dx > 0 else -1), next_x + 1 / abs(dx)
        else:
            share, row, next_y = next_y, row + (1 if dy > 0 else -1), next_y + 1 / abs(dy)
    return walls, entered


@kernel
def cast_rays(cells: Array, x: float, y: float, angles: Array, reach: float, lengths: Array) -> None:
    reach = min(reach, float(cells.shape[0] + cells.shape[1]))
    for ray in range(len(angles)):
        end_x, end_y = x + reach * math.cos(angles[ray]), y + reach * math.sin(angles[ray])
        walls, share = trace(cells, x, y, end_x, end_y, UNKNOWN, 1)
        lengths[ray] = share * reach if walls else math.inf


@kernel
def count_walls(cells: Array, paths: Array, most: int, counts: Array) -> None:
    for path in range(len(paths)):
        x, y, end_x, end_y = paths[path, 0], paths[path, 1], paths[path, 2], paths[path, 3]
        counts[path] = trace(cells, x, y, end_x, end_y, OCCUPIED, most)[0]
