"""The survey's taps, by the names that their pages gave them, so that a late or repeated request does no harm."""

from dataclasses import dataclass

from tracking_nodes.web.checks import Refusal

LONGEST_WAIT_S = 130.0
"""Android may withhold scans for two minutes."""
FARTHEST_WALK_M = 1.5
"""Two steps, as in turning on the spot."""
_MOST_TAPS = 2000


@dataclass
class Tap:
    """`time` and `walked`, the phone's distance so far, are those of its first request."""

    time: float
    walked: float
    number: int | None = None
    cancelled: bool = False

    def check(self, now: float, walked: float) -> None:
        """Refuse a tap whose place the next scan would not belong to."""
        if self.cancelled:
            raise Refusal(410, "that tap was cancelled")
        if self.number is None and walked - self.walked > FARTHEST_WALK_M:
            raise Refusal(410, "nothing was recorded, since the phone walked on before a scan came; tap again")
        if self.number is None and now - self.time > LONGEST_WAIT_S:
            raise Refusal(410, "nothing was recorded, since no new scan came; check the phone's scans and tap again")


class Taps:
    def __init__(self) -> None:
        self._taps: dict[tuple[str, str], Tap] = {}

    def named(self, area: str, name: str, now: float = 0.0, walked: float = 0.0) -> Tap:
        """A new one if the name is new, or empty."""
        if not name:
            return Tap(now, walked)
        if len(self._taps) >= _MOST_TAPS:
            del self._taps[next(iter(self._taps))]
        return self._taps.setdefault((area, name), Tap(now, walked))
