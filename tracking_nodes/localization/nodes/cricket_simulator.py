"""Simulated Cricket listeners."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tracking_nodes.core.component import Component
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.occupancy import MapSettings
from tracking_nodes.core.records import Odometry, Ranges
from tracking_nodes.core.sampling import SeedSettings
from tracking_nodes.core.settings import setting
from tracking_nodes.files.occupancy_maps import listen_for_map, map_of
from tracking_nodes.files.tables import read_positions
from tracking_nodes.localization.simulation.cricket import CricketModel, CricketSettings


@dataclass(frozen=True)
class CricketSimulatorSettings(CricketSettings, MapSettings, SeedSettings):
    beacons: str = setting("", "", "the beacon map, a CSV file", path=True)
    tags: str = setting("", "", "where the tags sit, a CSV file; without it, one at the centre", path=True)


def cricket_model(settings: CricketSimulatorSettings, random: np.random.Generator) -> CricketModel:
    if not settings.beacons:
        raise InputError("simulated ranges need a beacon map; give one with beacons:=FILE")
    beacons = read_positions(Path(settings.beacons), "beacon")
    listeners = read_positions(Path(settings.tags), "tag") if settings.tags else {"": (0.0, 0.0, 0.0)}
    model = CricketModel(settings, beacons, listeners, random)
    model.set_map(map_of(settings))
    return model


class CricketSimulator(Component[CricketSimulatorSettings]):
    """One robot's ranges from its true pose, with noise, the cone, echoes and gaps. A map's walls stop them."""

    defaults = CricketSimulatorSettings()

    def __init__(self, settings: CricketSimulatorSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self._ranges = self.output("ranges", Ranges, "as a Cricket driver gives them")
        self.input("truth", Odometry, "the true pose in the map frame", self._on_truth)
        listen_for_map(self, lambda occupancy: self._model.set_map(occupancy))

    def start(self) -> None:
        self._model = cricket_model(self.settings, self.random(self.settings.seed))

    def _on_truth(self, truth: Odometry) -> None:
        if ranges := self._model.measure(truth.time, truth.pose):
            self._ranges(Ranges(truth.time, tuple(ranges)))
