"""`tracking place`."""

from pathlib import Path

import click

from tracking_nodes.runtime.command_line import deliver, out_option, overrides_argument


@click.command()
@overrides_argument
@out_option
def place(overrides: tuple[str, ...], out: Path | None) -> None:
    """Propose where to hang the anchors.

    Give the room as map:=FILE.yaml, or as arena:= and obstacles, and count:=N or accuracy:=METRES. Anchors hang on
    the walls, or with mount:=ceiling anywhere; beacons:=FILE keeps those that hang already. It writes beacons.csv.
    """
    from tracking_nodes.core.settings import parse_overrides
    from tracking_nodes.files.results import results_folder
    from tracking_nodes.localization.reports import placement

    values = parse_overrides(overrides)
    folder = results_folder(out, "place", placement.FILE)
    deliver(placement.place(values), folder)
