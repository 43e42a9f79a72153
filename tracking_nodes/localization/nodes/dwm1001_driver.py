"""Reads a robot's DWM1001 tags."""

from tracking_nodes.localization.nodes._listeners import Decoder, ListenerDriver, ListenerSettings
from tracking_nodes.localization.radios.dwm1001 import CHECK_S, Dwm1001Reader, TagWaker
from tracking_nodes.localization.radios.text_lines import Reading
from tracking_nodes.serial.ports import Port


class Dwm1001Driver(ListenerDriver[ListenerSettings]):
    """UWB ranges on the same topic as Cricket's, stamped on arrival. A silent tag is asked to report."""

    defaults = ListenerSettings()

    def __init__(self, settings: ListenerSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self._wakers: dict[Port, TagWaker] = {}
        self.every(CHECK_S, self._wake_silent_tags)

    def connect(self, port: Port) -> Decoder:
        reader = Dwm1001Reader(self.health)
        waker = self._wakers[port] = TagWaker()

        def decode(data: bytes, arrival: float) -> list[tuple[float, Reading]]:
            readings = reader.feed(data)
            # A tag that is out of the anchors' reach reports too, with no ranges.
            waker.hear(data, bool(readings) or b"DIST," in data)
            return [(arrival, reading) for reading in readings]

        return decode

    def _wake_silent_tags(self) -> None:
        for port, waker in self._wakers.items():
            if keys := waker.check():
                port.write(keys)
