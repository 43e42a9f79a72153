"""Simulated time: periodic calls in one defined order."""

import heapq
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from tracking_nodes.core.sampling import SeedSettings
from tracking_nodes.core.settings import setting

NANOSECONDS = 1_000_000_000


@dataclass(frozen=True)
class SimulationSettings(SeedSettings):
    """Settings of every node that simulates something, and so may keep the time."""

    publish_clock: bool = setting(True, "", "keep simulated time and publish `/clock`; one node of a run does")
    time_scale: float = setting(1.0, "", "simulated seconds per wall second, at most", low=0.01, high=1000)
    wait_for: tuple[str, ...] = setting((), "", "nodes that must be up before time starts")


@dataclass(frozen=True)
class PausedWorld:
    """A Gazebo outside the run that moves only when asked. The node that keeps the time offers it as `paused_world`."""

    service: str
    """A `ros_gz_interfaces/ControlWorld`."""
    period: float
    """Seconds that one request moves it on."""
    steps: int
    """Its own steps in that time."""
    reached: Callable[[], float]
    """The time up to which it has reported; zero until it is heard."""


class Timetable:
    """Timers as (period in seconds, handler), counted from `start`. Those due together fire in the order given."""

    def __init__(self, timers: Iterable[tuple[float, Callable[[], object]]], start: float = 0.0) -> None:
        # Whole nanoseconds, so that periods which divide each other stay in step for ever.
        self._timers = [(max(1, round(period * NANOSECONDS)), handler) for period, handler in timers]
        origin = round(start * NANOSECONDS)
        self._due = sorted((origin + period, index) for index, (period, _) in enumerate(self._timers))

    @property
    def next_time(self) -> float:
        return self._due[0][0] / NANOSECONDS

    def pop_due(self) -> list[Callable[[], object]]:
        """The handlers of `next_time`, which then moves on."""
        now, handlers = self._due[0][0], []
        while self._due[0][0] == now:
            index = self._due[0][1]
            period, handler = self._timers[index]
            heapq.heapreplace(self._due, (now + period, index))
            handlers.append(handler)
        return handlers
