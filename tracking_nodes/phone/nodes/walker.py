"""A simulated person with a phone."""

from dataclasses import dataclass

from tracking_nodes.core.component import Component
from tracking_nodes.core.records import MAP_FRAME, Odometry
from tracking_nodes.core.timetable import SimulationSettings
from tracking_nodes.phone.nodes._phone import SensorOutputs
from tracking_nodes.phone.simulation import SAMPLE_PERIOD_S, Room, Walker, WalkSettings

_PERIOD_S = 0.1
_LONGEST_CATCH_UP_S = 5.0


@dataclass(frozen=True)
class WalkerSettings(WalkSettings, SimulationSettings):
    """The walk, and the simulated time."""


class SimulatedWalker(Component[WalkerSettings]):
    """Stands in for a person, their phone and its gateway, and publishes the truth."""

    defaults = WalkerSettings()

    def __init__(self, settings: WalkerSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self._walker = Walker(settings, Room(settings.arena, settings.seed), self.random(settings.seed))
        self._time = 0.0
        self._sensors = SensorOutputs(self)
        self._truth = self.output("truth", Odometry, "the true pose in the map frame, at 10 Hz")
        self.every(_PERIOD_S, self._walk)

    def _walk(self) -> None:
        # Another node's clock may start anywhere, jump, and tick more slowly than the sensors.
        if not 0 <= self.now - self._time + SAMPLE_PERIOD_S <= _LONGEST_CATCH_UP_S:
            self._time = self.now - _PERIOD_S
        walker = self._walker
        for _ in range(round((self.now - self._time) / SAMPLE_PERIOD_S)):
            self._time = round(self._time + SAMPLE_PERIOD_S, 6)
            for sample in walker.advance(self._time):
                self._sensors(sample)
        pose = walker.position.real, walker.position.imag, walker.heading
        self._truth(Odometry(self._time, *pose, walker.speed, walker.turn_rate, MAP_FRAME, self.frame("base_link")))
