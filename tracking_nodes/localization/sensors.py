"""Kinds of measurement that a user adds, each in one file. `examples/compass.py` is one."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.plugins import load_plugin
from tracking_nodes.localization.models.measurement import MeasurementModel
from tracking_nodes.localization.settings import FilterSettings


@dataclass(frozen=True)
class Reading:
    """One scalar measurement: the values for its model, its standard deviation, and which source it is from."""

    values: Sequence[float]
    sigma: float
    source: int = 0


@dataclass(frozen=True)
class Sensor:
    """A model with its input: the filter subscribes to `topic`, and `read` turns each `record_type` into readings."""

    model: MeasurementModel
    topic: str
    record_type: type
    read: Callable[[Any], Iterable[Reading]]


def added_sensors(settings: FilterSettings) -> list[Sensor]:
    found = [load_plugin(name) for name in settings.sensors]
    for name, sensor in zip(settings.sensors, found, strict=True):
        if not isinstance(sensor, Sensor):
            raise InputError(f"{name} is not a Sensor; make it with tracking_nodes.localization.sensors.Sensor")
    return found
