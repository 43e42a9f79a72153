"""What the phone's nodes share."""

from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from tracking_nodes.core.arena import ArenaSettings
from tracking_nodes.core.component import Component, Output
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.sampling import SeedSettings
from tracking_nodes.core.settings import setting
from tracking_nodes.phone.area import Area
from tracking_nodes.phone.files.radio_store import AreaChoice, read_area
from tracking_nodes.phone.messages import PHONE_FRAME, MagneticField, Motion, Sample, Scan
from tracking_nodes.phone.simulation import Room


@dataclass(frozen=True)
class AreaSettings(AreaChoice, ArenaSettings, SeedSettings):
    radio_map: str = setting("", "", "the map file that `tracking phone map` builds", path=True)
    simulated_room: bool = setting(False, "", "in place of a map, survey the walker's room of `arena` and `seed`")


def load_area(settings: AreaSettings) -> Area:
    if settings.simulated_room:
        return _simulated_area(settings.arena, settings.seed)
    if not settings.radio_map:
        raise InputError("there is no radio map; build one with 'tracking phone map' and give it as radio_map:=FILE")
    return read_area(Path(settings.radio_map), settings.area)


@lru_cache(maxsize=1)
def _simulated_area(arena: tuple[float, ...], seed: int) -> Area:
    return Room(arena, seed).surveyed()


class SensorOutputs:
    """A phone's three topics: call it with any sample."""

    def __init__(self, component: Component[Any]) -> None:
        self._outputs: dict[type, Output[Any]] = {
            Motion: component.output("imu", Motion, "acceleration with gravity, and turn rate, in the phone's axes"),
            MagneticField: component.output("mag", MagneticField, "the magnetic field in the phone's axes"),
            Scan: component.output("wifi_scan", Scan, "the access points that the phone hears"),
        }

    def __call__(self, sample: Sample) -> None:
        self._outputs[type(sample)](replace(sample, frame=PHONE_FRAME) if isinstance(sample, Motion) else sample)
