"""What the nodes that work on a sensor map share."""

from pathlib import Path
from typing import TypeVar

import numpy as np

from tracking_nodes.core.component import Component
from tracking_nodes.core.errors import InputError
from tracking_nodes.network.files import read_sensor_map
from tracking_nodes.network.measurement_models import SensingSettings
from tracking_nodes.network.messages import SensorMap
from tracking_nodes.network.sensors import Network

S = TypeVar("S", bound=SensingSettings)

_TIMEOUT_PERIODS = 2.5
"""An input that is silent for this many snapshot periods has stopped."""


class NetworkComponent(Component[S]):
    """Takes the sensors from the file `sensors`, or without one from the topic `sensor_map`."""

    def __init__(self, settings: S, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self.sensor_map: SensorMap | None = None
        self.input("sensor_map", SensorMap, "where the sensors stand, without `sensors`", self._on_map, latched=True)

    def start(self) -> None:
        if self.settings.sensors:
            self.sensor_map = read_sensor_map(Path(self.settings.sensors), self.health)
            self.use_network(Network(self.sensor_map))

    def use_network(self, network: Network) -> None:
        """Start afresh with these sensors."""
        raise NotImplementedError

    def on_sensors_known(self, time: float) -> None:
        """Called when a map has arrived, stamped `time`."""

    def is_stale(self, arrival: float) -> bool:
        return not 0 <= self.now - arrival <= _TIMEOUT_PERIODS * self.settings.snapshot_period

    def count_without_map(self, what: str) -> None:
        """Count something that had to be skipped for want of a map."""
        self.health.count(f"{what} without a sensor map")
        if "map" not in self.health.warnings:
            self.health.warn("map", "the sensors' positions are unknown; set sensors:=FILE or publish 'sensor_map'")

    def _on_map(self, sensor_map: SensorMap) -> None:
        if not (self.settings.sensors or self._is_known(sensor_map)):
            try:
                network = Network(sensor_map)
            except InputError as problem:
                self.health.count("sensor maps refused")
                self.health.warn("map", str(problem))
                return
            self.health.clear("map")
            self.sensor_map = sensor_map
            self.use_network(network)
        self.on_sensors_known(sensor_map.time)

    def _is_known(self, other: SensorMap) -> bool:
        known = self.sensor_map
        return known is not None and known.sensors == other.sensors and np.array_equal(known.positions, other.positions)
