"""`tracking simulate`."""

from pathlib import Path

import click

from tracking_nodes.runtime.command_line import (
    deliver,
    out_option,
    overrides_argument,
    scheduler_option,
    vary_option,
    wanted_exports,
)


@click.command()
@click.argument("scenario")
@overrides_argument
@click.option("--runs", type=click.IntRange(1, 100_000), default=1, metavar="N", help="Consecutive seeds to run.")
@click.option("--seed", type=click.IntRange(0), metavar="S", help="The first seed.")
@vary_option
@scheduler_option
@out_option
def simulate(
    scenario: str,
    overrides: tuple[str, ...],
    runs: int,
    seed: int | None,
    vary: tuple[str, ...],
    scheduler: str | None,
    out: Path | None,
) -> None:
    """Run a scenario without ROS, as fast as it can.

    SCENARIO is a shipped name or a YAML file. The same seed gives the same result. With --runs or --vary it
    writes runs.csv, and reports confidence intervals and paired differences.
    """
    from tracking_nodes.core.settings import parse_overrides
    from tracking_nodes.files.results import results_folder
    from tracking_nodes.runtime.offline import run_offline
    from tracking_nodes.runtime.runs import report_run
    from tracking_nodes.runtime.scenario import load_scenario
    from tracking_nodes.runtime.trials import on_cluster

    values = parse_overrides(overrides) | ({} if seed is None else {"seed": str(seed)})
    if runs == 1 and not vary:
        folder, loaded = results_folder(out, Path(scenario).stem), load_scenario(scenario, values)
        with on_cluster(scheduler):
            deliver(report_run(loaded, run_offline(loaded)), folder)
        return
    from tracking_nodes.runtime.comparisons import RUNS_FILE, compare_simulations, report_seeds
    from tracking_nodes.runtime.variations import parse_variations

    folder, combinations = results_folder(out, Path(scenario).stem, RUNS_FILE), parse_variations(vary, values)
    with on_cluster(scheduler):
        series = "csv" in wanted_exports()
        if vary:
            deliver(compare_simulations(scenario, values, combinations, runs, series), folder)
        else:
            deliver(report_seeds(scenario, values, runs, series), folder)
