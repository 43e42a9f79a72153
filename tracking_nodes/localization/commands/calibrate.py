"""`tracking calibrate`."""

from pathlib import Path

import click

from tracking_nodes.runtime.command_line import deliver, out_option, overrides_argument


@click.command()
@click.argument("log", type=click.Path(path_type=Path))
@overrides_argument
@click.option("--params", type=click.Path(path_type=Path), metavar="FILE", help="A parameter file, as tune writes.")
@out_option
def calibrate(log: Path, overrides: tuple[str, ...], params: Path | None, out: Path | None) -> None:
    """Find what is wrong with a set-up, from one drive and without truth.

    It writes the mended set-up into a folder, which calibration:=FOLDER applies in every command and node.
    """
    from tracking_nodes.core.settings import parse_overrides
    from tracking_nodes.files.results import results_folder
    from tracking_nodes.localization.files.calibration_folder import BEACONS, PARAMETERS, TAGS
    from tracking_nodes.localization.reports import calibration
    from tracking_nodes.localization.reports.drive import DriveSettings
    from tracking_nodes.runtime.parameter_files import chosen_values

    values = chosen_values(DriveSettings(), params, parse_overrides(overrides))
    folder = results_folder(out, "calibrate", BEACONS, TAGS, PARAMETERS)
    deliver(calibration.calibrate(log, values), folder)
