"""`tracking console`."""

import os

import click

from tracking_nodes.runtime.command_line import overrides_argument


@click.command()
@overrides_argument
def console(overrides: tuple[str, ...]) -> None:
    """Serve the live page for the nodes that run with this ROS_DOMAIN_ID, until Ctrl-C.

    It hears the runs on this computer's loopback; lab_network:=true joins one that is open to the network.
    """
    from tracking_nodes.console.settings import JoinSettings
    from tracking_nodes.core.settings import parse_overrides
    from tracking_nodes.runtime import loopback
    from tracking_nodes.runtime.environment import python_command, ros_environment, thread_limit
    from tracking_nodes.runtime.node_spec import NodeSpec

    settings = JoinSettings().updated(parse_overrides(overrides))
    environment, reach = ros_environment() | thread_limit(), "Open to the network"
    if not settings.lab_network or loopback.is_confined():
        loopback.refuse_other_middleware()
        environment, reach = environment | loopback.loopback_variables(), "On loopback only"
    click.echo(f"{reach}, with ROS_DOMAIN_ID={loopback.chosen_domain() or 0}; Ctrl-C ends the console alone", err=True)
    own = {name: value for name, value in settings.changed().items() if name != "lab_network"}
    node = NodeSpec("console", settings=own, name=f"console_{os.getpid()}")
    command = python_command("tracking_nodes.ros.process", *node.ros_arguments(), call="main('console', sys.argv[1:])")
    os.execve(command[0], command, environment)
