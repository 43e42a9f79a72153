"""A Cricket v2 listener's reports, byte for byte."""

import zlib

import numpy as np

from tracking_nodes.localization.radios.cricket import (
    CLOCK_STEP,
    MICROSECONDS_PER_CM,
    TIMING_OFFSET_US,
    canonical_serial,
    speed_of_sound,
)


class CricketFirmware:
    """The clock starts anywhere. A share `garble_rate` of the lines is cut short or has a byte changed."""

    def __init__(self, celsius: float, garble_rate: float, random: np.random.Generator) -> None:
        self._speed, self._garble_rate, self._random = speed_of_sound(celsius), garble_rate, random
        self._first_ticks = int(random.integers(10**7))
        self._first_time: float | None = None

    def report(self, beacon: str, distance: float, time: float) -> bytes:
        """The line for a chirp from `distance` metres away. A beacon's name is its serial number or its space."""
        if self._first_time is None:
            self._first_time = time
        ticks = (self._first_ticks + round((time - self._first_time) * 1000)) // CLOCK_STEP * CLOCK_STEP
        serial = canonical_serial(beacon)
        made_up = (b"\x01\0\0\0" + zlib.crc32(beacon.encode()).to_bytes(4, "big")).hex(":")
        identity = f"ID={serial}" if serial else f"ID={made_up},SP={beacon}"
        flight = max(1, round(distance / self._speed * 1e6))
        raw = flight + TIMING_OFFSET_US - 48 * int(self._random.integers(8))
        line = f"VR=2.0,{identity},DB={flight // MICROSECONDS_PER_CM},DR={flight},TM={raw},TS={ticks}\n".encode()
        if self._random.random() < self._garble_rate:
            where = int(self._random.integers(len(line)))
            line = line[:where] + (self._random.bytes(1) + line[where + 1 :] if self._random.random() < 0.5 else b"")
        return line
