"""Simulated ranges from anchors on a robot to the tags of its target."""

from dataclasses import dataclass
from pathlib import Path

from tracking_nodes.core.component import Component
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import drive
from tracking_nodes.core.obstacles import RoomSettings
from tracking_nodes.core.records import Odometry, Ranges
from tracking_nodes.core.settings import setting
from tracking_nodes.files.occupancy_maps import KnownRoom
from tracking_nodes.files.tables import read_positions
from tracking_nodes.localization.simulation.carried_uwb import CarriedUwb, CarriedUwbSettings
from tracking_nodes.localization.simulation.uwb import Rounds, UwbTags

_OLDEST_TRUTH_S = 0.5


@dataclass(frozen=True)
class TagSimulatorSettings(CarriedUwbSettings, RoomSettings):
    beacons: str = setting("", "", "where the anchors sit on the robot, a CSV file", path=True)
    tags: str = setting("", "", "where the tags sit on the target, a CSV file", path=True)
    tag_silences: tuple[float, ...] = setting((), "s", "the start and the end of each time in which no tag answers")

    def check(self) -> None:
        super().check()
        if len(self.tag_silences) % 2:
            raise InputError("tag_silences needs an end for each start, such as 20,30")


class TagSimulator(Component[TagSimulatorSettings]):
    """One robot's ranges to its target, from the true poses of both."""

    defaults = TagSimulatorSettings()

    def __init__(self, settings: TagSimulatorSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self._known = KnownRoom(self, lambda room: self._model.set_room(room))
        self._target: Odometry | None = None
        self._rounds = Rounds()
        self._began: float | None = None
        self._ranges = self.output("ranges", Ranges, "as a UWB driver gives them")
        self.input("target_truth", Odometry, "the target's true pose", self._on_target)
        self.input("truth", Odometry, "the robot's true pose", self._on_truth)

    def start(self) -> None:
        settings = self.settings
        if not settings.beacons:
            raise InputError("simulated ranges need the anchors' places on the robot; give them with beacons:=FILE")
        tags = read_positions(Path(settings.tags), "tag") if settings.tags else {"": (0.0, 0.0, 0.0)}
        anchors = read_positions(Path(settings.beacons), "beacon")
        self._model = CarriedUwb(settings, anchors, self._known.room, self.random(settings.seed))
        self._tags = UwbTags(self._model, self.namespace, tags)

    def _on_target(self, truth: Odometry) -> None:
        self._target = truth

    def _on_truth(self, truth: Odometry) -> None:
        self._began = truth.time if self._began is None else self._began
        target, silences = self._target, self.settings.tag_silences
        if target is None or abs(age := truth.time - target.time) > _OLDEST_TRUTH_S:
            return
        silent = any(
            start <= truth.time - self._began < end for start, end in zip(silences[::2], silences[1::2], strict=True)
        )
        if self._rounds.is_due(truth.time, self.settings.range_period) and not silent:
            self._model.carry_to(truth.pose)
            if ranges := self._tags.measure(drive(target.pose, target.v * age, target.w * age)):
                self._ranges(Ranges(truth.time, tuple(ranges)))
