"""The packets of a Pioneer's controller (P2OS, AROS and ARCOS), in both directions."""

import struct
from dataclasses import dataclass
from enum import IntEnum

HEADER = b"\xfa\xfb"
POSITION_WRAP = 0x8000
HEADING_TICKS = 4096
"""To a full turn."""
_POSITIVE, _NEGATIVE = 0x3B, 0x1B
_STOPPED, _MOVING = 0x32, 0x33
_STATUS = struct.Struct("<BHHhhhBHhHBB")
_SONAR = struct.Struct("<BH")
_MOTORS_FLAG, _EMERGENCY_FLAG = 0x01, 0x20
CONFIGURATION = 0x20
# Past the three strings of the model, and past the robot's name.
_CONFIGURATION_BEFORE_NAME, _CONFIGURATION_BEFORE_WATCHDOG = 11, 12


class Order(IntEnum):
    """Command numbers. Before a session is open, the first three are the handshake's SYNC0, SYNC1 and SYNC2."""

    PULSE = 0
    OPEN = 1
    CLOSE = 2
    ENABLE = 4
    SETA = 5
    SETO = 7
    VEL = 11
    CONFIG = 18
    RVEL = 21
    SETRA = 23
    SONAR = 28
    STOP = 29
    E_STOP = 55


def checksum(payload: bytes | bytearray) -> bytes:
    """The sum of the big-endian words, with a leftover byte XORed in."""
    total = sum(struct.unpack_from(f">{len(payload) // 2}H", payload)) & 0xFFFF
    return (total ^ (payload[-1] if len(payload) % 2 else 0)).to_bytes(2, "big")


def frame(payload: bytes) -> bytes:
    return HEADER + bytes([len(payload) + 2]) + payload + checksum(payload)


def order(number: int, argument: int | None = None) -> bytes:
    """A command's packet. An argument travels as its sign and its magnitude."""
    if argument is None:
        return frame(bytes([number]))
    return frame(struct.pack("<BBH", number, _NEGATIVE if argument < 0 else _POSITIVE, min(abs(argument), 0x7FFF)))


def argument_of(payload: bytes) -> int | None:
    if len(payload) < 4 or payload[1] not in (_POSITIVE, _NEGATIVE):
        return None
    return int.from_bytes(payload[2:4], "little") * (-1 if payload[1] == _NEGATIVE else 1)


class PacketReader:
    """Finds the packets in a stream that may be cut or garbled anywhere. It holds less than one packet's bytes."""

    def __init__(self) -> None:
        self.skipped = 0
        """Bytes that belonged to no sound packet."""
        self._held = b""

    def feed(self, data: bytes) -> list[bytes]:
        """The payloads that `data` completes."""
        stream, payloads = self._held + data, []
        position = used = 0
        unfinished = None
        while (start := stream.find(HEADER, position)) >= 0:
            position = start + 1
            if start + 2 >= len(stream) or (end := start + 3 + stream[start + 2]) > len(stream):
                # Its length may be garbled too, so a sound packet further on is not kept waiting.
                unfinished = start if unfinished is None else unfinished
            elif (payload := stream[start + 3 : end - 2]) and checksum(payload) == stream[end - 2 : end]:
                payloads.append(payload)
                self.skipped += start - used
                position = used = end
                unfinished = None
        if unfinished is None:
            unfinished = max(used, len(stream) - stream.endswith(HEADER[:1]))
        self.skipped += unfinished - used
        self._held = stream[unfinished:]
        return payloads


@dataclass(frozen=True, slots=True)
class StatusPacket:
    """The standard server information packet, in the controller's own units. Speeds are mm/s."""

    x: int
    y: int
    heading: int
    left_speed: int
    right_speed: int
    decivolts: int
    stalls_and_bumpers: int = 0
    motors_enabled: bool = True
    emergency_stop: bool = False
    sonar: tuple[tuple[int, int], ...] = ()
    """Index and range of each transducer that has fired since the last packet."""

    def encode(self) -> bytes:
        kind = _MOVING if self.left_speed or self.right_speed else _STOPPED
        motion = self.x % POSITION_WRAP, self.y % POSITION_WRAP, self.heading, self.left_speed, self.right_speed
        flags = _MOTORS_FLAG * self.motors_enabled + _EMERGENCY_FLAG * self.emergency_stop
        fixed = _STATUS.pack(
            kind, *motion, self.decivolts, self.stalls_and_bumpers, self.heading, flags, 0, len(self.sonar)
        )
        return frame(fixed + b"".join(_SONAR.pack(*reading) for reading in self.sonar))


def is_status(payload: bytes) -> bool:
    return payload[0] in (_STOPPED, _MOVING)


def parse_status(payload: bytes) -> StatusPacket | None:
    """None if the packet is shorter than it claims. What follows the sonar differs by firmware and is not read."""
    if len(payload) < _STATUS.size:
        return None
    _, x, y, heading, left, right, decivolts, switches, _, flags, _, count = _STATUS.unpack_from(payload)
    readings = payload[_STATUS.size :][: count * _SONAR.size]
    if len(readings) < count * _SONAR.size:
        return None
    motion = x % POSITION_WRAP, y % POSITION_WRAP, heading, left, right
    motors, emergency = bool(flags & _MOTORS_FLAG), bool(flags & _EMERGENCY_FLAG)
    return StatusPacket(*motion, decivolts, switches, motors, emergency, tuple(_SONAR.iter_unpack(readings)))


def identity_packet(name: str, subtype: str) -> bytes:
    """The answer to SYNC2."""
    return frame(bytes([Order.CLOSE]) + f"{name}\0Pioneer\0{subtype}\0".encode())


def parse_identity(payload: bytes) -> tuple[str, str] | None:
    """The robot's name and its subtype in lower case."""
    strings = payload[1:].decode("ascii", "replace").split("\0")
    return (strings[0], strings[2].strip().lower()) if len(strings) >= 3 else None


def configuration_packet(name: str, subtype: str, watchdog: float) -> bytes:
    """The answer to CONFIG as far as the watchdog's time (s), with all else zero."""
    model = f"Pioneer\0{subtype}\0\0".encode() + bytes(_CONFIGURATION_BEFORE_NAME)
    rest = f"{name}\0".encode() + bytes(_CONFIGURATION_BEFORE_WATCHDOG) + struct.pack("<H", round(watchdog * 1000))
    return frame(bytes([CONFIGURATION]) + model + rest)


def parse_watchdog(payload: bytes) -> float | None:
    """The watchdog's time in seconds, from the answer to CONFIG; 0 means that it is off."""
    after_model = payload[1:].split(b"\0", 3)[3:]
    after_name = b"".join(after_model)[_CONFIGURATION_BEFORE_NAME:].partition(b"\0")[2]
    field = after_name[_CONFIGURATION_BEFORE_WATCHDOG:][:2]
    return int.from_bytes(field, "little") / 1000 if len(field) == 2 else None
