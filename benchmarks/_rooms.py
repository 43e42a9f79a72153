"""Made-up occupancy maps."""

from pathlib import Path

import numpy as np
from PIL import Image

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.occupancy import FREE, OCCUPIED, OccupancyMap

CELL_M = 0.05
_WALL = 2
"""Cells thick."""


def walled(size: Array) -> OccupancyMap:
    """An empty room with its corner at the origin."""
    cells = np.pad(np.full(np.round(size[::-1] / CELL_M).astype(int), FREE, np.uint8), _WALL, constant_values=OCCUPIED)
    return OccupancyMap(cells, CELL_M, (-_WALL * CELL_M, -_WALL * CELL_M, 0.0))


def partitioned(size: Array, count: int, random: np.random.Generator) -> OccupancyMap:
    """With partitions that stand out from either long wall."""
    room = walled(size)
    rows, columns = room.cells.shape
    for index in range(count):
        column, length = int(columns * (index + random.uniform(0.85, 1.15)) / (count + 1)), random.uniform(0.4, 0.65)
        room.cells[:: random.choice([-1, 1])][: int(rows * length), column : column + _WALL] = OCCUPIED
    return room


def saved(occupancy: OccupancyMap, folder: Path) -> Path:
    Image.fromarray(np.array([254, 205, 0], np.uint8)[occupancy.cells[::-1]]).save(folder / "room.png")
    (folder / "room.yaml").write_text(f"image: room.png\nresolution: {CELL_M}\norigin: {list(occupancy.origin)}\n")
    return folder / "room.yaml"
