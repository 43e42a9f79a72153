"""`tracking install`."""

import click


@click.command()
@click.argument("program", type=click.Choice(["gazebo"]))
def install(program: str) -> None:
    """Install a pinned Gazebo into the cache.

    It needs no root and no conda. backend:=gazebo then runs in lockstep with the nodes, with or without ROS.
    """
    from tracking_nodes.robot.gazebo import installation

    if not installation.is_installed():
        click.echo(f"Gazebo Harmonic: {installation.sizes()}, in {installation.prefix()}")
        installation.install()
    click.echo(f"Gazebo is installed in {installation.prefix()}; try: ./run simulate pursuit backend:=gazebo")
