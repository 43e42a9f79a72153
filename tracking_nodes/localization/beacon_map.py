"""Where the beacons hang and where the listeners sit."""

from collections.abc import Callable, Collection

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
