"""The device's end of a serial cable."""

import os
import select
import termios
import tty
from contextlib import suppress
from pathlib import Path

from tracking_nodes.core.errors import InputError


class PseudoTerminal:
    """A pseudo-terminal that a driver opens through the symbolic link `link`. Unplugged, it vanishes."""

    def __init__(self, link: str) -> None:
        self._link = Path(link)
        self._ends: tuple[int, ...] = ()
        if not link or (self._link.exists() and not self._link.is_symlink()) or not self._link.parent.is_dir():
            raise InputError(f"cannot make the emulated port {link!r}; name a new file in a folder that exists")
        self.plug()

    def plug(self) -> None:
        if not self._ends:
            # Holding the driver's end open too keeps ours readable while no driver is there.
            self._ends = os.openpty()
            tty.setraw(self._ends[1])
            os.set_blocking(self._ends[0], False)
            self._link.unlink(missing_ok=True)
            self._link.symlink_to(os.ttyname(self._ends[1]))

    def unplug(self) -> None:
        ends, self._ends = self._ends, ()
        if ends:
            self._link.unlink(missing_ok=True)
        for end in ends:
            os.close(end)

    def has_baud(self, baud: int) -> bool:
        """Whether the driver has set its end to this rate."""
        return bool(self._ends) and termios.tcgetattr(self._ends[1])[tty.OSPEED] == getattr(termios, f"B{baud}", None)

    def wait(self, timeout: float) -> None:
        with suppress(OSError):  # unplugged meanwhile
            select.select(self._ends[:1], [], [], timeout)

    def read(self) -> bytes:
        with suppress(BlockingIOError):
            return os.read(self._ends[0], 4096) if self._ends else b""
        return b""

    def write(self, data: bytes) -> None:
        """As on a wire, what nobody reads is lost."""
        if self._ends and data:
            with suppress(BlockingIOError):
                os.write(self._ends[0], data)
