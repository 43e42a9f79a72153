"""`tracking replay`."""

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
@click.argument("log", type=click.Path(path_type=Path))
@overrides_argument
@click.option("--params", type=click.Path(path_type=Path), metavar="FILE", help="A parameter file, as tune writes.")
@click.option("--smooth", is_flag=True, help="Let every estimate use the whole log, later data too.")
@vary_option
@scheduler_option
@out_option
def replay(
    log: Path,
    overrides: tuple[str, ...],
    params: Path | None,
    smooth: bool,
    vary: tuple[str, ...],
    scheduler: str | None,
    out: Path | None,
) -> None:
    """Run an estimator over a bag or a log folder, without ROS.

    The estimator follows from what LOG holds; kind:=NAME chooses where it holds several. With --vary it replays
    every combination, and writes runs.csv in place of the estimates.
    """
    from tracking_nodes.core.settings import parse_overrides
    from tracking_nodes.files.results import results_folder
    from tracking_nodes.runtime.parameter_files import chosen_values
    from tracking_nodes.runtime.replay import choose_kind

    given = parse_overrides(overrides)
    if vary:
        from tracking_nodes.runtime.comparisons import RUNS_FILE, compare_on_log
        from tracking_nodes.runtime.trials import on_cluster
        from tracking_nodes.runtime.variations import parse_variations

        combinations = parse_variations(vary, given)
        kind, others = choose_kind(log, given.pop("kind", ""), given | combinations[0].settings)
        folder = results_folder(out, "replay", RUNS_FILE)
        with on_cluster(scheduler):
            report = compare_on_log(kind, log, params, given, combinations, smooth, "csv" in wanted_exports())
    elif scheduler:
        raise click.UsageError("One replay needs no cluster; leave out --scheduler, or add --vary.")
    else:
        kind, others = choose_kind(log, given.pop("kind", ""), given)
        values = chosen_values(kind.defaults, params, given)
        folder = results_folder(out, "replay", *kind.FILES)
        report = kind.replay(log, values, smooth)
    report.warnings += [f"the log also holds {other}; replay that with kind:={other}" for other in others]
    deliver(report, folder)
