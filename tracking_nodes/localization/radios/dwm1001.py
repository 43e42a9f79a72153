"""The ranges that a DWM1001 tag prints in its shell after `lec` or `les`."""

import re

from tracking_nodes.core.health import Health
from tracking_nodes.localization.radios.text_lines import LineSplitter, Reading

CHECK_S = 1.5
_ENTER_SHELL, _TOGGLE = b"\r\r", b"lec\r"
_FIRST_TIMEOUT_S, _LONGEST_TIMEOUT_S = 12.0, 66.0
_METRES = r"-?\d{1,4}\.\d\d"
_ANCHOR = r"([0-9A-Fa-f]{4})"
_CSV_ANCHOR = re.compile(rf",AN\d+,{_ANCHOR},(?:{_METRES},){{3}}({_METRES})(?=,|$)", re.ASCII)
_CSV_LINE = re.compile(rf"DIST,(?P<count>\d{{1,2}})(?:{_CSV_ANCHOR.pattern})*(?:,POS,.*)?", re.ASCII)
_SPACED_ANCHOR = re.compile(rf"(?<!\S){_ANCHOR}\[(?:{_METRES},){{2}}{_METRES}\]=({_METRES})(?!\S)", re.ASCII)
_PLACE = re.compile(rf"{_ANCHOR}(?:\[|,)({_METRES}),({_METRES}),({_METRES})(?:\]=|,{_METRES})", re.ASCII)


def anchor_places(line: str) -> dict[str, tuple[float, float, float]]:
    """Where a line's anchors were told that they are, in metres."""
    return {name.upper(): (float(x), float(y), float(z)) for name, x, y, z in _PLACE.findall(line)}


class Dwm1001Reader:
    """One tag's bytes as ranges. The tag's own position estimate is not used."""

    def __init__(self, health: Health) -> None:
        self._health = health
        self._lines = LineSplitter()

    def feed(self, data: bytes) -> list[Reading]:
        readings = []
        for line in self._lines.feed(data):
            for anchor, text in self._anchors(line.strip()):
                if float(text) > 0:
                    readings.append(Reading((anchor.upper(),), float(text)))
                else:
                    self._health.count("ranges not positive")
        return readings

    def _anchors(self, line: str) -> list[tuple[str, str]]:
        if "DIST," in line:
            self._health.count("lines cut", line.count("DIST,") - 1)
            report = line[line.rindex("DIST,") :]
            whole, anchors = _CSV_LINE.fullmatch(report), _CSV_ANCHOR.findall(report)
            if whole and int(whole["count"]) == len(anchors):
                return anchors
            self._health.count("lines garbled")
            return []
        anchors = _SPACED_ANCHOR.findall(line)
        self._health.count("lines garbled", bool(anchors) and len(anchors) != line.count("]="))
        self._health.count("lines without ranges", not anchors)
        return anchors


class TagWaker:
    """Gets a tag to report without switching off one that is only slow, since `lec` does either.

    A still tag may report once a minute. So after a `lec` that the tag has echoed, each silence must be twice as long
    as the last before another is sent, and a tag that has reported is left alone for over a minute.
    """

    def __init__(self) -> None:
        self._silence = self._timeout = 0.0
        self._next_timeout = _FIRST_TIMEOUT_S
        self._last_sent = self._heard = b""

    def hear(self, data: bytes, has_ranges: bool) -> None:
        self._heard = self._heard[-2:] + data
        if has_ranges:
            self._silence, self._timeout, self._last_sent = 0.0, _LONGEST_TIMEOUT_S, b""
        elif self._last_sent == _TOGGLE and _TOGGLE.strip() in self._heard:
            self._silence, self._timeout, self._last_sent = 0.0, self._next_timeout, b""
            self._next_timeout = min(2 * self._timeout, _LONGEST_TIMEOUT_S)

    def check(self) -> bytes:
        """What to send to the tag; call this every `CHECK_S`."""
        self._silence += CHECK_S
        if self._silence <= self._timeout:
            return b""
        self._last_sent = _TOGGLE if self._last_sent == _ENTER_SHELL else _ENTER_SHELL
        return self._last_sent
