"""Ends a run."""

import math
from dataclasses import dataclass
from functools import partial

from tracking_nodes.core.component import FINISHED_TOPIC, Component
from tracking_nodes.core.records import PursuitStatus, Text
from tracking_nodes.core.settings import Settings, setting

_PERIOD_S = 0.1
_ROUNDING_S = 1e-6


@dataclass(frozen=True)
class RefereeSettings(Settings):
    duration: float = setting(0.0, "s", "the run ends after this long on its clock; 0 sets no limit", low=0)
    wind_down: float = setting(0.0, "s", "time between the end and the exit, in which robots brake", low=0, high=60)
    captures: tuple[str, ...] = setting((), "", "the pursuers' `pursuit_status` topics")
    capture: str = setting("all", "", "whether the run ends when all have captured, or any", choices=("all", "any"))


class Referee(Component[RefereeSettings]):
    """Exits at capture, when the time is up, or when a node reports the end. The launch then shuts down."""

    defaults = RefereeSettings()

    def __init__(self, settings: RefereeSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self._finish = self.finisher("`time` or `capture`")
        self.input(FINISHED_TOPIC, Text, "why the run is over", self._on_finished, latched=True)
        self._not_captured = set(settings.captures)
        for topic in settings.captures:
            self.input(topic, PursuitStatus, "a pursuer's status", partial(self._on_status, topic), expected=False)
        self.every(_PERIOD_S, self._check)
        self._elapsed = 0.0
        self._last_check: float | None = None
        self._exit_at = math.inf

    def _on_finished(self, reason: Text) -> None:
        if "ended by" not in self.health.values:
            self.health.values["ended by"] = reason.value
            self.milestone(f"the run is over after {self._elapsed:.1f} s: {reason.value}")
        self._exit_at = min(self._exit_at, self._elapsed + self.settings.wind_down)

    def _on_status(self, topic: str, status: PursuitStatus) -> None:
        if status.captured:
            self._not_captured.discard(topic)
            if not self._not_captured or self.settings.capture == "any":
                self._end("capture")

    def _end(self, reason: str) -> None:
        if math.isinf(self._exit_at):
            self._on_finished(Text(self.now, reason))
            self._finish(reason)

    def _check(self) -> None:
        # Summed from steps, because the clock may start anywhere and jump back.
        self._elapsed += _PERIOD_S if self._last_check is None else max(0.0, self.now - self._last_check)
        self._last_check = self.now
        if 0 < self.settings.duration <= self._elapsed + _ROUNDING_S:
            self._end("time")
        self.wants_exit = self._elapsed >= self._exit_at - _ROUNDING_S
