"""Keeps the nodes of a first launch from all compiling the same kernels at once."""

import errno
import socket
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

_TIMEOUT_S = 120.0


@contextmanager
def taking_turns(kernels: str) -> Iterator[None]:
    """One process at a time warms up these kernels; the others then find them in numba's cache."""
    deadline = time.monotonic() + _TIMEOUT_S
    # A socket's name is freed however its owner ends, and leaves no file behind.
    with socket.socket(socket.AF_UNIX) as turn:
        while time.monotonic() < deadline:
            try:
                turn.bind(f"\0tracking_nodes-compiling-{kernels}-{zlib.crc32(__file__.encode())}")
                break
            except OSError as error:
                if error.errno != errno.EADDRINUSE:
                    break
                time.sleep(0.05)
        yield
