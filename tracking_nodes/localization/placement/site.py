"""A room as the search for anchors sees it: points of the floor, places to hang an anchor, and who sees whom."""

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from tracking_nodes.core.arena import outline
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.occupancy import FREE, OCCUPIED, STANDOFF_M, OccupancyMap
from tracking_nodes.core.room import Room

_CELL_M, _MOST_DRAWN_CELLS = 0.05, 1_000_000
"""Of the grid for a room that has no map."""
_NARROWEST_WALL_M = 0.5
"""What spans less, such as a table's leg, carries no anchor."""
_LEAST_PART = 0.05
"""A part of the floor that is cut off from the rest counts if it is this large beside the largest."""
_MOSTLY = 0.9
_FINEST_M = 0.2
_SAMPLES, _MOST_SAMPLES, _AREA_OF_A_SAMPLE_M2 = 1200, 6000, 1.5
"""Of the floor; a building gets more. There are up to half as many mounts."""


class Site:
    """`floor` has (n, 2) points, `spacing` apart, where a robot of that `radius` fits."""

    def __init__(self, room: Room, radius: float) -> None:
        self.room = room
        self._walls = _padded(room.map) if room.map else _empty(room.arena)
        self.grid = _with_obstacles(self._walls, room)
        self._clearance = (ndimage.distance_transform_edt(self.grid.cells == FREE) - 0.5) * self.grid.resolution
        fits = self._clearance >= max(radius, 1e-9)
        self._drivable = self._indoors(fits & _filled(self.grid, [outline(room.arena)]))
        self.area = float(self._drivable.sum()) * self.grid.resolution**2
        self._samples = int(np.clip(self.area / _AREA_OF_A_SAMPLE_M2, _SAMPLES, _MOST_SAMPLES))
        self.spacing = max(_FINEST_M, math.sqrt(self.area / self._samples))
        self.floor = self._thinned(self._drivable, self.spacing)

    def floor_for_drawing(self, samples: int) -> tuple[Array, Array]:
        """A regular (rows, columns, 2) grid of points, and which of them are on the floor."""
        rows, columns = (np.flatnonzero(self._drivable.any(axis=axis))[[0, -1]] for axis in (1, 0))
        step = max(1, round(math.sqrt(np.ptp(rows) * np.ptp(columns) / samples)))
        row, column = np.mgrid[rows[0] : rows[1] + 1 : step, columns[0] : columns[1] + 1 : step]
        return self.grid.from_grid(np.stack([column, row], axis=-1) + 0.5), self._drivable[row, column]

    def mounts(self, on_ceiling: bool) -> Array:
        """(n, 2) places before the walls, corners among them, and for a ceiling those over the floor too."""
        cells, cell = self._walls.cells, self.grid.resolution
        parts = ndimage.label(cells == OCCUPIED, np.ones((3, 3)))[0]
        spans = [max(each.stop - each.start for each in box) * cell for box in ndimage.find_objects(parts)]
        walls = np.array([False, *(span >= _NARROWEST_WALL_M for span in spans)])[parts]
        free_parts = ndimage.label(self.grid.cells == FREE)[0]
        clear = (self._clearance >= STANDOFF_M) & np.isin(free_parts, np.unique(free_parts[self._drivable]))
        before = clear & ((ndimage.distance_transform_edt(~walls) - 0.5) * cell < STANDOFF_M + cell) & walls.any()
        most = self._samples // (4 if on_ceiling else 2)
        found = self._thinned(before, max(_FINEST_M, before.sum() * cell / most), outermost=True)
        if on_ceiling:
            return np.vstack([found, self._thinned(clear, max(_FINEST_M, math.sqrt(self.area / most)))])
        if not len(found):
            raise InputError("the map shows no wall to hang an anchor on; give mount:=ceiling")
        return found

    def _indoors(self, fits: Array) -> Array:
        """Without small parts, and without the outside of a building, which some thresholds read as free."""
        parts, free_parts = ndimage.label(fits)[0], ndimage.label(self.grid.cells == FREE)[0]
        rim = np.concatenate([free_parts[[1, -2]].ravel(), free_parts[:, [1, -2]].ravel()])
        enclosed = fits & ~np.isin(free_parts, rim)
        surrounds = np.mean(rim > 0) > _MOSTLY and enclosed.sum() > _LEAST_PART * fits.sum()
        sizes = np.bincount(parts[enclosed if surrounds else fits], minlength=parts.max() + 1)
        if not sizes.any():
            raise InputError("the robot fits nowhere in the room; check the map's resolution, and robot_radius")
        return np.asarray((sizes >= _LEAST_PART * sizes.max())[parts])

    def _thinned(self, chosen: Array, spacing: float, outermost: bool = False) -> Array:
        """One of the cells in each square: that nearest to its middle, or the farthest from the room's."""
        places = np.argwhere(chosen)[:, ::-1] + 0.5
        if not len(places):
            return places
        squares, within = np.divmod(places, max(1.0, spacing / self.grid.resolution))
        ranks = -np.hypot(*(places - places.mean(axis=0)).T) if outermost else np.hypot(*(within - within.mean()).T)
        order = np.argsort(ranks, kind="stable")
        first = np.unique(squares[order] @ (1, chosen.shape[1]), return_index=True)[1]
        return self.grid.from_grid(places[order[first]])


def _padded(occupancy: OccupancyMap) -> OccupancyMap:
    """A map that is cut off at its walls gets them back."""
    x, y = occupancy.from_grid(np.array([-1, -1])).tolist()
    cells = np.pad(occupancy.cells, 1, constant_values=OCCUPIED)
    return replace(occupancy, cells=cells, origin=(x, y, occupancy.origin[2]))


def _empty(arena: tuple[float, ...]) -> OccupancyMap:
    width, depth = arena[2] - arena[0], arena[3] - arena[1]
    cell = max(_CELL_M, math.sqrt(width * depth / _MOST_DRAWN_CELLS), max(width, depth) / _MOST_DRAWN_CELLS)
    cells = np.full((max(1, round(depth / cell)), max(1, round(width / cell))), FREE, np.uint8)
    return _padded(OccupancyMap(cells, cell, (arena[0], arena[1], 0.0)))


def _filled(occupancy: OccupancyMap, outlines: list[Array]) -> Array:
    from PIL import Image, ImageDraw

    image = Image.new("1", occupancy.cells.shape[::-1])
    for line in outlines:
        ImageDraw.Draw(image).polygon(occupancy.to_grid(line).clip(-1e6, 1e6).ravel().tolist(), fill=1)
    return np.asarray(image, np.uint8) > 0


def _with_obstacles(occupancy: OccupancyMap, room: Room) -> OccupancyMap:
    solid = _filled(occupancy, [each.outline() for each in room.obstacles])
    return replace(occupancy, cells=np.where(solid, np.uint8(OCCUPIED), occupancy.cells))
