"""What both launchers settle before any node starts: how far DDS reaches, and which crashes are survived."""

import os
import signal
from contextlib import ExitStack

from tracking_nodes.runtime import loopback
from tracking_nodes.runtime.builder import Preparation
from tracking_nodes.runtime.node_spec import NodeSpec
from tracking_nodes.runtime.scenario import Scenario

MOST_RESTARTS = 3
LEFT_SLOWLY = -signal.SIGALRM
"""The exit code of a process that had stopped in order, and then ended itself rather than wait for DDS."""


def prepare(scenario: Scenario, resources: ExitStack) -> Preparation:
    """What the run must hold until its end is left in `resources`."""
    options = scenario.options
    run: Preparation = options.prepare(scenario.nodes, scenario.robots, resources)
    # One thread per node: several pools of numerical threads only fight for the cores.
    run.variables["OPENBLAS_NUM_THREADS"] = os.environ.get("OPENBLAS_NUM_THREADS", "1")
    real, domain = run.real_devices, loopback.chosen_domain()
    if real:
        domain = domain or 0
        resources.enter_context(loopback.mark_real_robots(domain))
    elif domain is not None or run.joins_domain:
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
    return run


def deserves_restart(node: NodeSpec, exit_code: int, restarts: int) -> bool:
    """Only a crash does: 0 is a node's wish to end the run, and 2 is bad input, which would be as bad again."""
    return node.restart and exit_code not in (0, 2, LEFT_SLOWLY) and restarts < MOST_RESTARTS
