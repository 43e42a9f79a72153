"""What the ranging devices' text protocols share."""

import re
from dataclasses import dataclass

LONGEST_LINE = 1024
_ENDING = re.compile(rb"[\r\n]")
_FLOW_CONTROL = b"\x11\x13"


@dataclass(frozen=True, slots=True)
class Reading:
    """A range (m) to the beacon that goes by any of `names`, and the device's clock (s) if the line gave it."""

    names: tuple[str, ...]
    range: float
    device_time: float | None = None


class LineSplitter:
    """Cuts a stream at CR or LF. Of a line without end it holds the last `LONGEST_LINE` bytes."""

    def __init__(self) -> None:
        self._held = b""

    def feed(self, data: bytes) -> list[str]:
        *lines, rest = _ENDING.split(self._held + data.translate(None, _FLOW_CONTROL))
        self._held = rest[-LONGEST_LINE:]
        return [line[-LONGEST_LINE:].decode("ascii", "replace") for line in lines if line.strip()]
