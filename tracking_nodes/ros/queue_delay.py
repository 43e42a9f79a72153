"""How long a message without a stamp has waited on its way, by the times that DDS gives it."""

import math

_PATIENCE_S = 10.0
"""Longer than any queue takes to drain. Messages that keep coming this long show a clock that was set."""
_DRIFT = 1e-3
"""Twice what NTP may slew a clock by."""
_JITTER_S = 0.02


class QueueDelay:
    """The sender's clock may be anywhere, so only what exceeds the quickest transit counts, and no steady delay."""

    def __init__(self) -> None:
        self._quickest, self._last, self._late_for = math.inf, math.inf, 0.0

    def of(self, sent: float, received: float, now: float) -> float:
        """Seconds. `sent` is on the sender's system clock, the others on ours; a middleware that lacks one gives 0."""
        elapsed, self._last = max(now - self._last, 0.0), now
        transit = now - sent if sent else 0.0
        self._quickest = min(self._quickest + _DRIFT * elapsed, transit)
        self._late_for = self._late_for + min(elapsed, 1.0) if transit - self._quickest > _JITTER_S else 0.0
        if self._late_for > _PATIENCE_S:
            self._quickest = transit
        return max(transit - self._quickest, now - received if received else 0.0)
