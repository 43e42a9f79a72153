"""`tracking survey`."""

from pathlib import Path

import click

from tracking_nodes.runtime.command_line import deliver, out_option, overrides_argument


@click.command()
@click.argument("log", type=click.Path(path_type=Path))
@overrides_argument
@click.option("--params", type=click.Path(path_type=Path), metavar="FILE", help="A parameter file, as tune writes.")
@out_option
def survey(log: Path, overrides: tuple[str, ...], params: Path | None, out: Path | None) -> None:
    """Find the beacons' positions from a drive among them, from ranges between them, or from both.

    Ranges between them are in baselines.csv or a bag. With poses:=FILE or poses_topic:= from AMCL or SLAM, the result
    is in their frame. The log's beacons.csv may give only z, with x and y blank.

    Beacons on the log's map are held fixed; known:=A,B chooses some, and known:=none none. A map that has them all
    is surveyed anew and compared. It writes beacons.csv, and a surveyed path as estimate.tum and estimate.csv.
    """
    from tracking_nodes.core.settings import parse_overrides
    from tracking_nodes.files.results import results_folder
    from tracking_nodes.localization.reports import survey as survey_report
    from tracking_nodes.runtime.parameter_files import chosen_values

    values = chosen_values(survey_report.SurveyCommandSettings(), params, parse_overrides(overrides))
    folder = results_folder(out, "survey", *survey_report.FILES)
    deliver(survey_report.survey(log, values), folder)
