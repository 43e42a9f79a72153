"""Which crashes both launchers survive. Only the standard library is imported here."""

import signal

MOST_RESTARTS = 3
LEFT_SLOWLY = -signal.SIGALRM
"""The exit code of a process that had stopped in order, and then ended itself rather than wait for DDS."""


def deserves_restart(exit_code: int, restarts: int) -> bool:
    """Only a crash does: 0 is a node's wish to end the run, and 2 is bad input, which would be as bad again."""
    return exit_code not in (0, 2, LEFT_SLOWLY) and restarts < MOST_RESTARTS
