"""An occupancy map: a grid of free, unknown and occupied cells, placed in the map frame.

What is not free is solid to a robot, as is all that lies beyond the grid. Only what is occupied blocks a radio. No
query's cost depends on the size of the map, but for those that return all of it.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array, Pose
from tracking_nodes.core.records import MAP_FRAME
from tracking_nodes.core.settings import Settings, setting

FREE, UNKNOWN, OCCUPIED = 0, 1, 2
MOST_CELLS = 25_000_000
"""250 × 250 m at 5 cm."""
FINEST_M, COARSEST_M = 0.005, 1.0
STANDOFF_M = 0.1
"""An antenna stands this far before the wall that it hangs on."""
_DEEPEST_MOUNT_M = 0.4
_LARGEST_SPECK_M2 = 0.05
"""Less than a Pioneer covers. SLAM leaves such patches unknown between its rays."""
_TILE_M = 0.5
_MOST_TILES = 4096
_MOST_DRAWN_CORNERS = 4000
_FARTHEST_M = 1e7


@dataclass(frozen=True)
class MapSettings(Settings):
    map: str = setting("", "", "an occupancy map in the beacons' frame: the YAML file of Nav2's map server", path=True)
    map_topic: str = setting("", "", "a latched `nav_msgs/OccupancyGrid`, such as `/map`; it replaces `map` once heard")


@dataclass(frozen=True, eq=False)
class OccupancyMap:
    """`nav_msgs/OccupancyGrid`. `cells[row, column]` is a `uint8`; `origin` is the pose of cell (0, 0)'s outer corner.

    Columns run along the origin's x axis and rows along its y axis; `resolution` is a cell's side in metres.
    """

    cells: Array
    resolution: float
    origin: Pose = (0.0, 0.0, 0.0)
    time: float = 0.0
    frame: str = MAP_FRAME
    _tiles: dict[tuple[int, int, int], Array] = field(default_factory=dict, init=False, repr=False)

    def checked(self, name: str) -> "OccupancyMap":
        """The map as it is used, without specks. `name` is for the error if it cannot be."""
        check_size(name, *self.cells.shape[::-1])
        if not FINEST_M <= self.resolution <= COARSEST_M:
            raise InputError(
                f"{name} has the resolution {self.resolution:g}; give a cell's side in metres, "
                f"{FINEST_M:g} to {COARSEST_M:g}, such as 0.05"
            )
        if not all(abs(each) < _FARTHEST_M for each in self.origin):
            raise InputError(f"{name} has the origin {list(self.origin)}; give x and y in metres and yaw in radians")
        if not (self.cells == FREE).any():
            raise InputError(f"{name} has no free cell; check its negate and free_thresh")
        return replace(self, cells=_without_specks(self.cells, _LARGEST_SPECK_M2 / self.resolution**2))

    def to_grid(self, points: Array) -> Array:
        """(…, 2) points of the map frame as (column, row), in which a cell spans one unit from its index."""
        return (np.asarray(points, float)[..., :2] - self.origin[:2]) @ self._axes / self.resolution

    def from_grid(self, places: Array) -> Array:
        return np.asarray(places, float) * self.resolution @ self._axes.T + self.origin[:2]

    @cached_property
    def _axes(self) -> Array:
        cos, sin = math.cos(self.origin[2]), math.sin(self.origin[2])
        return np.array([[cos, -sin], [sin, cos]])

    def state_at(self, points: Array) -> Array:
        """`FREE`, `UNKNOWN` or `OCCUPIED` at each of (…, 2) points."""
        places = np.floor(self.to_grid(points))
        inside = np.asarray(((places >= 0) & (places < self.cells.shape[::-1])).all(axis=-1))
        indices = np.where(inside[..., None], places, 0).astype(int)
        return np.where(inside, self.cells[indices[..., 1], indices[..., 0]], UNKNOWN)

    def is_free(self, x: float, y: float) -> bool:
        dx, dy, (cos, sin) = x - self.origin[0], y - self.origin[1], self._axes[:, 0].tolist()
        column, row = (cos * dx + sin * dy) / self.resolution, (cos * dy - sin * dx) / self.resolution
        rows, columns = self.cells.shape
        return 0 <= column < columns and 0 <= row < rows and bool(self.cells[int(row), int(column)] == FREE)

    @cached_property
    def bounds(self) -> tuple[float, ...]:
        """x_min, y_min, x_max, y_max of the free cells."""
        free = self.cells == FREE
        rows = np.flatnonzero(free.any(axis=1))
        first, last = free.argmax(axis=1)[rows], free.shape[1] - free[:, ::-1].argmax(axis=1)[rows]
        corners = self.from_grid(np.vstack([np.c_[column, rows + up] for column in (first, last) for up in (0, 1)]))
        return tuple(np.round([*corners.min(axis=0), *corners.max(axis=0)], 9).tolist())

    def window(self, low: Array, high: Array) -> "OccupancyMap":
        """The part that covers a rectangle of the map frame, with `UNKNOWN` where that reaches beyond the grid."""
        corners = self.to_grid(np.array([low, high, (low[0], high[1]), (high[0], low[1])]))
        first, last = np.floor(corners.min(axis=0)).astype(int), np.ceil(corners.max(axis=0)).astype(int)
        cells = np.full((last - first)[::-1], UNKNOWN, np.uint8)
        (left, bottom), (right, top) = (each.clip(0, self.cells.shape[::-1]) for each in (first, last))
        if left < right and bottom < top:
            shared = self.cells[bottom:top, left:right]
            cells[bottom - first[1] : top - first[1], left - first[0] : right - first[0]] = shared
        x, y = self.from_grid(first).tolist()
        return replace(self, cells=cells, origin=(x, y, self.origin[2]))

    def edges_near(self, x: float, y: float, reach: float) -> Array:
        """The borders of the free space within `reach` metres, and some beyond, as (n, 5) `obstacles.Edge` rows."""
        if not abs(x) + abs(y) < 2 * _FARTHEST_M:
            return np.empty((0, 5))
        key = round(x / _TILE_M), round(y / _TILE_M), math.ceil(reach / _TILE_M)
        if (edges := self._tiles.get(key)) is None:
            centre, half = np.array(key[:2]) * _TILE_M, (key[2] + 0.5) * _TILE_M + self.resolution
            part = self.window(centre - half, centre + half)
            ends = part.from_grid(_borders(part.cells == FREE)).reshape(-1, 4)
            if len(self._tiles) >= _MOST_TILES:
                self._tiles.clear()
            edges = self._tiles[key] = np.column_stack([ends, np.zeros(len(ends))])
        return edges

    def distance(self, x: float, y: float, reach: float) -> float:
        """Metres to what is solid, exactly; 0 inside it, and at most `reach`."""
        if not self.is_free(x, y):
            return 0.0
        ends = self.edges_near(x, y, reach)[:, :4].view(complex) - complex(x, y)
        return float(abs(nearest_to_zero(ends[:, 0], ends[:, 1])).min(initial=reach))

    def clearances(self, points: Array, reach: float) -> Array:
        """Metres from each of (…, 2) points to what is solid, to within a cell; 0 inside it, and at most `reach`."""
        from scipy.ndimage import distance_transform_edt, map_coordinates

        flat = points.reshape(-1, 2)
        part = self.window(flat.min(axis=0) - reach, flat.max(axis=0) + reach)
        if (free := part.cells == FREE).all():
            return np.full(points.shape[:-1], reach)
        places = part.to_grid(flat).T[::-1] - 0.5
        cells = map_coordinates(distance_transform_edt(free), places, order=1, mode="nearest") - 0.5
        return (cells * self.resolution).clip(0, reach).reshape(points.shape[:-1])

    def cast(self, x: float, y: float, angles: Array, reach: float) -> Array:
        """Metres along each ray, whose angle is in the map frame, to what is solid; infinite beyond `reach`."""
        from tracking_nodes.core.ray_tracing import cast_rays

        column, row = self.to_grid(np.array([x, y])).tolist()
        turned, lengths = np.ravel(angles) - float(self.origin[2]), np.empty(np.size(angles))
        cast_rays(self.cells, column, row, turned, reach / self.resolution, lengths)
        return lengths.reshape(np.shape(angles)) * self.resolution

    def walls_between(self, starts: Array, ends: Array, most: int = MOST_CELLS) -> Array:
        """How many walls each straight path passes, up to `most`; 0 is a line of sight. The (…, 2) arrays broadcast.

        Give a beacon's place through `before_walls`.
        """
        from tracking_nodes.core.ray_tracing import count_walls

        paths = np.concatenate(np.broadcast_arrays(self.to_grid(starts), self.to_grid(ends)), axis=-1)
        counts = np.empty(paths.shape[:-1], np.int64)
        count_walls(self.cells, paths.reshape(-1, 4), most, counts.reshape(-1))
        return counts

    def before_walls(self, beacons: Array) -> Array:
        """(n, 2) places to judge who sees the beacons by: one on or just in a wall moves out, to the near side."""
        places = np.array(beacons, float)[:, :2]
        steps = np.arange(-_DEEPEST_MOUNT_M, _DEEPEST_MOUNT_M + 1e-9, STANDOFF_M / 4)
        offsets = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
        offsets = offsets[np.argsort(np.hypot(*offsets.T), kind="stable")]
        for place in places:
            if self.distance(place[0], place[1], STANDOFF_M) < STANDOFF_M - 1e-6:
                place += offsets[np.argmax(self.clearances(place + offsets, 2 * STANDOFF_M) >= STANDOFF_M - 1e-6)]
        return places

    def boxes(self) -> Array:
        """Rectangles that cover the solid cells that border on free ones: rows of x, y, yaw, length and width."""
        from scipy.ndimage import binary_dilation

        free = np.pad(self.cells == FREE, 1)
        rows, first, last = _runs(binary_dilation(free, np.ones((3, 3))) & ~free).T
        order = np.lexsort((rows, last, first))
        rows, first, last = rows[order], first[order], last[order]
        begins = np.append(True, (np.diff(rows) != 1) | (np.diff(first) != 0) | (np.diff(last) != 0))
        low, high = np.c_[first, rows][begins] - 1, np.c_[last, rows + 1][np.roll(begins, -1)] - 1
        yaws = np.full(len(low), self.origin[2])
        return np.column_stack([self.from_grid((low + high) / 2), yaws, (high - low) * self.resolution])

    @cached_property
    def outlines(self) -> list[Array]:
        """The borders of the free space as closed lines, for drawing. Those of an intricate map are coarsened."""
        free, scale = self.cells == FREE, 1
        while len(borders := _borders(np.pad(free, 1))) > _MOST_DRAWN_CORNERS:
            free = np.pad(free, [(0, size % 2) for size in free.shape])
            free, scale = free[::2, ::2] & free[1::2, ::2] & free[::2, 1::2] & free[1::2, 1::2], 2 * scale
        return [self.from_grid((loop - 1) * scale) for loop in _loops(borders)]


def nearest_to_zero(first: Array, second: Array) -> Array:
    """Of each line between two complex points."""
    along = second - first
    return first + (-first / along).real.clip(0, 1) * along


def check_size(name: str, columns: int, rows: int) -> None:
    if columns * rows > MOST_CELLS:
        raise InputError(
            f"{name} has {columns} × {rows} cells, past the limit of {MOST_CELLS // 10**6} million; crop or coarsen it"
        )


def classify(occupancy: Array, free_thresh: float, occupied_thresh: float) -> Array:
    """Cells from probabilities of being occupied; NaN is unknown."""
    states = np.where(occupancy > occupied_thresh, OCCUPIED, np.where(occupancy < free_thresh, FREE, UNKNOWN))
    return states.astype(np.uint8)


def _without_specks(cells: Array, largest: float) -> Array:
    """Small unknown patches with only free cells round them are free."""
    from scipy.ndimage import label

    labels, count = label(np.pad(cells != FREE, 1, constant_values=True), np.ones((3, 3)))
    specks, labels = np.bincount(labels.ravel(), minlength=count + 1) <= largest, labels[1:-1, 1:-1]
    specks[1] = specks[labels[cells == OCCUPIED]] = False  # the first patch holds what lies beyond the grid
    return np.ascontiguousarray(np.where(specks[labels], np.uint8(FREE), cells), np.uint8)


def _runs(marked: Array) -> Array:
    """Of each unbroken run of true cells: its row, its first column and the column after its last."""
    rows, columns = np.nonzero(np.diff(marked, axis=1, prepend=False, append=False))
    return np.column_stack([rows[::2], columns[::2], columns[1::2]])


def _borders(free: Array) -> Array:
    """The straight borders between free and other cells, as (n, 2, 2) ends in the grid, with the free on the left."""
    found = []
    for transposed, grid in enumerate((free, free.T)):
        for free_above, marked in enumerate((grid[:-1] & ~grid[1:], grid[1:] & ~grid[:-1])):
            row, first, last = _runs(marked).T
            ends = np.stack([first, row + 1, last, row + 1], axis=-1).reshape(-1, 2, 2)
            ends = ends[..., ::-1] if transposed else ends
            found.append(ends[:, ::-1] if free_above == transposed else ends)
    return np.concatenate(found)


def _loops(borders: Array) -> list[Array]:
    following: dict[tuple[int, ...], list[tuple[int, ...]]] = {}
    for start, end in borders.tolist():
        following.setdefault(tuple(start), []).append(tuple(end))
    loops = []
    for start in following:
        loop = [start]
        while following[loop[-1]]:
            loop.append(following[loop[-1]].pop())
        if len(loop) > 1:
            loops.append(np.array(loop))
    return loops
