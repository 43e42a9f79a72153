"""A field of sensors and their faults."""

import math
from dataclasses import dataclass
from itertools import compress

import numpy as np

from tracking_nodes.core.arena import ArenaSettings
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array, wrap
from tracking_nodes.core.records import Bearing
from tracking_nodes.core.settings import setting
from tracking_nodes.network.measurement_models import SensorKindSettings
from tracking_nodes.network.messages import Detections, SensorMap
from tracking_nodes.network.scoring import BatterySettings
from tracking_nodes.network.sensors import MOST_SENSORS, Network


@dataclass(frozen=True)
class FieldSettings(BatterySettings, SensorKindSettings, ArenaSettings):
    arena: tuple[float, ...] = setting((0.0, 0.0, 20.0, 20.0), "m", "the field: x_min, y_min, x_max, y_max")
    sensor_count: int = setting(
        100, "", "sensors deployed at random over it, without `sensors`", low=1, high=MOST_SENSORS
    )
    complex_share: float = setting(0.2, "", "share of them that can hold the track", low=0, high=1)
    placement_sigma: float = setting(0.2, "m", "how far each lands from its spot; the map has the result", low=0)
    dead: float = setting(0.0, "", "share of the sensors that never answer", low=0, high=1)
    stuck: float = setting(0.0, "", "share that are stuck: half always detect, half never", low=0, high=1)
    message_loss: float = setting(0.0, "", "chance that an answer is lost", low=0, high=1)

    def check(self) -> None:
        super().check()
        if self.dead + self.stuck > 1:
            raise InputError(f"dead and stuck add up to {self.dead + self.stuck:g}; they are shares, so at most 1")


def deploy_sensors(settings: FieldSettings, random: np.random.Generator) -> SensorMap:
    """Section 6.1 of Capponi et al. Complex sensors are called c1, c2 and so on, simple ones s1, s2."""
    count, complex_count = settings.sensor_count, round(settings.sensor_count * settings.complex_share)
    positions = random.uniform(settings.arena[:2], settings.arena[2:], (count, 2))
    positions += random.normal(0, settings.placement_sigma, (count, 2))
    names = [f"c{number + 1}" for number in range(complex_count)]
    names += [f"s{number + 1}" for number in range(count - complex_count)]
    return SensorMap(0.0, tuple(names), positions, np.arange(count) < complex_count)


class SimulatedField:
    """Every sensor draws at every snapshot, awake or not, so that the draws do not depend on who is woken."""

    def __init__(self, network: Network, settings: FieldSettings, random: np.random.Generator) -> None:
        self.network, self.settings, self._random = network, settings, random
        self._model = settings.binary_model()
        rank = (random.permutation(len(network)) + 0.5) / len(network)
        self.dead = rank < settings.dead
        self.stuck = rank > 1 - settings.stuck
        self._stuck_on = rank > 1 - settings.stuck / 2
        self._wakes = np.zeros(len(network), dtype=int)

    def snapshot(self, time: float, awake: Array, target: Array | None) -> Detections:
        """The answers that arrive from the sensors with the numbers `awake`."""
        detection_draws, loss_draws = self._random.random((2, len(self.network)))[:, awake]
        if self.settings.sensing == "bearing":
            detected = np.full(len(awake), target is not None)
        elif target is None:
            detected = detection_draws < self.settings.false_alarm
        else:
            detected = detection_draws < self._model.probability(target - self.network.positions[awake])
        detected = np.where(self.stuck[awake], self._stuck_on[awake], detected)
        heard = ~self.dead[awake] & (loss_draws >= self.settings.message_loss)
        self._wakes[awake] += 1
        if self.settings.battery_wakes:
            self.dead[awake] |= self._wakes[awake] >= self.settings.battery_wakes
        names = tuple(self.network.names[sensor] for sensor in awake[heard].tolist())
        return Detections(time, names, tuple(detected[heard].tolist()))

    def bearings(self, snapshot: Detections, target: Array | None) -> list[Bearing]:
        """What the detecting sensors of a snapshot measure. All face along x; a stuck one always reports zero."""
        sigma = self.settings.sensor_bearing_sigma
        errors = self._random.normal(0, sigma, len(self.network))
        bearings = []
        for name in compress(snapshot.sensors, snapshot.detected):
            sensor = self.network.numbers[name]
            x, y = self.network.positions[sensor].tolist()
            if target is None or self.stuck[sensor]:
                angle = 0.0
            else:
                angle = wrap(math.atan2(target[1] - y, target[0] - x) + float(errors[sensor]))
            bearings.append(Bearing(snapshot.time, name, x, y, 0.0, angle, sigma))
        return bearings
