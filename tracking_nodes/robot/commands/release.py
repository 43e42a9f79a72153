"""`tracking release`."""

import click

from tracking_nodes.runtime.command_line import overrides_argument


@click.command()
@overrides_argument
def release(overrides: tuple[str, ...]) -> None:
    """Let the held robots of this ROS_DOMAIN_ID drive.

    It repeats the order until every guard has confirmed, for up to timeout:=15 seconds. It exits with 2, and names
    them, if some did not. robot:=NAME frees only that one.
    """
    from tracking_nodes.robot.commands._orders import give_order

    give_order(False, overrides)
