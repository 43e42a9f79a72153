"""The newest usable record of a topic, and how old it is."""

import math
from typing import Generic, TypeVar

import numpy as np

from tracking_nodes.core.health import Health
from tracking_nodes.core.records import Command, PoseEstimate, Track

R = TypeVar("R", Command, PoseEstimate, Track)

_JUMP_BACK_S = 1.0
_CLOCK_DRIFT = 1e-3


def is_finite(record: Command | PoseEstimate | Track) -> bool:
    if isinstance(record, Command):
        return math.isfinite(record.time + record.v + record.w)
    motion = record.yaw if isinstance(record, PoseEstimate) else record.vx + record.vy
    # Only the position's block must be a covariance: senders put anything on axes that they do not estimate.
    position = record.covariance[:2, :2]
    usable = bool(np.isfinite(position).all()) and position[0, 0] >= 0 and position[1, 1] >= 0
    return usable and math.isfinite(record.time + record.x + record.y + motion)


class Latest(Generic[R]):
    """Keeps the newest finite record. Ages come from stamps, so a late or repeated message does not look fresh.

    If even the quickest message is more than `longest_delay` old, the sender's clock is taken to differ, by `offset`.
    """

    def __init__(self, topic: str, health: Health, longest_delay: float) -> None:
        self.topic, self._health, self._longest_delay = topic, health, longest_delay
        self.record: R | None = None
        self.offset = 0.0
        self._arrival = 0.0
        self._least_delay = math.inf

    def update(self, record: R, now: float) -> bool:
        """Take a record that arrives at `now`; returns whether it is the new latest."""
        if not is_finite(record):
            self._health.count(f"not finite on {self.topic}")
            return False
        if self.record is not None:
            if now < self._arrival or record.time < self.record.time - _JUMP_BACK_S:
                self._health.count(f"time jumped back on {self.topic}")
                self._least_delay = math.inf
            elif record.time < self.record.time:
                self._health.count(f"out of order on {self.topic}")
                return False
        self._least_delay = min(self._least_delay + _CLOCK_DRIFT * abs(now - self._arrival), now - record.time)
        self.offset = 0.0 if 0 <= self._least_delay <= self._longest_delay else self._least_delay
        if abs(self.offset) > self._longest_delay:
            message = (
                f"stamps on '{self.topic}' are {self.offset:.2f} s off; allowing for it, but synchronize the clocks"
            )
            self._health.warn(f"clock {self.topic}", message)
        else:
            self._health.clear(f"clock {self.topic}")
        self.record, self._arrival = record, now
        return True

    def age(self, now: float) -> float:
        """Seconds since the record was true; infinite if there is none, or if time has jumped back since."""
        if self.record is None or now < self._arrival:
            return math.inf
        return now - self.record.time - self.offset
