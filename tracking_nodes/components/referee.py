"""Ends a run."""

import math
from dataclasses import dataclass

from tracking_nodes.core.component import FINISHED_TOPIC, Component
from tracking_nodes.core.records import Text
from tracking_nodes.core.settings import Settings, setting


@dataclass(frozen=True)
class RefereeSettings(Settings):
    duration: float = setting(0.0, "s", "the run ends after this long on its clock; 0 sets no limit", low=0)
    wind_down: float = setting(0.0, "s", "time between the end and the exit, in which robots brake", low=0, high=60)


class Referee(Component[RefereeSettings]):
    """Exits when a node reports that the run is over, or when the time is up. The launch then shuts down."""

    defaults = RefereeSettings()

    def __init__(self, settings: RefereeSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self._finish = self.finisher("the time is up")
        self.input(FINISHED_TOPIC, Text, "why the run is over", self._on_finished, latched=True)
        self.every(0.1, self._check)
        self._elapsed = 0.0
        self._last_check: float | None = None
        self._exit_at = math.inf

    def _on_finished(self, reason: Text) -> None:
        self.health.values.setdefault("ended by", reason.value)
        self._exit_at = min(self._exit_at, self._elapsed + self.settings.wind_down)

    def _check(self) -> None:
        # Summed from steps, because the clock may start anywhere and jump back.
        self._elapsed += 0.1 if self._last_check is None else max(0.0, self.now - self._last_check)
        self._last_check = self.now
        if self._elapsed >= self._exit_at - 1e-6:
            self.wants_exit = True
        elif math.isinf(self._exit_at) and 0 < self.settings.duration <= self._elapsed + 1e-6:
            self._on_finished(Text(self.now, "time"))
            self._finish("time")
            self.wants_exit = self.settings.wind_down == 0
