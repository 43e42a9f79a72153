"""Steps from a phone's motion sensors."""

from dataclasses import dataclass

from tracking_nodes.core.component import Component
from tracking_nodes.phone.dead_reckoning import Calibration, DeadReckoner
from tracking_nodes.phone.messages import MagneticField, Motion, Step
from tracking_nodes.phone.nodes._phone import AreaSettings, load_area
from tracking_nodes.phone.settings import ReckoningSettings


@dataclass(frozen=True)
class DeadReckoningSettings(AreaSettings, ReckoningSettings):
    """The map, if there is one, gives the calibration."""


class DeadReckoning(Component[DeadReckoningSettings]):
    """Publishes each step with its length and heading."""

    defaults = DeadReckoningSettings()

    def __init__(self, settings: DeadReckoningSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self._steps = self.output("steps", Step, "each step, and once a second that the person stands")
        self.input("imu", Motion, "acceleration with gravity, and turn rate", self._on_motion)
        self.input("mag", MagneticField, "the magnetic field", self._on_field, expected=False)

    def start(self) -> None:
        has_map = self.settings.radio_map or self.settings.simulated_room
        calibration = load_area(self.settings).calibration if has_map else Calibration()
        self._reckoner = DeadReckoner(self.settings, calibration, self.health)

    def _on_field(self, field: MagneticField) -> None:
        self._reckoner.on_field(field)

    def _on_motion(self, motion: Motion) -> None:
        if step := self._reckoner.on_motion(motion):
            self._steps(step)
