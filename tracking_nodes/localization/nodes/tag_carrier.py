"""A simulated person who carries a tag."""

import math
from dataclasses import dataclass

from tracking_nodes.core.component import Component
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import clip, drive, wrap
from tracking_nodes.core.records import MAP_FRAME, Odometry
from tracking_nodes.core.settings import setting
from tracking_nodes.core.timetable import SimulationSettings

_PERIOD_S = 0.1
_ACCELERATION, _TURN_RATE = 1.0, 2.0
"""In m/s² and rad/s: a person is at a stroll within a step, and round a corner within two."""
_ARRIVED_M = 0.3
_PAUSE_S = (1.0, 5.0)


@dataclass(frozen=True)
class CarrierSettings(SimulationSettings):
    route: tuple[float, ...] = setting(
        (2.0, 0.0, 2.0, 2.0), "m", "x, y of each corner, walked in a loop from the first"
    )
    route_spread: float = setting(0.3, "m", "each corner is missed by up to this, along each axis", low=0, high=10)
    walking_speed: float = setting(0.45, "m/s", "each leg is walked at 0.7 to 1.1 times this", low=0, high=3)
    pause_share: float = setting(0.3, "", "of the corners, at which the person stands for 1 to 5 s", low=0, high=1)

    def check(self) -> None:
        super().check()
        if not self.route or len(self.route) % 2:
            raise InputError(f"route has {len(self.route)} numbers; give x and y for each corner")


class TagCarrier(Component[CarrierSettings]):
    """Walks a route with a different pace and path for each seed, heedless of the robot, and publishes the truth."""

    defaults = CarrierSettings()

    def __init__(self, settings: CarrierSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self._random, self._corner = self.random(settings.seed), -1
        self._next_leg()
        x, y = self._goal
        self._next_leg()
        self._pose, self._speed = (x, y, math.atan2(self._goal[1] - y, self._goal[0] - x)), 0.0
        self._truth = self.output("truth", Odometry, "the true pose in the map frame, at 10 Hz")
        self.every(_PERIOD_S, self._walk)

    def _next_leg(self) -> None:
        settings, random = self.settings, self._random
        self._corner = (self._corner + 1) % (len(settings.route) // 2)
        corner = settings.route[2 * self._corner : 2 * self._corner + 2]
        self._goal = (corner + random.uniform(-1, 1, 2) * settings.route_spread).tolist()
        self._pace = settings.walking_speed * random.uniform(0.7, 1.1)
        self._pause = random.uniform(*_PAUSE_S) * (random.random() < settings.pause_share)

    def _walk(self) -> None:
        x, y, yaw = self._pose
        if math.dist((x, y), self._goal) < _ARRIVED_M:
            self._next_leg()
        self._pause -= _PERIOD_S
        off_course = wrap(math.atan2(self._goal[1] - y, self._goal[0] - x) - yaw)
        wanted = self._pace * max(math.cos(off_course), 0.0) * (self._pause <= 0)
        self._speed += clip(wanted - self._speed, _ACCELERATION * _PERIOD_S)
        turn_rate = clip(off_course / _PERIOD_S, _TURN_RATE)
        self._pose = drive(self._pose, self._speed * _PERIOD_S, turn_rate * _PERIOD_S)
        self._truth(Odometry(self.now, *self._pose, self._speed, turn_rate, MAP_FRAME, self.frame("base_link")))
