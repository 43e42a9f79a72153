"""Which crashes both launchers survive. Launch files import this, so it needs only the standard library."""

from tracking_nodes.core.errors import BAD_INPUT_CODE

MOST_RESTARTS = 3


def deserves_restart(exit_code: int, restarts: int) -> bool:
    """Only a crash does: 0 is a node's wish to end the run, and bad input would be as bad again."""
    return exit_code not in (0, BAD_INPUT_CODE) and restarts < MOST_RESTARTS
