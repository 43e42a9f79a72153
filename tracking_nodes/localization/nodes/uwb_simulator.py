"""Simulated UWB tags."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

from tracking_nodes.core.component import Component
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.obstacles import RoomSettings
from tracking_nodes.core.records import Odometry, Ranges
from tracking_nodes.core.settings import setting
from tracking_nodes.core.tdoa import TDOA_TOPIC, RangeDifferences
from tracking_nodes.files.occupancy_maps import KnownRoom
from tracking_nodes.files.tables import read_positions
from tracking_nodes.localization.simulation.uwb import Rounds, UwbModel, UwbSettings, UwbTags, as_differences


@dataclass(frozen=True)
class UwbSimulatorSettings(UwbSettings, RoomSettings):
    beacons: str = setting("", "", "the beacon map, a CSV file", path=True)
    tags: str = setting("", "", "where the tags sit, a CSV file; without it, one at the centre", path=True)
    other_robots: tuple[str, ...] = setting((), "", "the robots whose bodies can block a range")
    tdoa: bool = setting(False, "", "give differences of the ranges; `ranging:=tdoa` sets it")


class UwbSimulator(Component[UwbSimulatorSettings]):
    """One robot's ranges from its true pose, with errors of place, antenna delays, and paths that are blocked."""

    defaults = UwbSimulatorSettings()

    def __init__(self, settings: UwbSimulatorSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self._known = KnownRoom(self, lambda room: self._model.set_room(room))
        self._others: dict[str, tuple[float, float]] = {}
        self._rounds = Rounds()
        self._ranges = self.output("ranges", Ranges, "as a UWB driver gives them")
        self._differences = self.output(TDOA_TOPIC, RangeDifferences, "in their place, with `tdoa`")
        self.input("truth", Odometry, "the true pose in the map frame", self._on_truth)
        for robot in settings.other_robots:
            self.input(f"/{robot}/truth", Odometry, "another robot's", partial(self._on_other, robot), expected=False)

    def start(self) -> None:
        settings = self.settings
        if not settings.beacons:
            raise InputError("simulated ranges need a beacon map; give one with beacons:=FILE")
        anchors = read_positions(Path(settings.beacons), "beacon")
        tags = read_positions(Path(settings.tags), "tag") if settings.tags else {"": (0.0, 0.0, 0.0)}
        self._model = UwbModel(settings, anchors, self._known.room, self.random(settings.seed))
        self._tags = UwbTags(self._model, self.namespace, tags)

    def _on_other(self, robot: str, truth: Odometry) -> None:
        self._others[robot] = truth.x, truth.y

    def _on_truth(self, truth: Odometry) -> None:
        if self._rounds.is_due(truth.time, self.settings.range_period):
            ranges = self._tags.measure(truth.pose, list(self._others.values()))
            if self.settings.tdoa and (differences := as_differences(ranges)):
                self._differences(RangeDifferences(truth.time, differences))
            elif ranges and not self.settings.tdoa:
                self._ranges(Ranges(truth.time, tuple(ranges)))
