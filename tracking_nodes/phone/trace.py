"""A recorded walk."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array
from tracking_nodes.phone.messages import STALE_SENSOR_S, MagneticField, Motion, Sample, Scan

LONGEST_TRACE_S = 86_400.0


def _no_rows(columns: int) -> Array:
    return np.empty((0, columns))


@dataclass(frozen=True)
class Trace:
    """A recorded walk. Each sensor has rows of (time, x, y, z) and `waypoints` has (time, x, y), in time order."""

    name: str
    accelerometer: Array = field(default_factory=lambda: _no_rows(4))
    gyroscope: Array = field(default_factory=lambda: _no_rows(4))
    magnetometer: Array = field(default_factory=lambda: _no_rows(4))
    scans: tuple[Scan, ...] = ()
    waypoints: Array = field(default_factory=lambda: _no_rows(3))
    floor: int = 0

    @property
    def duration(self) -> float:
        """Seconds from the first sample of motion or Wi-Fi to the last."""
        return float(np.ptp([*self.accelerometer[:, 0], *(scan.time for scan in self.scans)] or [0.0]))

    def require_scans(self) -> None:
        if not self.scans:
            raise InputError(f"{self.name} has no Wi-Fi scan, so nothing gives a position; record with Wi-Fi on")

    def samples(self) -> list[Sample]:
        """All that was sensed, in time order. At equal times the field comes first and the scan last."""
        fields = (MagneticField(time, (x, y, z)) for time, x, y, z in self.magnetometer.tolist())
        samples: list[Sample] = [*fields, *self._motions(), *self.scans]
        samples.sort(key=lambda sample: sample.time)
        if samples and samples[-1].time - samples[0].time > LONGEST_TRACE_S:
            raise InputError(f"{self.name} spans more than a day; check that its sensors use one clock, or split it")
        return samples

    def _motions(self) -> Iterator[Motion]:
        turns = self.gyroscope.tolist()
        latest = np.searchsorted(self.gyroscope[:, 0], self.accelerometer[:, 0], side="right") - 1
        for (time, x, y, z), at in zip(self.accelerometer.tolist(), latest.tolist(), strict=True):
            fresh = at >= 0 and time - turns[at][0] <= STALE_SENSOR_S
            yield Motion(time, (x, y, z), tuple(turns[at][1:]) if fresh else None)

    def true_positions(self, times: Array) -> Array:
        """Rows of (x, y) on straight lines between the waypoints."""
        return np.column_stack([np.interp(times, self.waypoints[:, 0], self.waypoints[:, axis]) for axis in (1, 2)])
