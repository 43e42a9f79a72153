"""`tracking stop`."""

import click

from tracking_nodes.runtime.command_line import overrides_argument


@click.command()
@overrides_argument
def stop(overrides: tuple[str, ...]) -> None:
    """Hold the robots of this ROS_DOMAIN_ID until they are released.

    It repeats the order until every guard has confirmed, for up to timeout:=15 seconds. It exits with 2, and names
    them, if some did not. robot:=NAME holds only that one.
    """
    from tracking_nodes.robot.commands._orders import give_order

    give_order(True, overrides)
