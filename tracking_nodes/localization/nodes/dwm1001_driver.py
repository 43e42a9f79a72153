"""Reads a robot's DWM1001 tags."""

from tracking_nodes.localization.nodes._listeners import Decoder, ListenerDriver, ListenerSettings
from tracking_nodes.localization.radios.dwm1001 import WAKE_UP, Dwm1001Reader
from tracking_nodes.serial.ports import Port

_PATIENCE_S = 1.5


class Dwm1001Driver(ListenerDriver[ListenerSettings]):
    """UWB ranges on the same topic as Cricket's, stamped on arrival. A silent tag is asked to report."""

    defaults = ListenerSettings()

    def __init__(self, settings: ListenerSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self._calls = 0
        self.every(_PATIENCE_S, self._wake_silent_tags)

    def connect(self, port: Port) -> Decoder:
        reader = Dwm1001Reader(self.health)
        return lambda data, arrival: [(arrival, reading) for reading in reader.feed(data)]

    def _wake_silent_tags(self) -> None:
        # Only silent ones, since the same command switches the reports off again.
        silent = [each for each in self.listeners if each.silence > _PATIENCE_S * 0.9]
        for listener in silent:
            listener.port.write(WAKE_UP[self._calls % len(WAKE_UP)])
        self._calls = self._calls + 1 if silent else 0
