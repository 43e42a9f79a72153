"""Programs other than nodes that a run starts. Only the standard library is imported here."""

import ctypes
import os
import signal
import sys

_PR_SET_PDEATHSIG = 1


def ending_with_launch(command: list[str]) -> list[str]:
    """The command, made to die with the process that starts it, also if that is killed."""
    return [sys.executable, "-I", "-S", __file__, *command]


def ending(code: int) -> str:
    """How a process ended, by its return code."""
    return f"was killed by signal {-code}" if code < 0 else f"ended with code {code}"


def failure(name: str, code: int) -> str:
    """Why a run was stopped, given the process that ended first."""
    return f"{name} {ending(code)}, so the run was stopped" + "; its message is above" * (code > 0)


if __name__ == "__main__":
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    os.execvp(sys.argv[1], sys.argv[1:])
