"""The newest usable record of a topic, and how old it is."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from tracking_nodes.core.clocks import ClockSettings, StampCheck
from tracking_nodes.core.component import Component
from tracking_nodes.core.frames import MapFrame, TransformSettings
from tracking_nodes.core.health import Health
from tracking_nodes.core.records import Command, PoseEstimate, Track

R = TypeVar("R", Command, PoseEstimate, Track)

_SILENCE_S = 1.0


def is_finite(record: Command | PoseEstimate | Track) -> bool:
    if isinstance(record, Command):
        return math.isfinite(record.time + record.v + record.w)
    motion = record.yaw if isinstance(record, PoseEstimate) else record.vx + record.vy
    # Only the position's block must be a covariance: senders put anything on axes that they do not estimate.
    entry = record.covariance.item
    usable = 0 <= entry(0, 0) < math.inf and 0 <= entry(1, 1) < math.inf and math.isfinite(entry(0, 1) - entry(1, 0))
    return usable and math.isfinite(record.time + record.x + record.y + motion)


class Latest(Generic[R]):
    """Keeps the newest finite record. Ages come from stamps, so a late or repeated message does not look fresh.

    One that arrives over `timeout` seconds from its stamp draws a warning. With `frames`, records are kept in the map
    frame, and one that cannot be put there is refused.
    """

    def __init__(
        self, topic: str, health: Health, timeout: float, clock_offset: float = 0.0, frames: MapFrame | None = None
    ) -> None:
        self.topic, self.timeout, self._health, self._frames = topic, timeout, health, frames
        self.record: R | None = None
        self._stamps = StampCheck(topic, health, timeout, clock_offset)
        self._time = self._arrival = -math.inf
        self._refusal = ""

    def update(self, record: R, now: float) -> R | None:
        """Take a record that arrives at `now`. Returns it as it is kept, or None if it is not the new latest."""
        if not is_finite(record):
            self._health.count(f"not finite on {self.topic}")
            return None
        if now < self._arrival:
            self._forget()
        self._arrival, self._refusal = now, ""
        if (time := self._stamps.on_our_clock(record.time, now)) is None:
            return None
        if time < self._time:
            self._health.count(f"out of order on {self.topic}")
            return None
        if self._frames is not None and not isinstance(record, Command):
            if (placed := self._frames.place(record, self.topic)) is None:
                self._refusal = f"{self.topic} is in the frame '{record.frame}', not '{self._frames.name}'"
                return None
            record = placed
        self.record, self._time = record, time
        return record

    def age(self, now: float) -> float:
        """Seconds since the record was true; infinite if there is none, or if time has jumped back since."""
        if now < self._arrival:
            self._forget()
        return math.inf if self.record is None else now - self._time

    def fresh(self, now: float) -> R | None:
        """The record, unless it is older than the timeout."""
        return self.record if self.age(now) <= self.timeout else None

    def refusal(self, now: float) -> str:
        """What is wrong with the records that arrive, if they leave no fresh one."""
        if self.age(now) <= self.timeout or now - self._arrival > max(self.timeout, _SILENCE_S):
            return ""
        return self._refusal or self._stamps.problem

    def problem(self, now: float) -> str:
        """Why there is no fresh record; empty if there is one."""
        return "" if self.age(now) <= self.timeout else self.refusal(now) or f"no fresh {self.topic}"

    def _forget(self) -> None:
        self._health.count(f"time jumped back on {self.topic}")
        self.record, self._time, self._arrival = None, -math.inf, -math.inf


@dataclass(frozen=True)
class InputSettings(ClockSettings, TransformSettings):
    """Of a node whose poses and tracks may come from other computers, and in other frames."""


def latest_maker(component: Component[Any], frames: MapFrame | None = None) -> Callable[[str, float], Latest[Any]]:
    """A function of a topic and a timeout, for a component with `InputSettings`; call this in its `__init__`."""
    frames, settings = frames or MapFrame.of(component), component.settings
    return lambda topic, timeout: Latest(topic, component.health, timeout, settings.clock_offset(topic), frames)
