"""Starts a scenario's nodes over DDS where `ros2 launch` is not installed."""

import json
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress

from tracking_nodes.runtime.environment import ros_environment
from tracking_nodes.runtime.loopback import claim_domain, loopback_variables
from tracking_nodes.runtime.node_spec import NodeSpec
from tracking_nodes.runtime.scenario import Scenario

_STOP_PATIENCE_S = 15.0
_ALL = "all nodes"
# Not `-m`, which would import modules from the caller's directory.
_HOST = "import sys; del sys.path[0]; from tracking_nodes.runtime.host import main; main()"


class Launch:
    """The running nodes of a scenario, as a context: on leaving it they are stopped in order.

    `processes` maps a node's full name to its process where each has its own.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.processes: dict[str, subprocess.Popen[bytes]] = {}
        self.environment = ros_environment()
        # One thread per node: several pools of numerical threads only fight for the cores.
        self.environment.setdefault("OPENBLAS_NUM_THREADS", "1")
        self._resources = ExitStack()
        if not scenario.options.uses_network:
            self.environment |= loopback_variables()
            if not os.environ.get("ROS_DOMAIN_ID"):
                domain, claim = claim_domain()
                self._resources.enter_context(claim)
                self.environment["ROS_DOMAIN_ID"] = str(domain)

    def __enter__(self) -> "Launch":
        if self.scenario.options.processes:
            for node in self.scenario.nodes:
                self.start(node)
        else:
            self._spawn(_ALL, self.scenario.nodes)
        return self

    def start(self, node: NodeSpec) -> None:
        """Start, or restart, one node in a process of its own."""
        self._spawn(node.full_name, [node])

    def _spawn(self, name: str, nodes: list[NodeSpec]) -> None:
        command = [sys.executable, "-c", _HOST]
        # A session of its own keeps Ctrl-C from reaching the recorder before the others have stopped.
        process = subprocess.Popen(command, stdin=subprocess.PIPE, env=self.environment, start_new_session=True)
        self.processes[name] = process
        assert process.stdin is not None
        with process.stdin:
            process.stdin.write(json.dumps([(node.executable, node.ros_arguments()) for node in nodes]).encode())

    def wait(self, until: Callable[[], bool] = lambda: False) -> int:
        """Wait until a process ends and return its exit code, or 0 as soon as `until` holds."""
        while not until():
            for process in self.processes.values():
                if process.poll() is not None:
                    return process.returncode
            time.sleep(0.05)
        return 0

    def __exit__(self, *_: object) -> None:
        recorders = {node.full_name for node in self.scenario.nodes_of("recorder")}
        with self._resources:
            _stop([process for name, process in self.processes.items() if name not in recorders])
            _stop([process for name, process in self.processes.items() if name in recorders])


def _stop(processes: list[subprocess.Popen[bytes]]) -> None:
    for process in processes:
        process.send_signal(signal.SIGINT)
        process.send_signal(signal.SIGCONT)
    deadline = time.monotonic() + _STOP_PATIENCE_S
    for process in processes:
        with suppress(subprocess.TimeoutExpired):
            process.wait(max(0.0, deadline - time.monotonic()))
        process.kill()
        process.wait()
