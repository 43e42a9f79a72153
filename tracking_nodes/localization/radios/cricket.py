"""The reports of a Cricket v2 listener: lines of comma-separated `KEY=value` fields, any of which may be absent."""

import math
import re
from dataclasses import dataclass

from tracking_nodes.core.health import Health
from tracking_nodes.core.settings import Settings, setting
from tracking_nodes.localization.radios.text_lines import LineSplitter, Reading

CLOCK_STEP = 32
"""`TS` counts in steps of this many ticks."""
MICROSECONDS_PER_CM = 30
"""What the firmware divides by to get `DB`: 333 m/s, 3% short at room temperature."""
TIMING_OFFSET_US = 550
_LONGEST_FLIGHT_US = 45000
_COMPENSATION_TOLERANCE = 0.06
"""Covers a listener that compensates `DB` for temperature without our knowing."""
_MEAN_ALIGNMENT_US, _RAW_TOLERANCE_US = 168.0, 400.0
"""The radio's bit alignment takes 0 to 7 times 48 µs off the timing offset."""
_MOST_BEACONS = 1000
_FIELD_SEPARATOR = re.compile(r",(?![^(),]*(?:,[^(),]*)?\))")
_REPORT_START = re.compile(r"(?=VR=)")
_SERIAL = re.compile(r"[0-9a-f]{1,2}(:[0-9a-f]{1,2}){7}", re.IGNORECASE)
_NUMBER = re.compile(r"\d{1,10}", re.ASCII)
_KEY = re.compile(r"[A-Z]{2}")


def speed_of_sound(celsius: float) -> float:
    """In dry air, m/s."""
    return 331.3 * math.sqrt(1 + celsius / 273.15)


def canonical_serial(text: str) -> str | None:
    """A beacon's serial number in lower case with its zeros, which listeners may leave out; None if it is none."""
    return ":".join(part.zfill(2) for part in text.lower().split(":")) if _SERIAL.fullmatch(text) else None


@dataclass(frozen=True)
class CricketLineSettings(Settings):
    temperature: float = setting(20.0, "°C", "of the air; 3 °C change a range by 0.5%", low=-40, high=60, live=True)
    temperature_unit: float = setting(
        0.0, "°C", "of the `TP` field, which then replaces `temperature`; 0 ignores it", low=0, high=10
    )
    distance_unit: str = setting("cm", "", "of the `DB` field", choices=("cm", "inch"))
    distance_compensated: bool = setting(False, "", "`DB` already allows for temperature, as after `P TP 1`")
    timing_offset: int = setting(TIMING_OFFSET_US, "µs", "the tag's `OF`", low=0, high=10000)
    clock_rate: float = setting(1000.0, "1/s", "of the `TS` field", low=1)


class CricketReader:
    """One listener's bytes as ranges, from the flight time. The format has no checksum, so fields check each other."""

    def __init__(self, settings: CricketLineSettings, health: Health) -> None:
        self.settings, self._health = settings, health
        self._lines = LineSplitter()
        self._spaces: dict[str, str] = {}
        self._sends_flight_time = False

    def feed(self, data: bytes) -> list[Reading]:
        readings = []
        for line in self._lines.feed(data):
            # Where an ending was lost, the last report is the only one known to be whole.
            *cut, report = filter(None, _REPORT_START.split(line))
            self._health.count("lines cut", len(cut))
            try:
                readings += self._read(_fields(report))
            except ValueError:
                self._health.count("lines garbled")
        return readings

    def _read(self, fields: dict[str, str]) -> list[Reading]:
        names = self._names(fields)
        if not fields.keys() & {"DR", "DB", "TM"}:
            self._health.count("chirps without ultrasound")
            return []
        distance = self._distance(fields)
        if "ID" in fields and len(names) == 2 and len(self._spaces) < _MOST_BEACONS:
            self._spaces[names[1]] = names[0]
        ticks = fields.get("TS", "")
        return [Reading(names, distance, int(ticks) / self.settings.clock_rate if _NUMBER.fullmatch(ticks) else None)]

    def _names(self, fields: dict[str, str]) -> tuple[str, ...]:
        """The beacon's space name and its serial number, as far as they are known."""
        serial = canonical_serial(fields.get("ID", "")) or ""
        space = fields.get("SP", "")
        if not (space and space.isascii() and space.isprintable()):
            space = self._spaces.get(serial, "")
        if not (space or serial):
            raise ValueError("no beacon")
        return tuple(filter(None, (space, serial)))

    def _distance(self, fields: dict[str, str]) -> float:
        settings = self.settings
        flight, coarse, raw = (_number(fields, key) for key in ("DR", "DB", "TM"))
        speed = speed_of_sound(self._temperature(fields))
        unit_cm = 2.54 if settings.distance_unit == "inch" else 1.0
        estimates = []  # flight time and its tolerance, best first
        if flight is not None:
            estimates.append((float(flight), 0.0))
        if coarse is not None:
            step = unit_cm * (1e4 / speed if settings.distance_compensated else MICROSECONDS_PER_CM)
            estimates.append(((coarse + 0.5) * step, (1 + _COMPENSATION_TOLERANCE * coarse) * step))
        if raw is not None:
            estimates.append((raw - settings.timing_offset + _MEAN_ALIGNMENT_US, _RAW_TOLERANCE_US))
        best, tolerance = estimates[0]
        if not 0 < best <= _LONGEST_FLIGHT_US or any(abs(time - best) > tolerance + slack for time, slack in estimates):
            raise ValueError("the fields disagree")
        if self._sends_flight_time and flight is None and len(estimates) == 1 and list(fields)[-1] == "DB":
            raise ValueError("cut within or after the distance")
        self._sends_flight_time = flight is not None
        return best * 1e-6 * speed

    def _temperature(self, fields: dict[str, str]) -> float:
        if self.settings.temperature_unit and _NUMBER.fullmatch(fields.get("TP", "")):
            celsius = int(fields["TP"]) * self.settings.temperature_unit
            if 0 < celsius <= 60:  # a listener without a reading sends 0
                return celsius
        return self.settings.temperature


def _fields(report: str) -> dict[str, str]:
    fields: dict[str, str] = {}
    *whole, last = _FIELD_SEPARATOR.split(report.strip())
    # The line may be cut within its last key, or right after it.
    for field in [*whole, last] if last.partition("=")[2] else whole:
        key, separator, value = (part.strip() for part in field.partition("="))
        if key in fields or "=" in value:
            raise ValueError("two reports have run together")
        if separator and _KEY.fullmatch(key):
            fields[key] = value
    return fields


def _number(fields: dict[str, str], key: str) -> int | None:
    if key in fields and not _NUMBER.fullmatch(fields[key]):
        raise ValueError("not a number")
    return int(fields[key]) if key in fields else None
