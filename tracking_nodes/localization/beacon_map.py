"""Where the beacons hang and where the tags sit."""

from collections.abc import Callable, Collection, Iterable
from itertools import repeat

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array, Vector

MOST_BEACONS = 500
Positions = dict[str, Vector]
Respell = Callable[[str, Collection[str]], str]


class BeaconMap:
    """Beacons in the map frame and listeners (tags) in the base's frame, each (x, y, z) in metres.

    Without `tags` there is one listener, of any name, which is taken for the base's origin. `respell` gives
    the known spelling of a name.
    """

    def __init__(
        self, beacons: Positions, tags: Positions | None = None, respell: Respell = lambda name, known: name
    ) -> None:
        if len(beacons) > MOST_BEACONS:
            raise InputError(f"the map has {len(beacons)} beacons; keep the {MOST_BEACONS} that the robot can reach")
        self.beacon_names, self.tag_names = list(beacons), list(tags or ())
        self.beacons = np.array(list(beacons.values()), dtype=float).reshape(-1, 3)
        self.tags = np.array(list(tags.values()) if tags else [(0, 0, 0)], dtype=float)
        self._respell = respell
        self._beacon_index = {name: index for index, name in enumerate(self.beacon_names)}
        self._tag_index = {name: index for index, name in enumerate(self.tag_names)}

    def beacon_index(self, name: str) -> int:
        """−1 for a beacon that is not on the map."""
        return self._beacon_index.get(self._respell(name, self._beacon_index), -1)

    def tag_index(self, name: str) -> int:
        """−1 for a listener whose place is not known."""
        if not self.tag_names or (not name and len(self.tag_names) == 1):
            return 0
        return self._tag_index.get(self._respell(name, self._tag_index), -1)


def width_of(places: Array) -> float:
    """Of points seen from above, across the line that is nearest to them."""
    flat = places[:, :2] - places[:, :2].mean(axis=0)
    return float(np.ptp(flat @ np.linalg.eigh(flat.T @ flat)[1][:, 0]))


def dilution(
    points: Array,
    beacons: Array,
    reach: float = np.inf,
    cone: float | None = None,
    in_sight: Iterable[Array] | None = None,
) -> Array:
    """The horizontal dilution of precision (HDOP) at (…, 3) points: the Cramér–Rao bound on a fix, in range errors.

    A beacon counts within `reach`, and within the `cone` about the vertical, at the points where its entry of
    `in_sight` is true. With fewer than three it is infinite.
    """
    xx, xy, yy, heard = np.zeros((4, *points.shape[:-1]))
    for beacon, seen in zip(beacons, in_sight or repeat(np.array(True)), strict=False):
        dx, dy, dz = np.moveaxis(beacon - points, -1, 0)
        square = dx**2 + dy**2 + dz**2 + 1e-12
        audible = seen & (square <= reach**2) & (cone is None or dz >= np.sqrt(square) * np.cos(cone))
        weight = audible / square
        xx, xy, yy, heard = xx + weight * dx**2, xy + weight * dx * dy, yy + weight * dy**2, heard + audible
    fixed = (heard >= 3) & (xx * yy - xy**2 > 1e-9)
    return np.where(fixed, np.sqrt((xx + yy) / np.where(fixed, xx * yy - xy**2, 1)), np.inf)
