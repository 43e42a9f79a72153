"""Reads a robot's Cricket listeners."""

from dataclasses import dataclass

from tracking_nodes.core.clocks import DeviceClock
from tracking_nodes.core.settings import setting
from tracking_nodes.localization.nodes._listeners import Decoder, ListenerDriver, ListenerSettings
from tracking_nodes.localization.radios.cricket import CLOCK_STEP, CricketLineSettings, CricketReader
from tracking_nodes.localization.radios.text_lines import Reading
from tracking_nodes.localization.simulation.cricket import REACH_M, CricketSettings
from tracking_nodes.serial.ports import Port


@dataclass(frozen=True)
class CricketDriverSettings(ListenerSettings, CricketLineSettings):
    xonxoff: bool = setting(False, "", "software flow control on the tags' ports")
    greeting: str = setting("", "", "a line to send on connecting, such as `r` for cricketd")


class CricketDriver(ListenerDriver[CricketDriverSettings]):
    """Ranges from flight time and temperature, stamped by each tag's clock. Tags may be replugged."""

    defaults = CricketDriverSettings()
    ultrasonic, reach, cone = True, REACH_M, CricketSettings().cone

    def make_port(self, address: str) -> Port:
        return Port(address, self.settings.listener_baud, self.settings.xonxoff)

    def connect(self, port: Port) -> Decoder:
        if self.settings.greeting:
            port.write(f"{self.settings.greeting}\n".encode())
        reader = CricketReader(self.settings, self.health)
        clock = DeviceClock(CLOCK_STEP / self.settings.clock_rate, self.health)

        def decode(data: bytes, arrival: float) -> list[tuple[float, Reading]]:
            reader.settings = self.settings
            return [(clock.stamp(reading.device_time, arrival), reading) for reading in reader.feed(data)]

        return decode
