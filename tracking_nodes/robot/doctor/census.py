"""The nodes and topics on DDS, listed in a child process, since this one may lack the ROS environment."""

import json
import subprocess
from dataclasses import dataclass, field

from tracking_nodes.core.errors import InputError
from tracking_nodes.runtime.environment import python_command, ros_environment

_TIMEOUT_S = 90.0


@dataclass(frozen=True)
class Census:
    middleware: str
    simulated_time: bool
    delays: dict[str, float]
    """By node, the least time from a diagnostics message's stamp to its arrival (s): clock skew plus delay."""
    command_publishers: dict[str, int]
    publishers: dict[str, dict[str, str]] = field(default_factory=dict)
    """By topic and type, a node that publishes it; likewise `subscribers`."""
    subscribers: dict[str, dict[str, str]] = field(default_factory=dict)
    undecodable: dict[str, str] = field(default_factory=dict)
    """The type of each topic with messages that could not be decoded."""
    warnings: dict[str, list[str]] = field(default_factory=dict)
    """What each running node warns of."""


def take_census(variables: dict[str, str], seconds: float) -> Census:
    command, environment = python_command("tracking_nodes.ros.census", str(seconds)), ros_environment() | variables
    try:
        result = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=_TIMEOUT_S)
    except subprocess.TimeoutExpired:
        raise InputError("a ROS node hung on starting; check the RMW_IMPLEMENTATION and its profile") from None
    if result.returncode:
        cause = (result.stderr.strip().splitlines() or ["no message"])[-1]
        raise InputError(f"a ROS node failed ({cause}); source ROS and the workspace again, or use ./run")
    return Census(**json.loads(result.stdout.splitlines()[-1]))
