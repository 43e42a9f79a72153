"""`tracking doctor`."""

from pathlib import Path

import click

from tracking_nodes.core.errors import InputError
from tracking_nodes.runtime.command_line import deliver, out_option


@click.command()
@click.argument("words", nargs=-1, metavar="[SCENARIO] [NAME:=VALUE]...")
@click.option("--listen", type=click.FloatRange(0.5, 600), default=6.0, metavar="S", help="Seconds to hear beacons.")
@out_option
def doctor(words: tuple[str, ...], listen: float, out: Path | None) -> None:
    """Check ROS, ports, beacons and clocks before a run on real robots.

    Give the scenario and settings that you would launch, or for one robot only port:=, listener_ports:=, beacons:=,
    tags:= and arena:=. The robot must stand still; its motors stay off. Exits with 2 if it finds a problem.
    """
    from tracking_nodes.core.settings import parse_overrides
    from tracking_nodes.files.results import results_folder
    from tracking_nodes.robot.doctor import examine

    scenario, *overrides = words if words and "=" not in words[0] else ("localization", *words)
    folder = results_folder(out, "doctor")
    report, findings = examine(scenario, parse_overrides(overrides), listen)
    deliver(report, folder)
    for finding in findings:
        if finding.verdict == "problem":
            raise InputError(f"{finding.check}: {finding.text}")
