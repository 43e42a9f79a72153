"""Time synchronization: converts stamps that are missing, or come from another clock, to the node's clock.

What is known decides the method: `DeviceClock` for a device's counter, `ClockOffset` for two live topics, and
`align_stamps` for a whole bag. None of these can tell an offset from a steady delay, so whatever moves a robot uses
`StampCheck`, which believes only the offsets that the user has given.
"""

import math
import statistics
from collections import deque
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.core.settings import Settings, setting

_WINDOW_S = 4.0
_AGREEMENT_S = 0.1
_SAMPLES, _LEAST_SAMPLES = 9, 3
_TRUE_ZERO_S = 10.0
"""Simulated time starts at zero, so a stamp of zero that arrives this early is true."""
FOREIGN_CLOCK_S = 1.0
"""A topic whose stamps are this far from the reference's is on another clock; less may be a true delay."""


def is_unstamped(stamp: Any, arrival: Any) -> Any:
    """Whether a sender left its stamp empty; of numbers or of arrays."""
    return (stamp == 0) & (arrival > _TRUE_ZERO_S)


def warn_unstamped(topic: str, health: Health) -> None:
    health.warn(f"stamps {topic}", f"'{topic}' has zero stamps; using the time of arrival")


def stamped(record: Any, arrival: float, topic: str, health: Health) -> Any:
    """The record, with its time of arrival if it has no stamp."""
    if not is_unstamped(record.time, arrival):
        return record
    warn_unstamped(topic, health)
    return replace(record, time=arrival)


@dataclass(frozen=True)
class ClockSettings(Settings):
    clock_offsets: tuple[str, ...] = setting(
        (), "", "TOPIC=SECONDS: how far its sender's clock is known to be ahead of this node's"
    )

    def check(self) -> None:
        super().check()
        self.clock_offset("")

    def clock_offset(self, topic: str) -> float:
        offsets = {}
        for entry in self.clock_offsets:
            name, _, seconds = entry.partition("=")
            try:
                offset = offsets[name.strip()] = float(seconds)
            except ValueError:
                offset = math.nan
            if not math.isfinite(offset):
                raise InputError(f"clock_offsets holds {entry!r}; write TOPIC=SECONDS, such as /evader/track=-0.8")
        return offsets.get(topic, 0.0)


class StampCheck:
    """Compares one topic's stamps with their arrival. `offset` is how far the sender's clock is known to be ahead."""

    def __init__(self, topic: str, health: Health, timeout: float, offset: float = 0.0) -> None:
        self._topic, self._health, self._timeout, self._offset = topic, health, timeout, offset
        self.problem = ""
        """What was wrong with the last stamp. Its figure stays while it roughly holds, so that logs stay short."""
        self._named_delay = 0.0

    def on_our_clock(self, stamp: float, now: float) -> float | None:
        """When the message was true, at the latest `now`; None if it claims to be from well in the future."""
        delay = now - stamp + self._offset
        if not abs(delay) <= self._timeout:
            self._warn(delay)
        elif self.problem:
            self.problem = ""
            self._health.clear(f"clock {self._topic}")
        return stamp - self._offset if delay > 0 else now if delay >= -self._timeout else None

    def is_timely(self, stamp: float, now: float) -> bool:
        self.on_our_clock(stamp, now)
        return not self.problem

    def _warn(self, delay: float) -> None:
        self._health.count(f"{'late' if delay > 0 else 'stamped ahead'} on {self._topic}")
        if not self.problem or abs(delay - self._named_delay) > max(_AGREEMENT_S, abs(delay) / 4):
            self._named_delay = delay
            fault = f"is {delay:.2f} s late" if delay > 0 else f"is stamped {-delay:.2f} s ahead"
            self.problem = f"{self._topic} {fault}"
            remedy = "find the delay, or synchronize the clocks" if delay > 0 else "synchronize the clocks"
            known = f"clock_offsets:={self._topic}={self._offset - delay:.2f}"
            self._health.warn(
                f"clock {self._topic}", f"{self.problem}; {remedy}. If you know that they differ: {known}"
            )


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
        self._offset, self._suspect_from = 0.0, math.inf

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
            self._suspect_from = stamp if lead - self._offset > 2 * slack else math.inf
        # If no odometry follows for a while, it was the odometry that had stopped.
        if self._suspect_from <= stamp < self._suspect_from + self._tolerance:
            self._health.count("messages stamped far ahead")
            return None
        return stamp - self._offset

    def _adopt(self, offset: float) -> None:
        self._offset = offset
        self._health.clear("clocks")
        if offset:
            cause = f"measurements are stamped {abs(offset):.2f} s {'after' if offset > 0 else 'before'} the odometry"
            self._health.warn("clocks", f"{cause} that arrives with them; allowing for it, but synchronize the clocks")


def align_stamps(
    topics: Mapping[str, Array], times: Array, arrivals: Array, health: Health, as_received: Collection[str] = ()
) -> None:
    """Correct `times` and `arrivals` in place. `topics` holds each topic's rows, in order of arrival.

    The first topic with stamps is the reference. A topic on another clock is shifted by its median offset, and a zero
    stamp becomes the time of arrival. Where the recorder was on another clock, the arrivals are moved too. The topics
    `as_received` are left as a live node got them: only their zero stamps change.
    """
    topics = {topic: rows for topic, rows in topics.items() if len(rows)}
    stamped = {topic: rows[times[rows] != 0] for topic, rows in topics.items() if times[rows].any()}
    reference = next(iter(stamped), "")
    lag = np.zeros(len(times))
    if reference:
        # The latest known lag rather than one for all: a run may have gone faster than real time, or in a loop.
        latest = (np.searchsorted(stamped[reference], np.arange(len(times)), side="right") - 1).clip(0)
        lag = (arrivals - times)[stamped[reference]][latest]
    on_reference = arrivals - lag if reference and abs(np.median(lag)) > FOREIGN_CLOCK_S else arrivals.copy()

    for topic, rows in topics.items():
        zeros = rows[times[rows] == 0]
        if topic in as_received:
            zeros = zeros[is_unstamped(0, arrivals[zeros])]
        elif topic in stamped:
            zeros = zeros[np.abs(on_reference[zeros]) > FOREIGN_CLOCK_S]  # a simulator's first stamp is a true zero
        times[zeros] = (arrivals if topic in as_received else on_reference)[zeros]
        if len(zeros):
            health.count(f"zero stamps on {topic}", len(zeros))
            warn_unstamped(topic, health)
    for topic, rows in stamped.items():
        offset = float(np.median(arrivals[rows] - lag[rows] - times[rows]))
        if abs(offset) > FOREIGN_CLOCK_S and topic not in as_received:
            times[rows] += offset
            health.count(f"stamps shifted on {topic}", len(rows))
            message = f"{topic} is on another clock than {reference}; its stamps were shifted by {offset:+.3f} s"
            health.warn(f"clock {topic}", message)
    arrivals[:] = on_reference
