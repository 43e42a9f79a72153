"""A set-up as it seems to be, and what that changes in the filter's events."""

from dataclasses import dataclass

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.localization.beacon_map import MOST_BEACONS, BeaconMap
from tracking_nodes.localization.events import GYRO, MEASUREMENT, ODOMETRY, is_range
from tracking_nodes.localization.models.beacon_range import BEACON, DISTANCE, LISTENER
from tracking_nodes.localization.models.state import EVEN_YAW_VARIANCE

_MIRRORED = [1, 2, 4]
"""Of odometry's values: y, the yaw and the turn rate."""


@dataclass(frozen=True)
class Correction:
    """`beacons` and `tags` are as in a `BeaconMap`. A range reads (1 + `scale`) times the distance, plus an offset.

    A gyro's readings are multiplied by `gyro_gain`, and left out if that is zero. `mirrored` odometry turns the other
    way than the map shows.
    """

    beacons: Array
    tags: Array
    offsets: Array
    scale: float = 0.0
    gyro_gain: float = 1.0
    mirrored: bool = False

    @classmethod
    def none(cls, beacon_map: BeaconMap) -> "Correction":
        return cls(beacon_map.beacons, beacon_map.tags, np.zeros(len(beacon_map.beacons)))

    def is_none(self, beacon_map: BeaconMap) -> bool:
        moved = (self.beacons != beacon_map.beacons).any() or (self.tags != beacon_map.tags).any()
        return not (moved or self.offsets.any() or self.scale or self.gyro_gain != 1 or self.mirrored)

    def corrected(self, events: Array) -> Array:
        events = events.copy()
        values, ranges = events["values"], np.flatnonzero(is_range(events))
        tags, beacons = np.divmod(events["source"][ranges], MOST_BEACONS)
        values[ranges, DISTANCE] = (values[ranges, DISTANCE] - self.offsets[beacons]) / (1 + self.scale)
        values[ranges, BEACON : BEACON + 3], values[ranges, LISTENER : LISTENER + 3] = (
            self.beacons[beacons],
            self.tags[tags],
        )
        if self.mirrored:
            values[np.ix_(events["kind"] == ODOMETRY, _MIRRORED)] *= -1
        if self.gyro_gain == 1:
            return events
        gyro = (events["kind"] == MEASUREMENT) & (events["model"] == GYRO)
        values[gyro, 0] *= self.gyro_gain
        return events if self.gyro_gain else events[~gyro]

    def doubted(self, estimates: Array) -> Array:
        """If the map is what is mirrored, a robot that steered by the heading would turn the wrong way."""
        if self.mirrored:
            estimates["covariance"][:, 2, 2] = EVEN_YAW_VARIANCE
        return estimates

    def added_to(self, calibration: dict[str, tuple[float, float]]) -> dict[str, tuple[float, float]]:
        """A filter's, with what was taken out of the ranges before it saw them."""
        taken = {"range_scale": self.scale, "range_bias_m": float(self.offsets.sum()) / max(len(self.offsets), 1)}
        return {name: (value + taken.get(name, 0.0), sigma) for name, (value, sigma) in calibration.items()}
