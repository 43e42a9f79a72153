"""What both launchers settle before any node starts: how far DDS reaches, and what the bag says of the run."""

import tempfile
from contextlib import ExitStack
from typing import Literal

from tracking_nodes.core.errors import InputError
from tracking_nodes.runtime import loopback, run_record
from tracking_nodes.runtime.builder import Preparation
from tracking_nodes.runtime.environment import thread_limit
from tracking_nodes.runtime.ignored_settings import ignored_settings
from tracking_nodes.runtime.scenario import Scenario


def prepare(
    scenario: Scenario, resources: ExitStack, namespace: str = "", neighbours: Literal["any", "join", "apart"] = "any"
) -> Preparation:
    """What the run must hold until its end is left in `resources`.

    A simulation takes a free DDS domain unless the user has set one. It is told to `join` the default domain for a
    parent launch's nodes, and to stay `apart` in any case where another run has its names.
    """
    options = scenario.options
    run: Preparation = options.prepare(scenario.nodes, scenario.robots, resources)
    if namespace and run.programs:
        raise InputError(f"{' and '.join(run.programs)} cannot run under a namespace; leave out namespace:=")
    run.variables |= thread_limit()
    real, domain = run.real_devices, loopback.chosen_domain()
    if real:
        domain = domain or 0
        resources.enter_context(loopback.mark_real_robots(domain))
    elif run.joins_domain or neighbours == "join" or (domain is not None and neighbours != "apart"):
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
    run.notices += [f"warning: {each}" for each in ignored_settings(scenario)]
    for recorder in scenario.nodes_of("recorder"):
        file = resources.enter_context(tempfile.NamedTemporaryFile("w", prefix="tracking-scenario-"))  # noqa: SIM115
        print(run_record.to_text(scenario, namespace), file=file, flush=True)
        recorder.settings["scenario_record"] = file.name
    return run
