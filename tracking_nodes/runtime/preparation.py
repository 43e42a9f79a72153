"""What both launchers settle before any node starts: the ports, how far DDS reaches, and Gazebo."""

import os
import signal
import tempfile
from collections import Counter
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

from tracking_nodes.core.errors import InputError
from tracking_nodes.devices.ports import device_problem, is_real
from tracking_nodes.runtime import gazebo, loopback
from tracking_nodes.runtime.node_spec import NodeSpec
from tracking_nodes.runtime.scenario import Scenario

MOST_RESTARTS = 3
LEFT_SLOWLY = -signal.SIGALRM
"""The exit code of a process that had stopped in order, and then ended itself rather than wait for DDS."""


@dataclass
class Preparation:
    """Variables for every process, programs to start besides the nodes, and lines to tell the user."""

    variables: dict[str, str] = field(default_factory=dict)
    programs: dict[str, list[str]] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)


def prepare(scenario: Scenario, resources: ExitStack) -> Preparation:
    """What the run must hold until its end is left in `resources`."""
    options, run = scenario.options, Preparation()
    backend = options.facts().get("backend")
    # One thread per node: several pools of numerical threads only fight for the cores.
    run.variables["OPENBLAS_NUM_THREADS"] = os.environ.get("OPENBLAS_NUM_THREADS", "1")
    if backend:
        found = f"{gazebo.missing()} was not found" if backend == "sim" else "it is installed"
        run.notices.append(f"Backend: {backend}" + (f", since {found}" if options.backend == "auto" else ""))
    # A layout without Pioneers has no ports to judge by, so its word is taken.
    real = backend == "hardware" and _has_real_devices(scenario) if backend else options.uses_network
    if backend == "gazebo":
        folder = Path(resources.enter_context(tempfile.TemporaryDirectory(prefix="tracking-")))
        run.programs = gazebo.programs(scenario.robots, scenario.settings_of("guard").arena, options.gazebo_gui, folder)
        run.variables |= gazebo.variables(folder.name)

    domain = loopback.chosen_domain()
    if real:
        domain = domain or 0
        resources.enter_context(loopback.mark_real_robots(domain))
    elif domain is not None or backend == "hardware":
        domain = domain or 0
        loopback.refuse_beside_real_robots(domain)
    else:
        domain, claim = loopback.claim_domain()
        resources.enter_context(claim)
    run.variables["ROS_DOMAIN_ID"] = str(domain)
    reach = "Open to the network"
    if not (real and options.uses_network) or loopback.is_confined():
        loopback.refuse_other_middleware()
        run.variables |= loopback.loopback_variables()
        reach = "On loopback only"
        if options.uses_network:
            reach += ", since the environment confines DDS" if real else ", since no port leads to a real device"
    run.notices.append(f"{reach}, with ROS_DOMAIN_ID={domain}")
    for guard in scenario.nodes_of("guard"):
        if guard.remap.get("command") == "teleop":
            kind = "TwistStamped" if guard.checked_settings().stamped_command else "Twist"
            run.notices.append(f"Publish geometry_msgs/{kind} on {guard.topic('command')}, at 5 Hz or more, to drive")
    return run


def device_ports(node: NodeSpec) -> list[str]:
    """The ports that a driver is given, if the node is one."""
    if node.executable not in ("pioneer_driver", "cricket_driver", "dwm1001_driver"):
        return []
    settings = node.checked_settings()
    if node.executable != "pioneer_driver":
        try:
            return list(settings.tagged_ports().values())
        except InputError as problem:
            raise InputError(f"{node.full_name}: {problem}") from None
    if not settings.port:
        raise InputError(
            f"{node.namespace} has no port; give it as {node.namespace}.port:=/dev/ttyUSB0 (with one robot, just "
            "port:=), or try without hardware with backend:=emulated"
        )
    return [settings.port]


def _has_real_devices(scenario: Scenario) -> bool:
    """Refuses ports that cannot work. Hardware never falls back to a simulation."""
    ports = [port for node in scenario.nodes for port in device_ports(node)]
    for port, count in Counter(port if "://" in port else os.path.realpath(port) for port in ports).items():
        if count > 1:
            raise InputError(f"{count} devices are given the port {port}; give each its own, as ROBOT.port:=…")
    for port in ports:
        if problem := device_problem(port):
            raise InputError(problem)
    return scenario.options.driver == "external" or any(map(is_real, ports))


def deserves_restart(node: NodeSpec, exit_code: int, restarts: int) -> bool:
    """Only a crash does: 0 is a node's wish to end the run, and 2 is bad input, which would be as bad again."""
    return node.restart and exit_code not in (0, 2, LEFT_SLOWLY) and restarts < MOST_RESTARTS
