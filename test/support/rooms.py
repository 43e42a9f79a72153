"""Small occupancy maps."""

import numpy as np

from tracking_nodes.core.occupancy import FREE, OCCUPIED, UNKNOWN, OccupancyMap

CELL_M = 0.05


def walled(size=(10, 8), walls=(), corner=(0, 0)):
    """A room from `corner`, with unknown space round it. Each wall is x_min, y_min, x_max, y_max."""
    x, y = np.meshgrid(*(np.arange(-0.5, side + 0.5, CELL_M) + CELL_M / 2 for side in size))
    cells = np.full(x.shape, UNKNOWN, np.uint8)
    for border, state in ((0.1, OCCUPIED), (0, FREE)):
        cells[(x > -border) & (x < size[0] + border) & (y > -border) & (y < size[1] + border)] = state
    x, y = x + corner[0], y + corner[1]
    for x_min, y_min, x_max, y_max in walls:
        cells[(x > x_min) & (x < x_max) & (y > y_min) & (y < y_max)] = OCCUPIED
    return OccupancyMap(cells, CELL_M, (corner[0] - 0.5, corner[1] - 0.5, 0.0))


def cluttered(random):
    """A turned grid with blocks and single cells, occupied and unknown."""
    cells = np.zeros((40, 50), np.uint8)
    for _ in range(25):
        (row, column), (height, width) = random.integers(0, cells.shape), random.integers(1, 6, 2)
        cells[row : row + height, column : column + width] = random.choice([UNKNOWN, OCCUPIED])
    return OccupancyMap(cells, 0.1, tuple(random.uniform(-3, 3, 3).tolist()))


def write_map(folder, occupancy):
    """As Nav2's map saver writes it."""
    pixels = np.array([254, 205, 0], np.uint8)[occupancy.cells[::-1]]
    (folder / "room.pgm").write_bytes(b"P5\n%d %d\n255\n" % pixels.shape[::-1] + pixels.tobytes())
    (folder / "room.yaml").write_text(
        f"image: room.pgm\nmode: trinary\nresolution: {occupancy.resolution}\norigin: {list(occupancy.origin)}\n"
        "negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n"
    )
    return folder / "room.yaml"
