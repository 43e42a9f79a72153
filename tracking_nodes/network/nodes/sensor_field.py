"""A simulated sensor network."""

import dataclasses
import math
from collections import deque
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tracking_nodes.core.component import Component
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.records import MAP_FRAME, Bearing, Odometry, Track
from tracking_nodes.core.settings import setting
from tracking_nodes.core.timetable import SimulationSettings
from tracking_nodes.network.coverage import outside_the_field
from tracking_nodes.network.files import read_sensor_map
from tracking_nodes.network.messages import ActiveSet, Detections, SensorMap
from tracking_nodes.network.sensors import Network
from tracking_nodes.network.simulation.sensor_field import FieldSettings, SimulatedField, deploy_sensors
from tracking_nodes.network.simulation.target import PathSettings, TargetPath

_TICKS_PER_SNAPSHOT = 10
_TRUTH_TIMEOUT_S = 2.0
_REMEMBERED_SNAPSHOTS = 100_000


@dataclass(frozen=True)
class SensorFieldSettings(FieldSettings, PathSettings, SimulationSettings):
    cue_sigma: float = setting(0.0, "m", "error of a cue about where the target starts; 0 gives no cue", low=0)
    cue_speed_sigma: float = setting(0.5, "m/s", "the cue says that the target is at rest, within this", low=0.001)


class SensorField(Component[SensorFieldSettings]):
    """Simulates binary or bearing sensors, of which only the woken answer, and a target among them."""

    defaults = SensorFieldSettings()

    def __init__(self, settings: SensorFieldSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self._path = TargetPath(settings, settings.arena, self.random(settings.seed, "path"))
        self._awake = np.zeros(0, dtype=int)
        self._truth: Odometry | None = None
        self._snapshots = 0
        self._true_path: deque[Array] = deque(maxlen=_REMEMBERED_SNAPSHOTS)
        self._announced = False
        self.input("active_set", ActiveSet, "who is awake", self._on_active_set, latched=True)
        self.input("truth", Odometry, "the target, for `target_path:=truth`", self._on_truth, expected=False)
        self._detections = self.output("detections", Detections, "the answers of each snapshot")
        self._bearings = self.output("bearings", Bearing, "of each sensor that detects, for `sensing:=bearing`")
        self._sensor_map = self.output("sensor_map", SensorMap, "where the sensors stand", latched=True)
        self._cue = self.output("cue", Track, "roughly where the target starts", latched=True)
        self._true_target = self.output("true_target", Odometry, "where the target is at each snapshot, for the score")
        # The finer timer leaves the others time to choose the first sensors, and keeps `/clock` smooth.
        self.every(settings.snapshot_period / _TICKS_PER_SNAPSHOT, self._announce_once)
        self.every(settings.snapshot_period, self._snapshot)

    def start(self) -> None:
        settings = self.settings
        if settings.sensors:
            self._map = read_sensor_map(Path(settings.sensors), self.health)
        else:
            self._map = deploy_sensors(settings, self.random(settings.seed, "layout"))
        self.field = SimulatedField(Network(self._map), settings, self.random(settings.seed, "answers"))

    def stop(self) -> None:
        if self.settings.sensing == "binary":  # a bearing sensor sees at any range
            path = np.reshape(self._true_path, (-1, 2))
            self.health.find("field", outside_the_field(self.field.network, path, self.settings.detection_range))

    def _on_active_set(self, active: ActiveSet) -> None:
        numbers = self.field.network.numbers
        self._awake = np.array(sorted({numbers[name] for name in active.sensors if name in numbers}), dtype=int)
        self.health.count("unknown or repeated sensors woken", len(active.sensors) - len(self._awake))

    def _on_truth(self, truth: Odometry) -> None:
        if math.isfinite(truth.x + truth.y):
            self._truth = dataclasses.replace(truth, time=self.now)
        else:
            self.health.count("truth not finite")

    def _announce_once(self) -> None:
        if self._announced:
            return
        settings, self._announced = self.settings, True
        self._sensor_map(dataclasses.replace(self._map, time=self.now))
        if settings.cue_sigma and (start := self._target()) is not None:
            x, y = self.random(settings.seed, "cue").normal(start, settings.cue_sigma).tolist()
            variances = 2 * [settings.cue_sigma**2] + 2 * [settings.cue_speed_sigma**2]
            self._cue(Track(self.now, x, y, 0.0, 0.0, np.diag(variances), "cue"))

    def _snapshot(self) -> None:
        target = self._target()
        self._snapshots += 1
        if target is not None:
            self._true_path.append(target)
            self._true_target(Odometry(self.now, float(target[0]), float(target[1]), 0.0, frame=MAP_FRAME))
        snapshot = self.field.snapshot(self.now, self._awake, target)
        self._detections(snapshot)
        if self.settings.sensing == "bearing":
            for bearing in self.field.bearings(snapshot, target):
                self._bearings(bearing)

    def _target(self) -> Array | None:
        if self.settings.target_path != "truth":
            return self._path.position(self._snapshots * self.settings.snapshot_period)
        if self._truth is None or abs(self.now - self._truth.time) > _TRUTH_TIMEOUT_S:
            return None
        return np.array([self._truth.x, self._truth.y])
