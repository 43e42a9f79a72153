"""The ranges that a DWM1001 tag prints in its shell after `lec` or `les`."""

import re

from tracking_nodes.core.health import Health
from tracking_nodes.localization.radios.text_lines import LineSplitter, Reading

WAKE_UP = (b"\r\r", b"lec\r")
"""Sent in turn while no ranges come: the first enters the shell, the second switches the reports on or off."""
_METRES = r"-?\d{1,4}\.\d\d"
_ANCHOR = r"([0-9A-Fa-f]{4})"
_CSV_ANCHOR = re.compile(rf",AN\d+,{_ANCHOR},(?:{_METRES},){{3}}({_METRES})(?=,|$)", re.ASCII)
_CSV_LINE = re.compile(rf"DIST,(?P<count>\d{{1,2}})(?:{_CSV_ANCHOR.pattern})*(?:,POS,.*)?", re.ASCII)
_SPACED_ANCHOR = re.compile(rf"(?<!\S){_ANCHOR}\[(?:{_METRES},){{2}}{_METRES}\]=({_METRES})(?!\S)", re.ASCII)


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
