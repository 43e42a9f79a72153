"""UWB between anchors that one robot carries and tags that something else does."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tracking_nodes.core.geometry import Pose, rotated
from tracking_nodes.core.room import Room
from tracking_nodes.core.settings import setting
from tracking_nodes.localization.simulation.uwb import UwbModel, UwbSettings


@dataclass(frozen=True)
class CarriedUwbSettings(UwbSettings):
    """The anchors' delays differ as in the `murp` logs, and what they share was measured with a tape."""

    range_period: float = setting(0.1, "s", "between two rounds of ranges", low=0.1, high=600)
    common_delay_sigma: float = setting(0.05, "m", "spread of the antenna delay that all radios share", low=0, high=10)
    antenna_delay_sigma: float = setting(0.03, "m", "spread of each anchor's and each tag's own", low=0, high=10)


class CarriedUwb(UwbModel):
    """The error of place is one field over both ends of a path, so anchors that are close share part of it."""

    def __init__(
        self, settings: UwbSettings, mounts: Mapping[str, Sequence[float]], room: Room, random: np.random.Generator
    ) -> None:
        super().__init__(settings, mounts, room, random)
        self._mounts, self._shared_phases = self.anchors.copy(), self._phases[0].copy()
        self._waves[:] = self._waves[0]
        self._anchor_waves = self._draws("carried").normal(0, 1 / settings.place_length, self._waves[0].shape)

    def carry_to(self, pose: Pose) -> None:
        flat = rotated(self._mounts, pose[2]) + pose[:2]
        self.move_anchors(np.column_stack([flat, self._mounts[:, 2]]))
        self._phases = self._shared_phases + np.moveaxis(self._anchor_waves @ flat.T, -1, 0)
