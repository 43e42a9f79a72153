"""`tracking report`."""

from pathlib import Path

import click

from tracking_nodes.runtime.command_line import deliver, out_option, overrides_argument


@click.command()
@click.argument("bag", type=click.Path(path_type=Path))
@overrides_argument
@click.option("--scenario", metavar="NAME", help="Score it as this scenario, with any settings, not as the bag says.")
@out_option
def report(bag: Path, overrides: tuple[str, ...], scenario: str | None, out: Path | None) -> None:
    """Make a run's summary and report from its bag alone.

    BAG is a bag's folder or file, or the results folder that holds it. The run may have been killed.
    """
    from tracking_nodes.core.settings import parse_overrides
    from tracking_nodes.files.results import results_folder
    from tracking_nodes.runtime.bag_report import report_bag

    folder = results_folder(out, "report")
    deliver(report_bag(bag, scenario, parse_overrides(overrides)), folder)
