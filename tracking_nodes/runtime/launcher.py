"""Starts a scenario's nodes over DDS where `ros2 launch` is not installed."""

import json
import os
import signal
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack, suppress

from tracking_nodes.runtime.environment import python_command, ros_environment
from tracking_nodes.runtime.node_spec import NodeSpec
from tracking_nodes.runtime.preparation import prepare
from tracking_nodes.runtime.restarts import deserves_restart
from tracking_nodes.runtime.scenario import Scenario

_STOP_TIMEOUT_S = 15.0
_POLL_S = 0.02
SHARED = "shared process"


class Launch:
    """The running nodes of a scenario, as a context: on leaving it they are stopped in order.

    `processes` maps a node's full name to its process where it has its own; the others are in `SHARED`.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.processes: dict[str, subprocess.Popen[bytes]] = {}
        self.restarts: Counter[str] = Counter()
        self.ended_first = ""
        """The name of the process whose end has ended the run."""
        with ExitStack() as resources:
            self._preparation = prepare(scenario, resources)
            self.environment = ros_environment() | self._preparation.variables
            self._resources = resources.pop_all()
        self.notices = self._preparation.notices
        self._apart = {
            node.full_name: node for node in scenario.nodes if node.own_process or scenario.options.processes
        }

    def __enter__(self) -> "Launch":
        with ExitStack() as undo:
            undo.push(self)
            for name, command in self._preparation.programs.items():
                self._spawn(name, command, b"")
            for node in self._apart.values():
                self.start(node)
            if together := [node for node in self.scenario.nodes if node.full_name not in self._apart]:
                self._host(SHARED, together)
            undo.pop_all()
        return self

    def start(self, node: NodeSpec) -> None:
        """Start, or restart, one node in a process of its own."""
        self._host(node.full_name, [node])

    def _host(self, name: str, nodes: list[NodeSpec]) -> None:
        standard_input = json.dumps([(node.executable, node.ros_arguments()) for node in nodes])
        self._spawn(name, python_command("tracking_nodes.runtime.host"), standard_input.encode())

    def _spawn(self, name: str, command: list[str], standard_input: bytes) -> None:
        # A session of its own keeps Ctrl-C from reaching the recorder before the others have stopped.
        process = subprocess.Popen(command, stdin=subprocess.PIPE, env=self.environment, start_new_session=True)
        self.processes[name] = process
        assert process.stdin is not None
        with suppress(BrokenPipeError), process.stdin:
            process.stdin.write(standard_input)

    def wait(self, until: Callable[[], bool] = lambda: False) -> int:
        """Wait until a process ends for good and return its exit code, or 0 as soon as `until` holds."""
        while not until():
            if (code := self.poll()) is not None:
                return code
            time.sleep(_POLL_S)
        return 0

    def poll(self) -> int | None:
        """Restart the crashed nodes that may be. Returns the exit code of any other process that has ended."""
        for name, process in self.processes.items():
            if (code := process.poll()) is None:
                continue
            if not (name in self._apart and self._apart[name].restart and deserves_restart(code, self.restarts[name])):
                self.ended_first = name
                return code
            print(f"warning: {name} ended with code {code}; starting it again", file=sys.stderr)
            self.restarts[name] += 1
            self.start(self._apart[name].restarted())
        return None

    def end_run(self) -> None:
        """Stop the nodes, and then the recorder. The console stays until the context is left, to show the result."""
        recorders, consoles = (
            {node.full_name if node.full_name in self._apart else SHARED for node in self.scenario.nodes_of(each)}
            for each in ("recorder", "console")
        )
        _stop([process for name, process in self.processes.items() if name not in recorders | consoles])
        _stop([process for name, process in self.processes.items() if name in recorders])

    def __exit__(self, *_: object) -> None:
        with self._resources:
            self.end_run()
            _stop(list(self.processes.values()))


def _stop(processes: list[subprocess.Popen[bytes]]) -> None:
    for process in processes:
        _signal(process, signal.SIGINT)
        _signal(process, signal.SIGCONT)
    deadline = time.monotonic() + _STOP_TIMEOUT_S
    for process in processes:
        with suppress(subprocess.TimeoutExpired):
            process.wait(max(0.0, deadline - time.monotonic()))
        _signal(process, signal.SIGKILL)
        process.wait()


def _signal(process: subprocess.Popen[bytes], number: int) -> None:
    """To its whole group, since `gz` is a script that starts others."""
    if process.poll() is None:
        os.killpg(process.pid, number)
