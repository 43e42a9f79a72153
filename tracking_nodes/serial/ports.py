"""Serial ports and TCP sockets that may be unplugged at any moment."""

import errno
import ipaddress
import os
import select
import socket
import stat
import termios
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Protocol
from urllib.parse import urlsplit

import serial

from tracking_nodes.core.errors import InputError

_SOCKET = "socket://"
_RETRY_S = 0.25
_PACKET_GAP_S = 0.004
_MOST_BYTES = 8192
_PSEUDO_TERMINAL_MAJORS = range(136, 144)
_FAILURES = (OSError, ValueError, termios.error)


class Line(Protocol):
    """Bytes to and from a device. No call waits for the device or raises."""

    baud: int
    is_socket: bool
    openings: int
    """How often the line has been opened, so that its user notices a new connection."""
    problem: str
    """Why it is closed, with the remedy."""

    @property
    def is_open(self) -> bool: ...

    def set_baud(self, baud: int) -> None: ...

    def read(self) -> bytes: ...

    def write(self, *packets: bytes) -> None: ...

    def reconnect_socket(self) -> None:
        """Drop a TCP connection, which can die without a sign. A serial port stays open."""

    def close(self) -> None: ...


def check_address(address: str) -> None:
    """Refuse what can never be a port."""
    if "://" not in address:
        return
    with suppress(ValueError):
        parts = urlsplit(address)
        if address.startswith(_SOCKET) and parts.hostname and parts.port and not parts.query:
            return
    raise InputError(f"cannot use {address!r} as a port; write a device such as /dev/ttyUSB0, or socket://host:port")


def device_problem(address: str) -> str:
    """What keeps a device file from being opened, with the remedy; empty if nothing does, and for a socket."""
    if address.startswith(_SOCKET):
        return ""
    if not os.path.exists(address):
        return f"there is no port {address}; plug it in, or see 'tracking doctor' for the ports that exist"
    if not stat.S_ISCHR(os.stat(address).st_mode):
        return f"{address} is no serial port; see 'tracking doctor' for the ports that exist"
    if not os.access(address, os.R_OK | os.W_OK):
        return f"no permission for {address}; run 'sudo usermod -aG dialout $USER' and log in again"
    return ""


def is_real(address: str) -> bool:
    """Whether a device is behind it: not so behind a pseudo-terminal or a socket on this computer."""
    if address.startswith(_SOCKET):
        host = urlsplit(address).hostname or ""
        with suppress(ValueError):
            return not ipaddress.ip_address(host).is_loopback
        return host != "localhost"
    return os.path.exists(address) and os.major(os.stat(address).st_rdev) not in _PSEUDO_TERMINAL_MAJORS


class Port:
    """A `Line` on pyserial. Opening and closing can block, so they happen in `wait_for_bytes`, on another thread."""

    def __init__(self, address: str, baud: int, xonxoff: bool = False) -> None:
        self.address, self.baud, self._xonxoff = address, baud, xonxoff
        self.is_socket = address.startswith(_SOCKET)
        self.openings = 0
        self.problem = ""
        self._serial: serial.Serial | None = None
        self._descriptor: int | None = None
        self._next_try = 0.0

    @property
    def is_open(self) -> bool:
        return self._descriptor is not None

    def set_baud(self, baud: int) -> None:
        self.baud = baud
        if self.is_open and self._serial is not None:
            try:
                self._serial.baudrate = baud
            except _FAILURES as error:
                self._fail(error)

    def read(self) -> bytes:
        descriptor = self._descriptor
        try:
            if descriptor is None or not select.select([descriptor], [], [], 0)[0]:
                return b""
            if data := os.read(descriptor, _MOST_BYTES):
                return data
            self._fail("the other end is gone")
        except BlockingIOError:
            pass
        except OSError as error:
            self._fail(error)
        return b""

    def write(self, *packets: bytes) -> None:
        """A full buffer counts as a broken line: what it holds would arrive too late to be true."""
        for index, packet in enumerate(packets):
            if (descriptor := self._descriptor) is None:
                return
            if index:
                time.sleep(_PACKET_GAP_S)
            try:
                os.write(descriptor, packet)
            except OSError as error:
                with suppress(*_FAILURES):
                    termios.tcflush(descriptor, termios.TCOFLUSH)
                self._fail(error)

    def reconnect_socket(self) -> None:
        if self.is_socket:
            self._descriptor = None

    def close(self) -> None:
        """For good."""
        self._next_try = float("inf")
        self._release()

    def maintain(self) -> int | None:
        """Open the port if it is closed and a try is due. Returns its file descriptor, if it is open."""
        if not self.is_open and time.monotonic() >= self._next_try:
            self._next_try = time.monotonic() + _RETRY_S
            self._release()
            try:
                self._open()
            except _FAILURES as error:
                busy = getattr(error, "errno", None) in (errno.EAGAIN, errno.EBUSY)
                cause = "another program has it; end that one" if busy else f"{error.__context__ or error}; check it"
                self.problem = device_problem(self.address) or f"cannot open {self.address}: {cause}"
        return self._descriptor

    def _open(self) -> None:
        opened = serial.serial_for_url(self.address, self.baud, timeout=0, xonxoff=self._xonxoff, exclusive=True)
        self._serial = opened
        if self.is_socket:
            with socket.socket(fileno=os.dup(opened.fileno())) as connection:
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        os.set_blocking(opened.fileno(), False)
        self.openings, self.problem = self.openings + 1, ""
        self._descriptor = opened.fileno()

    def _release(self) -> None:
        opened, self._serial, self._descriptor = self._serial, None, None
        if opened is not None:
            with suppress(*_FAILURES):
                opened.close()

    def _fail(self, cause: object) -> None:
        self._descriptor, self.problem = None, f"lost {self.address} ({cause}); check the cable"


def wait_for_bytes(ports: Sequence[Port], timeout: float) -> None:
    """Open the ports that are closed, then wait up to `timeout` seconds for one to have something to read."""
    descriptors = [descriptor for port in ports if (descriptor := port.maintain()) is not None]
    with suppress(OSError):  # closed meanwhile
        select.select(descriptors, [], [], timeout)
