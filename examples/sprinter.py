"""A controller with memory and settings: ./run simulate pursuit law:=examples/sprinter.py:Sprinter sprint_time:=8"""

import math
from dataclasses import dataclass

from tracking_nodes.api import Engagement, Settings, setting, wrap


@dataclass(frozen=True)
class SprinterSettings(Settings):
    sprint_speed: float = setting(0.5, "m/s", "while it sprints", low=0, live=True)
    sprint_range: float = setting(3.0, "m", "it sprints when the target is nearer", low=0, live=True)
    sprint_time: float = setting(5.0, "s", "that it can sprint for in all", low=0)


class Sprinter:
    defaults = SprinterSettings()

    def __init__(self, settings: SprinterSettings) -> None:
        self.settings = settings
        self.sprinted = 0.0

    def step(self, engagement: Engagement, seconds: float) -> tuple[float, float]:
        speed = engagement.speed
        if engagement.range < self.settings.sprint_range and self.sprinted < self.settings.sprint_time:
            speed = self.settings.sprint_speed
            self.sprinted += seconds
        course = engagement.line_of_sight if engagement.detour is None else engagement.detour
        error = wrap(course - engagement.heading)
        return speed * max(0.0, math.cos(error)), 2.0 * error
