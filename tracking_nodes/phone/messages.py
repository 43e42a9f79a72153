"""What a phone senses, and what is made of it: the records and their codecs.

Vectors are in the phone's axes, as Android defines them. A `compass` angle is counter-clockwise from magnetic east,
and NaN without a magnetometer; a `heading` is counter-clockwise from the map's x axis.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tracking_nodes.core.codecs import Codec, NewMessage
from tracking_nodes.core.geometry import Array, Vector
from tracking_nodes.core.health import Health
from tracking_nodes.core.message_fields import fill_header, fill_vector, seconds, vector_of
from tracking_nodes.core.records import Motion
from tracking_nodes.phone.grid import Grid

WEAKEST_DBM = -120.0
MOST_READINGS = 2000
STALE_SENSOR_S = 1.0
PHONE_FRAME = "phone"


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


def _decode_field(message: Any, arrival: float) -> MagneticField:
    return MagneticField(seconds(message.header.stamp), vector_of(message.magnetic_field))


def _fill_field(message: Any, record: MagneticField, new: NewMessage) -> None:
    fill_header(message.header, record.time, PHONE_FRAME)
    fill_vector(message.magnetic_field, record.field)


def _decode_scan(message: Any, arrival: float) -> Scan:
    levels, ages = np.array(message.levels, np.float32), np.array(message.ages, np.float32)
    return Scan(seconds(message.header.stamp), tuple(message.bssids), levels, ages, tuple(message.ssids))


def _fill_scan(message: Any, record: Scan, new: NewMessage) -> None:
    fill_header(message.header, record.time, PHONE_FRAME)
    message.bssids, message.ssids = list(record.addresses), list(record.names)
    message.levels, message.ages = record.levels.tolist(), record.ages.tolist()


def _decode_step(message: Any, arrival: float) -> Step:
    return Step(seconds(message.header.stamp), message.length, message.heading, message.compass, message.aligned)


def _fill_step(message: Any, record: Step, new: NewMessage) -> None:
    fill_header(message.header, record.time)
    message.length, message.heading, message.compass = map(float, (record.length, record.heading, record.compass))
    message.aligned = record.aligned


def _decode_fix(message: Any, arrival: float) -> WifiFix:
    values, likelihood = np.array(message.log_likelihood, np.float32), None
    if len(values) and message.columns and len(values) % message.columns == 0:
        origin = complex(message.origin_x, message.origin_y)
        likelihood = Grid(origin, message.spacing, values.reshape(-1, message.columns))
    covariance = np.array(message.covariance).reshape(2, 2)
    return WifiFix(seconds(message.header.stamp), message.x, message.y, message.floor, covariance, likelihood)


def _fill_fix(message: Any, record: WifiFix, new: NewMessage) -> None:
    fill_header(message.header, record.time)
    message.x, message.y, message.floor = float(record.x), float(record.y), record.floor
    message.covariance[:] = record.covariance.ravel()
    if (grid := record.likelihood) is not None:
        message.origin_x, message.origin_y, message.spacing = grid.origin.real, grid.origin.imag, float(grid.spacing)
        message.columns, message.log_likelihood = grid.values.shape[1], grid.values.ravel().tolist()


CODECS = (
    Codec(MagneticField, "sensor_msgs/msg/MagneticField", _decode_field, _fill_field),
    Codec(Scan, "tracking_nodes/msg/WifiScan", _decode_scan, _fill_scan),
    Codec(Step, "tracking_nodes/msg/Step", _decode_step, _fill_step),
    Codec(WifiFix, "tracking_nodes/msg/WifiFix", _decode_fix, _fill_fix),
)
