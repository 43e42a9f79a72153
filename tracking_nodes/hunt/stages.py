"""The stages of a hunt, and the transitions between them."""

import math
from dataclasses import dataclass

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.settings import Settings, setting

STAGES = SEARCHING, SHARPENING, CLOSING = "searching", "sharpening", "closing"


@dataclass(frozen=True)
class StageSettings(Settings):
    found_sigma: float = setting(1.5, "m", "a track with a larger σ counts as lost", low=0.001)
    sharp_sigma: float = setting(0.2, "m", "the hunter closes in when the track's σ is below this", low=0.001)
    sharp_time: float = setting(2.0, "s", "how long σ must have been below `sharp_sigma`", low=0)
    blurred_sigma: float = setting(0.4, "m", "above this σ the hunter goes back to taking bearings", low=0.001)
    lost_time: float = setting(2.0, "s", "an older track counts as lost", low=0.05)

    def check(self) -> None:
        if not self.sharp_sigma <= self.blurred_sigma <= self.found_sigma:
            raise InputError("sharp_sigma, blurred_sigma and found_sigma must rise in that order; change one")


class StageMachine:
    """The state machine, with hysteresis between `sharp_sigma` and `blurred_sigma`."""

    def __init__(self, settings: StageSettings) -> None:
        self._settings = settings
        self._sharp_since = math.inf
        self.stage = SEARCHING

    def update(self, now: float, sigma: float, age: float) -> str:
        """The stage, given the track's largest standard deviation (m) and its age (s)."""
        settings = self._settings
        found = age <= settings.lost_time and sigma <= settings.found_sigma
        self._sharp_since = min(self._sharp_since, now) if found and sigma <= settings.sharp_sigma else math.inf
        still_sharp = self.stage == CLOSING and sigma <= settings.blurred_sigma
        if not found:
            self.stage = SEARCHING
        else:
            self.stage = CLOSING if still_sharp or now - self._sharp_since >= settings.sharp_time else SHARPENING
        return self.stage
