"""`tracking simulate`."""

from pathlib import Path

import click

from tracking_nodes.runtime.command_line import deliver, out_option, overrides_argument, scheduler_option


@click.command()
@click.argument("scenario")
@overrides_argument
@click.option("--runs", type=click.IntRange(1, 100_000), default=1, metavar="N", help="Consecutive seeds to run.")
@click.option("--seed", type=click.IntRange(0), metavar="S", help="The first seed.")
@scheduler_option
@out_option
def simulate(
    scenario: str, overrides: tuple[str, ...], runs: int, seed: int | None, scheduler: str | None, out: Path | None
) -> None:
    """Run a scenario without ROS, as fast as it can.

    SCENARIO is a shipped name or a YAML file. The same seed gives the same result.
    """
    from tracking_nodes.core.settings import parse_overrides
    from tracking_nodes.files.results import results_folder
    from tracking_nodes.runtime.runs import report_simulation
    from tracking_nodes.runtime.trials import on_cluster

    values = parse_overrides(overrides) | ({} if seed is None else {"seed": str(seed)})
    folder = results_folder(out, Path(scenario).stem)
    with on_cluster(scheduler):
        deliver(report_simulation(scenario, values, runs), folder)
