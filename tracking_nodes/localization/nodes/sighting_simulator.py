"""A simulated sensor that sees teammates."""

import math
from dataclasses import dataclass
from functools import partial

from tracking_nodes.core.component import Component
from tracking_nodes.core.records import Odometry
from tracking_nodes.core.sampling import SeedSettings
from tracking_nodes.core.settings import setting
from tracking_nodes.localization.sightings.records import Sightings
from tracking_nodes.localization.simulation.sightings import SightingSettings, sight


@dataclass(frozen=True)
class SightingSimulatorSettings(SightingSettings, SeedSettings):
    teammates: tuple[str, ...] = setting((), "", "the robots that it can see, by their namespaces")


class SightingSimulator(Component[SightingSimulatorSettings]):
    """One robot's sightings of the others, from their true poses."""

    defaults = SightingSimulatorSettings()

    def __init__(self, settings: SightingSimulatorSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self._sightings = self.output("sightings", Sightings, "ranges and bearings to teammates")
        self.input("truth", Odometry, "the true pose in the map frame", self._on_truth)
        self._others: dict[str, Odometry] = {}
        for other in settings.teammates:
            if other != self.namespace:
                self.input(f"/{other}/truth", Odometry, "a teammate's", partial(self._others.__setitem__, other))
        self._random, self._looked_at = self.random(settings.seed), -math.inf

    def _on_truth(self, truth: Odometry) -> None:
        if 0 <= truth.time - self._looked_at < self.settings.sighting_period:
            return
        self._looked_at, places = truth.time, {}
        for name, other in self._others.items():
            driven = other.v * (truth.time - other.time)
            places[name] = other.x + driven * math.cos(other.yaw), other.y + driven * math.sin(other.yaw)
        if seen := sight(self.settings, truth.pose, places, self._random):
            self._sightings(Sightings(truth.time, tuple(seen)))
