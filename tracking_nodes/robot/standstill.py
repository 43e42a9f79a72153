"""Tells of a robot that its guard keeps standing."""

from tracking_nodes.core.health import HEADLINE, Health
from tracking_nodes.core.records import Command

LONGEST_STOP = "longest_stop_s"
"""Among a guard's diagnostics, once a stop has lasted."""
LASTING_S = 5.0
"""Longer than a pose filter needs to start, or than a gap in Cricket's ranges."""
_MOVED_M, _TURNED_RAD = 0.1, 0.5
"""Less than this does not end a stop: at its margin a robot twitches with the pose's noise."""
_FREE_S = 1.0
"""Without a cause for this long, it has ended all the same."""
_LONGEST_STEP_S = 1.0
"""More is taken for a step of the clock."""
_REMEDIES = {
    "too uncertain": "if ranges arrive, drive that robot a few metres by hand, so that its filter can find the cause",
    "after creeping": "drive it by hand, or release it for another try",
    "strayed": "see its filter's warnings, then drive it a metre by hand",
    "does not show": "check its wheels and encoders, then release it",
}


class Standstill:
    def __init__(self, health: Health) -> None:
        self._health = health
        self._seconds = self._distance = self._turn = self._free = self._longest = 0.0

    def update(self, previous: Command, now: float, cause: str) -> None:
        """`previous` was sent until now. `cause` is why the robot may not move as asked; empty if it may."""
        if not (cause or self._seconds):
            return
        elapsed = min(max(now - previous.time, 0.0), _LONGEST_STEP_S)
        self._seconds += elapsed
        self._distance += previous.v * elapsed
        self._turn += previous.w * elapsed
        self._free = 0.0 if cause else self._free + elapsed
        if self._free > _FREE_S or abs(self._distance) > _MOVED_M or abs(self._turn) > _TURNED_RAD:
            self._end()
        elif cause and self._seconds >= LASTING_S:
            because = cause.removeprefix("slowed ").removeprefix("to a halt ")
            text = f"stood for {self._seconds:.0f} s" + (f", held {because}" if because != cause else f": {cause}")
            text += next((f"; {remedy}" for words, remedy in _REMEDIES.items() if words in cause), "")
            self._health.warn("standstill", text)
            if self._seconds > self._longest:
                self._longest = self._seconds
                self._health.values |= {LONGEST_STOP: self._seconds, HEADLINE: text}

    def _end(self) -> None:
        if "standstill" in self._health.warnings:
            self._health.clear("standstill")
            self._health.log_milestone(f"free to drive again after {self._seconds:.0f} s")
        self._seconds = self._distance = self._turn = self._free = 0.0
