"""A device's free-running clock, mapped to ours."""

import math
from collections import deque

from tracking_nodes.core.health import Health

_WINDOW_S = 4.0
_AGREEMENT_S = 0.1


class DeviceClock:
    """A report can only arrive late, so the least recent delay is the clocks' offset; that also follows their drift.

    A time that runs backwards or ahead is garbled, unless the next one agrees with it: then the clock has wrapped or
    the device has restarted. `step` is the clock's resolution in seconds.
    """

    def __init__(self, step: float, health: Health) -> None:
        self._step, self._health = step, health
        self._delays: deque[tuple[float, float]] = deque()
        """Device time and delay, both rising: the candidates for the window's least delay."""
        self._suspect = math.inf

    def stamp(self, device_time: float | None, arrival: float) -> float:
        """When, on our clock, the device's showed `device_time`; never after `arrival`."""
        if device_time is None:
            return arrival
        delay, delays = arrival - device_time, self._delays
        if delays and (device_time < delays[-1][0] or delay < delays[0][1] - _AGREEMENT_S):
            confirmed, self._suspect = abs(delay - self._suspect) < _AGREEMENT_S, delay
            if not confirmed:
                self._health.count("times doubted")
                return arrival
            delays.clear()
        self._suspect = math.inf
        while delays and delays[-1][1] >= delay:
            delays.pop()
        if not delays or device_time > delays[-1][0]:
            delays.append((device_time, delay))
        while device_time - delays[0][0] > _WINDOW_S:
            delays.popleft()
        return min(arrival, device_time + delays[0][1] + self._step / 2)
