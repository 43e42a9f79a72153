"""The HTTP push of the Sensor Logger app: batches of samples as JSON, which may arrive out of order."""

import math
from dataclasses import dataclass, replace
from typing import Any

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.health import Health
from tracking_nodes.phone.files.wifi_scans import Reading, number, parse_json, words
from tracking_nodes.phone.messages import STALE_SENSOR_S, MagneticField, Motion, Sample, Vector, scan_of

MOST_WAITING = 2
"""Batches that wait for a missing one before it is given up."""
_CLOCK_STEP_S = 5.0
# At equal times the samples that an acceleration is joined with come first.
_ORDER = ("gravity", "gyroscope", "magnetometer", "totalacceleration", "accelerometer", "wifi")


@dataclass(frozen=True)
class Batch:
    """`entries` are (seconds on the phone's clock, sensor, values) in time order."""

    device: str
    session: str
    number: float
    entries: list[tuple[float, str, Any]]


def android_sign(gravity: Vector) -> float:
    """−1 for an iPhone's accelerations. A phone on which recording starts is face up or upright, which tells."""
    return -1.0 if gravity[1] + gravity[2] < 0 else 1.0


def parse_batch(text: str, health: Health) -> Batch:
    content = parse_json(text)
    if not isinstance(content, dict) or not isinstance(content.get("payload"), list):
        raise InputError("the body has no 'payload' list; point Sensor Logger's HTTP push at this address")
    entries = []
    for entry in content["payload"]:
        name = words(entry.get("name")).lower() if isinstance(entry, dict) else ""
        if name not in _ORDER:
            health.count("pushed samples of other sensors")
            continue
        time, values = number(entry.get("time")) / 1e9, entry.get("values", entry)
        values = _readings(values) if name == "wifi" else _vector(values)
        if values and 0 < time < 1e11:
            entries.append((time, name, values))
        else:
            health.count("pushed samples without a time or values")
    entries.sort(key=lambda entry: (entry[0], _ORDER.index(entry[1])))
    device, session = (words(content.get(key)) for key in ("deviceId", "sessionId"))
    return Batch(device, session, number(content.get("messageId")), entries)


def _vector(values: Any) -> tuple[float, ...] | None:
    vector = tuple(number(values.get(axis)) for axis in "xyz") if isinstance(values, dict) else (math.nan,)
    return vector if math.isfinite(sum(vector)) else None


def _readings(values: Any) -> list[Reading]:
    networks = [each for each in (values if isinstance(values, list) else [values]) if isinstance(each, dict)]
    return [(words(each.get("bssid")), number(each.get("level")), 0.0, words(each.get("ssid"))) for each in networks]


class PushStream:
    """One phone's batches as samples in order, on the receiver's clock."""

    def __init__(self, health: Health) -> None:
        self._health = health
        self._begin("")

    def _begin(self, session: str) -> None:
        self._session = session
        self._next = 0.0
        self._waiting: dict[float, Batch] = {}
        self._offset = math.nan
        self._latest: dict[str, tuple[float, Vector]] = {}
        self._sign = 0.0

    def take(self, batch: Batch, arrival: float) -> list[Sample]:
        """The samples that this batch releases."""
        if batch.session != self._session:
            self._begin(batch.session)
        if not math.isfinite(batch.number):
            batch = replace(batch, number=self._next)
        if batch.number < self._next or batch.number in self._waiting:
            self._health.count("pushes repeated or too late")
            return []
        self._set_clock(batch, arrival)
        self._waiting[batch.number] = batch
        samples: list[Sample] = []
        while self._waiting and (self._next in self._waiting or len(self._waiting) > MOST_WAITING):
            first = min(self._waiting)
            self._health.count("gaps between pushes", first > self._next > 0)
            samples += self._samples(self._waiting.pop(first))
            self._next = first + 1
        return samples

    def _set_clock(self, batch: Batch, arrival: float) -> None:
        """The offset is held, since changing it would stretch the steps, until the clocks are clearly apart."""
        if batch.entries and batch.number >= max(self._waiting, default=0):
            offset = arrival - batch.entries[-1][0]
            if not abs(offset - self._offset) <= _CLOCK_STEP_S:
                self._health.count("steps of the phone's clock", math.isfinite(self._offset))
                self._offset = offset

    def _samples(self, batch: Batch) -> list[Sample]:
        samples: list[Sample] = []
        # Android sends the acceleration both with gravity and without; an iPhone only without.
        self._latest |= {name: (time, values) for time, name, values in batch.entries if name == "totalacceleration"}
        for time, name, values in batch.entries:
            if name in ("gravity", "gyroscope"):
                self._latest[name] = time, values
            elif name == "magnetometer":
                x, y, z = (1e-6 * each for each in values)
                samples.append(MagneticField(time + self._offset, (x, y, z)))
            elif name == "totalacceleration" or (name == "accelerometer" and "totalacceleration" not in self._latest):
                total = values if name == "totalacceleration" else self._with_gravity(time, values)
                samples.append(Motion(time + self._offset, total, self._fresh("gyroscope", time)))
        networks = [entry for entry in batch.entries if entry[1] == "wifi"]
        if networks:
            readings = [reading for _, _, values in networks for reading in values]
            samples.append(scan_of(networks[-1][0] + self._offset, readings, self._health))
        return sorted(samples, key=lambda sample: sample.time)

    def _fresh(self, name: str, time: float) -> Vector | None:
        stamp, values = self._latest.get(name, (-math.inf, None))
        return values if abs(time - stamp) <= STALE_SENSOR_S else None

    def _with_gravity(self, time: float, linear: Vector) -> Vector:
        gravity = self._fresh("gravity", time)
        if gravity is None:
            return linear
        self._sign = self._sign or android_sign(gravity)
        x, y, z = (self._sign * (a + b) for a, b in zip(linear, gravity, strict=True))
        return x, y, z
