"""A serial cable in memory, for runs that must be deterministic."""

from collections.abc import Callable


class CableEnd:
    """Serves as a driver's `Line` and as an emulator's terminal. What it writes passes through `fault`."""

    problem = ""
    openings = 1
    is_open = True
    is_socket = False

    def __init__(self) -> None:
        self.baud = 0
        self.other = self
        self.fault: Callable[[bytes], bytes] = bytes
        self._received = b""

    def set_baud(self, baud: int) -> None:
        self.baud = baud

    def has_baud(self, baud: int) -> bool:
        return self.other.baud == baud

    def read(self) -> bytes:
        data, self._received = self._received, b""
        return data

    def write(self, *packets: bytes) -> None:
        self.other._received += self.fault(b"".join(packets))

    def plug(self) -> None:
        self.fault = self.other.fault = bytes

    def unplug(self) -> None:
        """Neither end is told, as when the plug comes out at the robot."""
        self.fault = self.other.fault = lambda data: b""

    def reconnect_socket(self) -> None:
        """It is no socket."""

    def close(self) -> None:
        """It holds nothing of the system's."""


def cable() -> tuple[CableEnd, CableEnd]:
    first, second = CableEnd(), CableEnd()
    first.other, second.other = second, first
    return first, second
