"""Devices of a test's own, on threads."""

import socket
import threading
import time
from contextlib import suppress

import numpy as np

from tracking_nodes.robot.pioneer.packets import PacketReader, argument_of
from tracking_nodes.robot.simulation.drive import DifferentialDrive
from tracking_nodes.robot.simulation.pioneer_firmware import FirmwareSettings, PioneerFirmware
from tracking_nodes.serial.terminal import PseudoTerminal


class Repeating:
    """As a context, calls `step` every `period` seconds."""

    def __init__(self, step, period):
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._repeat, args=(step, period))

    def _repeat(self, step, period):
        while not self._done.wait(period):
            step()

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._done.set()
        self._thread.join()


class Server:
    """Like a `PseudoTerminal`, on a loopback port."""

    def __init__(self):
        self._listener, self._connection = socket.create_server(("127.0.0.1", 0)), None
        self._listener.setblocking(False)
        self.address = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"

    def read(self):
        with suppress(BlockingIOError):
            self._connection = self._listener.accept()[0]
        with suppress(OSError):
            return self._connection.recv(4096, socket.MSG_DONTWAIT) if self._connection else b""
        return b""

    def write(self, data):
        with suppress(OSError):
            self._connection and self._connection.sendall(data)

    def unplug(self):
        self._connection = None

    def plug(self):
        pass


class Pioneer(Repeating):
    """The emulated firmware on a pseudo-terminal at `link`, or else on TCP. `heard` lists (command, argument)."""

    def __init__(self, link=None):
        super().__init__(self._step, 0.01)
        self.line = PseudoTerminal(str(link)) if link else Server()
        self.port = str(link) if link else self.line.address
        self.heard, self.lock, self.last_driven = [], threading.Lock(), 0.0
        self._drive = DifferentialDrive(FirmwareSettings(), (0, 0, 0), np.random.default_rng(0))
        self._firmware = PioneerFirmware(FirmwareSettings(), self._drive)
        self._reader, self._reported = PacketReader(), 0.0

    @property
    def setpoint(self):
        return self._firmware.setpoint(time.monotonic())

    def _step(self):
        with self.lock:
            data, now = self.line.read(), time.monotonic()
            self.heard += [(payload[0], argument_of(payload)) for payload in self._reader.feed(data)]
            self.line.write(self._firmware.receive(data, now))
            if any(self.setpoint):
                self.last_driven = time.time()
            if now - self._reported >= 0.1:
                self._reported = now
                self._drive.step(*self.setpoint, 0.1)
                self.line.write(self._firmware.report())

    def __exit__(self, *_):
        super().__exit__()
        self._step()
        self.line.unplug()
