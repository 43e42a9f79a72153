from contextlib import suppress
from pathlib import Path

import pytest

from tracking_nodes.robot.gazebo import bridge, installation

needs_gazebo = pytest.mark.skipif(
    not installation.is_installed(), reason=f"Gazebo is not installed; run {installation.COMMAND}"
)
needs_bridge = pytest.mark.skipif(bool(bridge.missing()), reason="a Jazzy workspace with ros_gz is not sourced")


def is_running(pid):
    with suppress(FileNotFoundError, ProcessLookupError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    return False


def children(pid):
    found = []
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            found += [int(stat.parent.name)] * (int(stat.read_text().rpartition(")")[2].split()[1]) == pid)
    return found
