"""How a launch file asks `launch_server`.

`ros2 launch` runs on the system's Python, which may lack what the nodes import. So all that needs the nodes' code
happens in another process, on the nodes' Python, and this side imports only the standard library and ROS.
"""

import json
import subprocess
from contextlib import suppress
from typing import Any

from tracking_nodes.core.errors import InputError


class LaunchClient:
    """One server process, which lives until `close` or the end of this one. Each side writes JSON, a line at a time."""

    def __init__(self, command: list[str]) -> None:
        # A session of its own keeps Ctrl-C from the server, which has the report still to write.
        self._server = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, start_new_session=True
        )

    def ask(self, question: str, **details: Any) -> Any:
        """The answer of the server's method of that name."""
        assert self._server.stdin is not None and self._server.stdout is not None
        with suppress(BrokenPipeError):
            print(json.dumps([question, details]), file=self._server.stdin, flush=True)
        if not (line := self._server.stdout.readline()):
            raise InputError("tracking_nodes could not prepare or finish the launch; its message is above")
        reply = json.loads(line)
        if "error" in reply:
            raise InputError(reply["error"])
        return reply["answer"]

    def close(self) -> None:
        self._server.communicate()
