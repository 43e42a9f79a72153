"""What the drivers of ranging devices share: one port for each listener, and the beacon map's names."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import ClassVar, TypeVar

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.records import Range, Ranges
from tracking_nodes.core.settings import setting
from tracking_nodes.files.names import resolve_name
from tracking_nodes.files.tables import read_positions
from tracking_nodes.localization.radios.cricket import canonical_serial
from tracking_nodes.localization.radios.text_lines import Reading
from tracking_nodes.localization.settings import is_on_robot
from tracking_nodes.serial.component import TICK_S, PortSettings, SerialComponent
from tracking_nodes.serial.ports import Port, check_address, wait_for_bytes

_SILENCE_S = 10.0


@dataclass(frozen=True)
class ListenerSettings(PortSettings):
    listener_ports: tuple[str, ...] = setting((), "", "a serial port or socket://host:port for each row of `tags`")
    listener_baud: int = setting(115200, "1/s", "of those ports", low=300, high=4_000_000)
    beacons: str = setting("", "", "the beacon map, a CSV file", path=True)
    tags: str = setting("", "", "where the tags sit, a CSV file; without it, one at the centre", path=True)
    beacons_frame: str = setting(
        "", "", "a robot's frame, if its radios are the `beacons`: each row of those then has a port, and hears `tags`"
    )

    @property
    def carries_beacons(self) -> bool:
        return is_on_robot(self.beacons_frame)

    def check(self) -> None:
        for address in self.listener_ports:
            check_address(address)

    def tag_names(self) -> list[str]:
        """Of the radios that have ports."""
        if self.carries_beacons and self.beacons:
            return list(read_positions(Path(self.beacons), "beacon"))
        return list(read_positions(Path(self.tags), "tag")) if self.tags else [""]

    def tagged_ports(self) -> dict[str, str]:
        """Each listener's port, by its tag."""
        tags = self.tag_names()
        if len(tags) != len(self.listener_ports):
            name, file = ("beacons", self.beacons) if self.carries_beacons else ("tags", self.tags)
            listed = f"{Path(file).name} lists {', '.join(tags)}" if file else "one listener is assumed"
            example = ",".join(f"/dev/ttyUSB{number + 1}" for number in range(len(tags)))
            raise InputError(
                f"listener_ports names {len(self.listener_ports)}, but {listed}; "
                f"give a port for each, as listener_ports:={example}, or other listeners with {name}:=FILE"
            )
        return dict(zip(tags, self.listener_ports, strict=True))

    def required_ports(self, robot: str) -> list[str]:
        try:
            return list(self.tagged_ports().values())
        except InputError as problem:
            raise InputError(f"{robot}: {problem}") from None


S = TypeVar("S", bound=ListenerSettings)
Decoder = Callable[[bytes, float], list[tuple[float, Reading]]]
"""From bytes and their time of arrival to readings with their stamps."""


@dataclass
class Listener:
    tag: str
    port: Port
    decode: Decoder
    opening: int = 0
    silence: float = 0.0
    """Seconds since its last range."""


class ListenerDriver(SerialComponent[S]):
    """A subclass in a file `DEVICE_driver.py` beside this one is the whole of `ranging:=DEVICE`."""

    ultrasonic: ClassVar[bool] = False
    """Whether the robot's sonar would disturb it."""
    reach: ClassVar[float] = 30.0
    """Metres to the farthest beacon that it hears."""
    cone: ClassVar[float | None] = None
    """If it hears only beacons overhead: how far from the vertical, in radians."""

    def __init__(self, settings: S, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self._ranges = self.output("ranges", Ranges, "from all tags, under the beacon map's names")
        self.listeners: list[Listener] = []
        self._map_names: dict[str, str] = {}
        self._unknown_names: deque[str] = deque(maxlen=200)

    def make_port(self, address: str) -> Port:
        return Port(address, self.settings.listener_baud)

    def connect(self, port: Port) -> Decoder:
        """Begin with a port that has just been opened."""
        raise NotImplementedError

    def start(self) -> None:
        settings = self.settings
        what, file = ("tag", settings.tags) if settings.carries_beacons else ("beacon", settings.beacons)
        if file:
            names = read_positions(Path(file), what)
            self._map_names = {canonical_serial(name) or name: name for name in names}
        for tag, address in self.settings.tagged_ports().items():
            self.listeners.append(Listener(tag, self.make_port(address), lambda *_: []))
        self.wait = partial(wait_for_bytes, [listener.port for listener in self.listeners])

    def stop(self) -> None:
        super().stop()
        for listener in self.listeners:
            listener.port.close()

    def on_bytes(self) -> None:
        for listener in self.listeners:
            if not listener.port.is_open:
                continue
            if listener.opening != listener.port.openings:
                self.health.count("reconnections", listener.opening > 0)
                listener.opening, listener.decode = listener.port.openings, self.connect(listener.port)
            data = listener.port.read()
            for stamp, readings in groupby(listener.decode(data, self.now) if data else [], lambda pair: pair[0]):
                listener.silence = 0.0
                named = [(self._beacon(each.names), each.range) for _, each in readings]
                ranges = tuple(Range(name, distance, listener.tag) for name, distance in named if name)
                if self.settings.carries_beacons:
                    ranges = tuple(Range(each.tag, each.range, each.beacon) for each in ranges)
                if ranges:
                    self._ranges(Ranges(stamp, ranges))

    def tick(self) -> None:
        for listener in self.listeners:
            port = listener.port
            listener.silence += TICK_S
            if port.problem:
                self.health.warn(port.address, f"{port.problem}. Trying again")
            elif listener.silence > _SILENCE_S:
                message = f"no range on {port.address} for {_SILENCE_S:g} s; check the listener's and beacons' power"
                self.health.warn(port.address, message)
            else:
                self.health.clear(port.address)

    def _beacon(self, names: tuple[str, ...]) -> str:
        """The map's spelling of whichever name it has; an unknown beacon keeps its own, for a survey.

        Empty for a name that the map lacks and that was never heard before: most likely it is garbled.
        """
        for name in reversed(names):
            if (known := resolve_name(name, self._map_names)) in self._map_names:
                return self._map_names[known]
        if not self._map_names or names[0] in self._unknown_names:
            return names[0]
        self._unknown_names.append(names[0])
        self.health.count("unknown names")
        return ""
