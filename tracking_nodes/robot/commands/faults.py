"""`tracking faults`."""

from pathlib import Path

import click

from tracking_nodes.runtime.command_line import deliver, out_option, overrides_argument, scheduler_option


@click.command()
@click.argument("scenario")
@overrides_argument
@click.option("--runs", type=click.IntRange(1, 100_000), default=100, metavar="N", help="Consecutive seeds to run.")
@click.option("--seed", type=click.IntRange(0), default=0, metavar="S", help="The first seed.")
@click.option("--fault", default="", metavar="KIND", help="Give every run this fault, named as in the report.")
@scheduler_option
@out_option
def faults(
    scenario: str, overrides: tuple[str, ...], runs: int, seed: int, fault: str, scheduler: str | None, out: Path | None
) -> None:
    """Count collisions in simulated runs with random faults.

    Nodes freeze and die, lines are cut, sensors fall silent, commands are corrupted and the set-up has mistakes. The
    real Pioneer driver and the emulated firmware are in the loop. It needs no ROS and opens no port.
    """
    from tracking_nodes.core.settings import parse_overrides
    from tracking_nodes.files.results import results_folder
    from tracking_nodes.robot.faults.campaign import report_faults
    from tracking_nodes.runtime.trials import on_cluster

    folder = results_folder(out, "faults")
    with on_cluster(scheduler):
        deliver(report_faults(scenario, parse_overrides(overrides), range(seed, seed + runs), fault), folder)
