"""Measurements whose stamps come from another clock than the odometry's."""

import math
import statistics
from collections import deque

from tracking_nodes.core.health import Health

_SAMPLES, _LEAST_SAMPLES = 9, 3


def clock_tolerance(rewind_window: float) -> float:
    """Smaller offsets cannot be told from latency. They are left to the filter, which estimates a lag."""
    return max(0.9 * rewind_window, 0.5)


class ClockOffset:
    """Compares each measurement's stamp with that of the odometry that arrived just before it.

    Only the order of arrival is used, so a replay finds the same offset as the live node.
    """

    def __init__(self, tolerance: float, health: Health) -> None:
        self._tolerance, self._health = tolerance, health
        self._leads: deque[float] = deque(maxlen=_SAMPLES)
        self._compared = math.nan
        self._offset, self._doubtful_from = 0.0, math.inf

    def correct(self, stamp: float, odometry_stamp: float, previous_stamp: float) -> float | None:
        """The stamp on the odometry's clock; None if far ahead. The others are the last odometry stamps, or NaN."""
        if odometry_stamp != self._compared and not math.isnan(odometry_stamp):
            self._compared = odometry_stamp
            odometry_period = min(odometry_stamp - previous_stamp, 2.0) if odometry_stamp > previous_stamp else 0.0
            lead = stamp - odometry_stamp - odometry_period / 2
            slack = self._tolerance + odometry_period / 2
            self._leads.append(lead)
            usual = statistics.median_low(self._leads)
            if len(self._leads) >= _LEAST_SAMPLES and abs(usual - self._offset) > slack:
                self._adopt(usual if abs(usual) > slack else 0.0)
            self._doubtful_from = stamp if lead - self._offset > 2 * slack else math.inf
        # If no odometry follows for a while, it was the odometry that had stopped.
        if self._doubtful_from <= stamp < self._doubtful_from + self._tolerance:
            self._health.count("messages stamped far ahead")
            return None
        return stamp - self._offset

    def _adopt(self, offset: float) -> None:
        self._offset = offset
        self._health.clear("clocks")
        if offset:
            cause = f"measurements are stamped {abs(offset):.2f} s {'after' if offset > 0 else 'before'} the odometry"
            self._health.warn("clocks", f"{cause} that arrives with them; allowing for it, but synchronise the clocks")
