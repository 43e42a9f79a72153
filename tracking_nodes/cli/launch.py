"""`tracking launch`."""

import signal
import sys
from pathlib import Path

import click

from tracking_nodes.runtime.command_line import out_option, overrides_argument


@click.command()
@click.argument("scenario")
@overrides_argument
@out_option
def launch(scenario: str, overrides: tuple[str, ...], out: Path | None) -> int:
    """Run a scenario's ROS 2 nodes over DDS, and record them.

    SCENARIO is a shipped name or a YAML file. duration:=S bounds the run; Ctrl-C ends it in order.
    """
    from rich.console import Console

    from tracking_nodes.core.settings import parse_overrides
    from tracking_nodes.files.results import results_folder
    from tracking_nodes.runtime.bag_report import deliver_run
    from tracking_nodes.runtime.launcher import Launch
    from tracking_nodes.runtime.programs import failure
    from tracking_nodes.runtime.scenario import load_scenario

    folder = results_folder(out, Path(scenario).stem, "bag")
    loaded = load_scenario(scenario, parse_overrides(overrides), folder / "bag")
    run = Launch(loaded)
    print(*run.notices, f"Starting {len(loaded.nodes)} nodes; Ctrl-C stops them", sep="\n", file=sys.stderr)

    interrupted: list[int] = []
    endings = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    handlers = [signal.signal(number, lambda received, frame: interrupted.append(received)) for number in endings]
    with run:
        with Console(stderr=True).status("Running"):
            code = run.wait(until=lambda: bool(interrupted))
        run.end_run()
        for number, handler in zip(endings, handlers, strict=True):
            signal.signal(number, handler)
        if code != 2:
            deliver_run(loaded, folder, run.restarts)
    if code not in (0, 2):
        print(f"error: {failure(run.ended_first, code)}", file=sys.stderr)
        return 1
    return code
