"""What a phone senses, and what is made of it.

Vectors are in the phone's axes, as Android defines them. A `compass` angle is counter-clockwise from magnetic east,
and NaN without a magnetometer; a `heading` is counter-clockwise from the map's x axis.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.phone.grid import Grid

Vector = tuple[float, float, float]

WEAKEST_DBM = -120.0
MOST_READINGS = 2000
STALE_SENSOR_S = 1.0
LONGEST_TRACE_S = 86_400.0


@dataclass(frozen=True, slots=True)
class Motion:
    """`sensor_msgs/Imu`: acceleration with gravity in m/s², and the turn rate in rad/s if there is a gyroscope."""

    time: float
    acceleration: Vector
    turn_rate: Vector | None = None


@dataclass(frozen=True, slots=True)
class MagneticField:
    """`sensor_msgs/MagneticField`, in tesla."""

    time: float
    field: Vector


@dataclass(frozen=True, slots=True)
class Scan:
    """`tracking_nodes/WifiScan`: for each access point its level in dBm, the seconds since it was heard, its SSID."""

    time: float
    addresses: tuple[str, ...]
    levels: Array
    ages: Array
    names: tuple[str, ...] = ()


def scan_of(time: float, readings: Iterable[tuple[str, float, float, str]], health: Health) -> Scan:
    """A scan from (address, level, age, SSID): each address once, in lower case, with its freshest possible level."""
    best: dict[str, tuple[float, float, str]] = {}
    for address, level, age, name in readings:
        address, age = address.strip().lower(), age if 0 < age < math.inf else 0.0
        if not (address and WEAKEST_DBM <= level <= 0):
            health.count("Wi-Fi readings without an address or a level in dBm")
        elif address in best:
            best[address] = min(best[address], (age, level, name))
        elif len(best) < MOST_READINGS:
            best[address] = age, level, name
        else:
            health.count(f"Wi-Fi readings past {MOST_READINGS} a scan")
    ages, levels, names = zip(*best.values(), strict=True) if best else ((), (), ())
    return Scan(time, tuple(best), np.array(levels, np.float32), np.array(ages, np.float32), names)


@dataclass(frozen=True, slots=True)
class Step:
    """`tracking_nodes/Step`. A length of zero says that the person stands. `heading` is NaN if no sensor gives one.

    Unless it is `aligned`, the heading is off the way of walking by an unknown but steady angle.
    """

    time: float
    length: float
    heading: float
    compass: float
    aligned: bool = True


@dataclass(frozen=True, slots=True)
class WifiFix:
    """`tracking_nodes/WifiFix`: where one scan puts the phone, and the scan's log-likelihood over that floor."""

    time: float
    x: float
    y: float
    floor: int
    covariance: Array
    likelihood: Grid | None = None


Sample = Motion | MagneticField | Scan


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
