"""`tracking phone`."""

from pathlib import Path

import click

from tracking_nodes.runtime.command_line import deliver, out_option, overrides_argument

map_option = click.option(
    "--map", "map_file", required=True, type=click.Path(path_type=Path), metavar="FILE", help="The radio map."
)


def _paths_and_overrides(words: tuple[str, ...]) -> tuple[list[Path], dict[str, str]]:
    from tracking_nodes.core.settings import parse_overrides

    overrides = [word for word in words if ":=" in word or ("=" in word and not Path(word).exists())]
    return [Path(word) for word in words if word not in overrides], parse_overrides(overrides)


@click.group()
def phone() -> None:
    """Find a person from their phone's Wi-Fi and motion sensors."""


@phone.command("map")
@click.argument("words", nargs=-1, metavar="SURVEY... [NAME:=VALUE]...")
@map_option
@out_option
def map_(words: tuple[str, ...], map_file: Path, out: Path | None) -> None:
    """Build or extend a radio map.

    A SURVEY is a trace with waypoints, a table of fingerprints, or a folder of them. area:=NAME chooses the area, and
    plan:=PICTURE plan_bounds:=X0,Y0,X1,Y1 gives it a floor plan.
    """
    from tracking_nodes.files.results import results_folder
    from tracking_nodes.phone.reports.mapping import MappingSettings, build_map

    paths, overrides = _paths_and_overrides(words)
    folder = results_folder(out, "phone-map")
    deliver(build_map(paths, map_file, MappingSettings().updated(overrides)), folder)


@phone.command()
@overrides_argument
@map_option
def remove(overrides: tuple[str, ...], map_file: Path) -> None:
    """Remove the fingerprints at point:=X,Y from a radio map.

    The point is given to 0.1 m, as the page shows it. area:=NAME and floor:=N choose where the map has several.
    """
    from tracking_nodes.core.settings import parse_overrides
    from tracking_nodes.phone.reports.mapping import RemovalSettings, remove_point

    click.echo(remove_point(map_file, RemovalSettings().updated(parse_overrides(overrides))))


@phone.command()
@click.argument("words", nargs=-1, required=True, metavar="TRACE... [NAME:=VALUE]...")
@map_option
@click.option("--smooth", is_flag=True, help="Let every estimate use later data too.")
@out_option
def replay(words: tuple[str, ...], map_file: Path, smooth: bool, out: Path | None) -> None:
    """Track recorded walks, and write <trace>.tum for each. Waypoints only score."""
    from tracking_nodes.files.results import results_folder
    from tracking_nodes.phone.files.radio_store import read_area
    from tracking_nodes.phone.files.recordings import recordings
    from tracking_nodes.phone.reports.replaying import ReplaySettings, output_names, replay_traces

    paths, overrides = _paths_and_overrides(words)
    if not paths:
        raise click.UsageError("Name at least one TRACE.")
    settings, traces = ReplaySettings().updated(overrides), recordings(paths)
    folder = results_folder(out, "phone-replay", *output_names(traces))
    deliver(replay_traces(traces, read_area(map_file, settings.area), settings, smooth), folder)


@phone.command()
@click.argument("table", type=click.Path(path_type=Path))
@overrides_argument
@map_option
@out_option
def locate(table: Path, overrides: tuple[str, ...], map_file: Path, out: Path | None) -> None:
    """Give a fix for each row of a table of fingerprints, in fixes.csv."""
    from tracking_nodes.core.settings import parse_overrides
    from tracking_nodes.files.results import results_folder
    from tracking_nodes.phone.files.radio_store import read_area
    from tracking_nodes.phone.reports.locating import FIXES_FILE, LocateSettings, locate_table

    settings = LocateSettings().updated(parse_overrides(overrides))
    folder = results_folder(out, "phone-locate", FIXES_FILE)
    deliver(locate_table(table, read_area(map_file, settings.area), settings), folder)


@phone.command()
@click.argument("file", type=click.Path(path_type=Path))
@overrides_argument
@out_option
def steps(file: Path, overrides: tuple[str, ...], out: Path | None) -> None:
    """Count the steps in a recording, however the phone was carried."""
    from tracking_nodes.core.settings import parse_overrides
    from tracking_nodes.files.results import results_folder
    from tracking_nodes.phone.reports.counting import count_steps
    from tracking_nodes.phone.settings import ReckoningSettings

    folder = results_folder(out, "phone-steps")
    deliver(count_steps(file, ReckoningSettings().updated(parse_overrides(overrides))), folder)


@phone.command()
@overrides_argument
@map_option
@click.option("--host", metavar="ADDRESS", help="Listen here, not on loopback; needs TRACKING_PHONE_TOKEN.")
@click.option("--port", metavar="N", help="Listen on this port, not 8080; 0 takes a free one.")
def serve(overrides: tuple[str, ...], map_file: Path, host: str | None, port: str | None) -> None:
    """Serve the live page, and take phones' uploads. A map that does not exist is created."""
    from tracking_nodes.core.settings import parse_overrides
    from tracking_nodes.phone.server.application import ServeSettings, serve_until_stopped

    options = {name: value for name, value in (("http_host", host), ("http_port", port)) if value is not None}
    serve_until_stopped(map_file, ServeSettings().updated(parse_overrides(overrides) | options))
