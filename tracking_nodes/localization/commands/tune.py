"""`tracking tune`."""

from pathlib import Path

import click

from tracking_nodes.runtime.command_line import deliver, out_option, scheduler_option


@click.command()
@click.argument("words", nargs=-1, required=True, metavar="LOG... [NAME:=VALUE]...")
@click.option("--params", type=click.Path(path_type=Path), metavar="FILE", help="A parameter file to start from.")
@click.option(
    "--trials", type=click.IntRange(16, 5000), default=200, metavar="N", help="Settings to try; 200 by default."
)
@click.option(
    "--by",
    type=click.Choice(["auto", "error", "likelihood"]),
    default="auto",
    help="What to lower; by default the error if every log has truth.",
)
@click.option("--seed", type=click.IntRange(0, 2**31), default=0, metavar="S", help="Seed of the search.")
@scheduler_option
@out_option
def tune(
    words: tuple[str, ...],
    params: Path | None,
    trials: int,
    by: str,
    seed: int,
    scheduler: str | None,
    out: Path | None,
) -> None:
    """Find the pose filter's noise settings from bags or log folders.

    It writes params.yaml, which the node and 'replay --params' load unchanged.
    """
    from tracking_nodes.core.settings import parse_overrides
    from tracking_nodes.files.results import results_folder
    from tracking_nodes.localization.reports import tuning
    from tracking_nodes.localization.reports.drive import DriveSettings
    from tracking_nodes.runtime.parameter_files import chosen_values
    from tracking_nodes.runtime.trials import on_cluster

    logs = [word for word in words if "=" not in word or Path(word).exists()]
    if not logs:
        raise click.UsageError("Missing argument 'LOG'.")
    values = chosen_values(DriveSettings(), params, parse_overrides(word for word in words if word not in logs))
    folder = results_folder(out, "tune", tuning.PARAMETER_FILE)
    with on_cluster(scheduler):
        deliver(tuning.tune([Path(log) for log in logs], values, by, trials, seed), folder)
