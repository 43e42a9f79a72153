"""Cricket listeners on pseudo-terminals."""

from dataclasses import dataclass

from tracking_nodes.core.component import Component
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.records import Odometry
from tracking_nodes.core.settings import setting
from tracking_nodes.files.occupancy_maps import listen_for_map
from tracking_nodes.localization.nodes.cricket_simulator import CricketSimulatorSettings, cricket_model
from tracking_nodes.localization.simulation.cricket_firmware import CricketFirmware
from tracking_nodes.serial.terminal import PseudoTerminal
from tracking_nodes.serial.unplugging import offer_unplugging


@dataclass(frozen=True)
class CricketEmulatorSettings(CricketSimulatorSettings):
    links: tuple[str, ...] = setting((), "", "the symbolic link to make for each row of `tags`", path=True)
    emulated_temperature: float = setting(20.0, "°C", "of the emulated air", low=-40, high=60)
    garble_rate: float = setting(0.02, "", "share of lines that are cut or garbled", low=0, high=1)


class CricketEmulator(Component[CricketEmulatorSettings]):
    """The simulator's ranges as the lines that a tag sends."""

    defaults = CricketEmulatorSettings()

    def __init__(self, settings: CricketEmulatorSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self._terminals: list[PseudoTerminal] = []
        self._listeners: dict[str, tuple[CricketFirmware, PseudoTerminal]] = {}
        self.input("truth", Odometry, "the true pose in the map frame", self._on_truth)
        listen_for_map(self, lambda occupancy: self._model.set_map(occupancy))
        offer_unplugging(self, "cricket", self._terminals)

    def start(self) -> None:
        settings = self.settings
        self._model = cricket_model(settings, self.random(settings.seed))
        if len(settings.links) != len(self._model.listeners):
            raise InputError(f"links names {len(settings.links)} ports; give one for each listener of tags")
        for tag, link in zip(self._model.listeners, settings.links, strict=True):
            random = self.random(settings.seed, f"listener {tag}")
            self._terminals.append(PseudoTerminal(link))
            firmware = CricketFirmware(settings.emulated_temperature, settings.garble_rate, random)
            self._listeners[tag] = firmware, self._terminals[-1]

    def stop(self) -> None:
        for terminal in self._terminals:
            terminal.unplug()

    def _on_truth(self, truth: Odometry) -> None:
        ranges = self._model.measure(truth.time, truth.pose)
        for tag, (firmware, terminal) in self._listeners.items():
            heard = (each for each in ranges if each.tag == tag)
            terminal.write(b"".join(firmware.report(each.beacon, each.range, truth.time) for each in heard))
