"""Programs other than nodes that a run starts."""

import ctypes
import os
import signal
import sys

from tracking_nodes.runtime.environment import python_command

_PR_SET_PDEATHSIG = 1


def ending_with_launch(command: list[str]) -> list[str]:
    """The command, made to die with the process that starts it, also if that is killed."""
    return python_command(__name__, *command)


def ending(code: int) -> str:
    """How a process ended, by its return code."""
    return f"was killed ({signal.strsignal(-code)})" if code < 0 else f"ended with code {code}"


def main(*command: str) -> None:
    parent = os.getppid()
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != parent:
        sys.exit(1)
    os.execvp(command[0], command)
