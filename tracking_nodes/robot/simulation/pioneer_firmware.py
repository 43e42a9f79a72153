"""A Pioneer's controller, byte for byte, on a simulated drive."""

import math
from dataclasses import dataclass

from tracking_nodes.core.geometry import between
from tracking_nodes.core.settings import setting
from tracking_nodes.robot.pioneer import packets
from tracking_nodes.robot.pioneer.models import MODELS
from tracking_nodes.robot.pioneer.packets import Order, StatusPacket
from tracking_nodes.robot.simulation.drive import DifferentialDrive, DriveSettings

_NAME = "emulator"
_SYNCED, _OPEN = 3, 4
_DECIVOLTS = 126
_STALLS, _FRONT_BUMPER, _REAR_BUMPER = 0x0101, 0x0800, 0x0008


@dataclass(frozen=True)
class FirmwareSettings(DriveSettings):
    emulated_model: str = setting("p3dx-sh", "", "the subtype, which decides the units", choices=MODELS)
    emulated_baud: int = setting(9600, "1/s", "at any other rate the controller is deaf", low=300)
    firmware_watchdog: float = setting(2.0, "s", "this long without a packet halts the robot", low=0, high=5)


class PioneerFirmware:
    """Motors start disabled. The watchdog halts the robot, and any later packet resumes the old motion."""

    def __init__(self, settings: FirmwareSettings, drive: DifferentialDrive) -> None:
        self._settings, self.drive = settings, drive
        self._model = MODELS[settings.emulated_model]
        self._reader = packets.PacketReader()
        self._state = 0
        self.motors = self._sonar = False
        self._speed = self._turn_rate = 0
        self._last_packet = -math.inf
        self._origin = drive.odometry

    def setpoint(self, now: float) -> tuple[float, float]:
        """The speed (m/s) and turn rate (rad/s) that the wheels are steered towards."""
        if not self.motors or 0 < self._settings.firmware_watchdog < now - self._last_packet:
            return 0.0, 0.0
        return self._speed / 1000, math.radians(self._turn_rate)

    def receive(self, data: bytes, now: float) -> bytes:
        """Take the host's bytes and return the answer."""
        answer = b""
        for payload in self._reader.feed(data):
            self._last_packet = now
            answer += self._synchronize(payload[0]) if self._state < _SYNCED else self._obey(payload)
        return answer

    def report(self) -> bytes:
        """The status packet, due every 100 ms; nothing unless a session is open."""
        if self._state != _OPEN:
            return b""
        x, y, yaw = between(self._origin, self.drive.odometry)
        spread = self.drive.w * self._model.body.track / 2
        counts = x / self._model.position_unit, y / self._model.position_unit, yaw / math.tau * packets.HEADING_TICKS
        x, y, heading, left, right = map(round, (*counts, (self.drive.v - spread) * 1e3, (self.drive.v + spread) * 1e3))
        around, unit = self.drive.surroundings, self._model.sonar_unit
        sonar = (
            tuple((index, round(reach / unit)) for index, reach in around.pings(self.drive.pose)) if self._sonar else ()
        )
        front, rear = around.bumpers(self.drive.pose)
        switches = _STALLS * self.drive.stalled + _FRONT_BUMPER * front + _REAR_BUMPER * rear
        return StatusPacket(x, y, heading, left, right, _DECIVOLTS, switches, self.motors, sonar=sonar).encode()

    def _synchronize(self, number: int) -> bytes:
        if number not in (0, self._state):
            self._state = 0
            return b""
        self._state = number + 1
        if self._state == _SYNCED:
            return packets.identity_packet(_NAME, self._settings.emulated_model)
        return packets.order(number)

    def _obey(self, payload: bytes) -> bytes:
        number, argument = payload[0], packets.argument_of(payload) or 0
        if number == Order.CLOSE:
            self._state = self._speed = self._turn_rate = 0
            self.motors = False
        elif number == Order.OPEN and self._state != _OPEN:
            self._state, self._sonar, self._origin = _OPEN, True, self.drive.odometry
        elif self._state != _OPEN:
            pass
        elif number in (Order.STOP, Order.E_STOP):
            self._speed = self._turn_rate = 0
        elif number == Order.VEL:
            self._speed = argument
        elif number == Order.RVEL:
            self._turn_rate = argument
        elif number == Order.ENABLE:
            self.motors = bool(argument)
        elif number == Order.SONAR:
            self._sonar = bool(argument)
        elif number == Order.SETO:
            self._origin = self.drive.odometry
        elif number == Order.CONFIG:
            return packets.configuration_packet(_NAME, self._settings.emulated_model, self._settings.firmware_watchdog)
        return b""
