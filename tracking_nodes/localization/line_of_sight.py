"""Which paths to the beacons an occupancy map shows as blocked."""

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.occupancy import OccupancyMap
from tracking_nodes.localization.models import priors

_AROUND = np.array([(0, 0), (1, 0), (0, 1), (-1, 0), (0, -1)])


class LineOfSight:
    def __init__(self, occupancy: OccupancyMap, beacons: Array) -> None:
        self._map, self._beacons = occupancy, occupancy.before_walls(beacons)
        self.blocked(np.zeros((0, 2)), np.zeros(0, int))  # compiles now, and not at the first range

    def blocked(self, places: Array, beacons: Array, sigma: float = 0.0) -> Array:
        """The prior probability for each path, from a place that is known to `sigma` metres. The map may be wrong."""
        starts = places[..., None, :2] + max(sigma, priors.WALL_EDGE_M) * _AROUND
        return priors.WALL_BLOCKS * self._map.walls_between(starts, self._beacons[beacons, None], 1).mean(-1)
