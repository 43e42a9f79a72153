"""Ends a process whose nodes have stopped, promptly and with its own exit code."""

import ctypes
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from rclpy.node import Node

_LEAVING_TIMEOUT_S = 0.8
_CLOCK_MONOTONIC, _SIGEV_THREAD = 1, 2


class _SigEvent(ctypes.Structure):
    """Linux's `struct sigevent`, which is 64 bytes long."""

    _fields_ = (
        ("value", ctypes.c_long),
        ("signal", ctypes.c_int),
        ("notify", ctypes.c_int),
        ("function", ctypes.c_void_p),
        ("rest", ctypes.c_char * 48),
    )


def _exit_after(seconds: float, code: int) -> None:
    """Have a POSIX timer call `_exit(code)` on a thread of the C library.

    A Python thread would need the interpreter's lock, which rclpy holds while DDS hangs. A signal would replace the
    exit code, and `ros2 launch` would report a crash.
    """
    libc, timer = ctypes.CDLL("librt.so.1"), ctypes.c_void_p()
    event = _SigEvent(value=code, notify=_SIGEV_THREAD, function=ctypes.cast(libc["_exit"], ctypes.c_void_p))
    if libc.timer_create(_CLOCK_MONOTONIC, ctypes.byref(event), ctypes.byref(timer)) != 0:
        os._exit(code)
    interval_and_delay = (ctypes.c_long * 4)(0, 0, *divmod(round(seconds * 1e9), 10**9))
    libc.timer_settime(timer, 0, interval_and_delay, None)


def _flush() -> None:
    sys.stdout.flush()
    sys.stderr.flush()


def exit_at_once(code: int) -> NoReturn:
    """A normal exit would wait for background jobs, and unload slowly."""
    _flush()
    os._exit(code)


def leave_dds_and_exit(nodes: Sequence[Node], code: int) -> NoReturn:
    """Tell the peers that these nodes are gone, and leave the DDS participant to end with the process.

    Fast DDS 2.14 can spin for ever in `DomainParticipant::set_listener` if the participant is deleted during a
    discovery callback, as when a peer leaves at the same moment. The last node takes the participant with it, so a
    hidden one stays. All is stopped and written by now, so should DDS hang elsewhere, it is not waited for.
    """
    _flush()
    _exit_after(_LEAVING_TIMEOUT_S, code)
    bare = {"enable_rosout": False, "start_parameter_services": False, "use_global_arguments": False}
    last = Node(f"_leaving_{os.getpid()}", **bare)
    with last.handle:
        for node in (*nodes, last):
            node.destroy_node()
        exit_at_once(code)
