"""Where the sensors stand."""

from collections import Counter

import numpy as np
from scipy.spatial import cKDTree

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array
from tracking_nodes.network.messages import SensorMap

MOST_SENSORS = 1_000_000
FARTHEST_M = 1e8


class Network:
    """A checked sensor map with a spatial index, so that no look-up depends on its size.

    Sensors are numbered in the map's order. If none is marked complex, all are.
    """

    def __init__(self, sensor_map: SensorMap) -> None:
        _check(sensor_map)
        self.names = sensor_map.sensors
        self.positions = np.array(sensor_map.positions, dtype=float)
        self.numbers = {name: number for number, name in enumerate(self.names)}
        self.low, self.high = self.positions.min(axis=0), self.positions.max(axis=0)
        self._complex = np.flatnonzero(sensor_map.is_complex) if any(sensor_map.is_complex) else np.arange(len(self))
        self._tree = cKDTree(self.positions)
        self._complex_tree = cKDTree(self.positions[self._complex])

    def __len__(self) -> int:
        return len(self.names)

    def nearest(self, points: Array, count: int) -> Array:
        """The numbers of up to `count` sensors, nearest first: one row for each point."""
        return _nearest(self._tree, points, count)

    def nearest_complex(self, point: Array, count: int) -> Array:
        return self._complex[_nearest(self._complex_tree, point, count)]

    def within(self, point: Array, radius: float) -> Array:
        return np.array(self._tree.query_ball_point(point, radius, return_sorted=True), dtype=int)


def _nearest(tree: cKDTree, points: Array, count: int) -> Array:
    count = min(count, tree.n)
    return np.reshape(tree.query(points, count)[1], (*np.shape(points)[:-1], count))


def _check(sensor_map: SensorMap) -> None:
    names = sensor_map.sensors
    if not 0 < len(names) <= MOST_SENSORS:
        raise InputError(f"the sensor map has {len(names):,} sensors; give it 1 to {MOST_SENSORS:,}")
    if np.shape(sensor_map.positions) != (len(names), 2) or len(sensor_map.is_complex) not in (0, len(names)):
        raise InputError("the sensor map's lists differ in length; give each sensor one x and one y")
    name, times = Counter(names).most_common(1)[0]
    if times > 1:
        raise InputError(f"the sensor map has {times} sensors called {name!r}; give each its own id")
    placed = (np.abs(sensor_map.positions) < FARTHEST_M).all(axis=1)
    if not placed.all():
        raise InputError(f"sensor {names[int(placed.argmin())]!r} has no usable position; give its x and y in metres")
