"""`tracking plan`."""

from pathlib import Path

import click

from tracking_nodes.runtime.command_line import deliver, out_option, overrides_argument


@click.command()
@click.argument("scenario")
@overrides_argument
@out_option
def plan(scenario: str, overrides: tuple[str, ...], out: Path | None) -> None:
    """Plan bearing sensors' paths from the prior, and write paths.csv.

    SCENARIO is bearings_paper, bearings_lab or a YAML file that extends one. planner:=one_step and planner:=two_step
    choose the paper's planners.
    """
    from tracking_nodes.bearings.reports.plans import PATHS_FILE, report_plan
    from tracking_nodes.core.settings import parse_overrides
    from tracking_nodes.files.results import results_folder
    from tracking_nodes.runtime.scenario import load_scenario

    loaded = load_scenario(scenario, parse_overrides(overrides))
    folder = results_folder(out, "plan", PATHS_FILE)
    deliver(report_plan(loaded), folder)
