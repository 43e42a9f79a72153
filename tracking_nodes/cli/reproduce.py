"""`tracking reproduce`.

A paper is a module in a `paper` folder, with `defaults`, its settings, and `reproduce(settings)`, which returns a
report. One that sets `TAKES_FILES` also gets the files named on the command line.
"""

import importlib
from pathlib import Path

import click

from tracking_nodes.core.discovery import find_modules
from tracking_nodes.runtime.command_line import deliver, out_option, scheduler_option


@click.command(
    epilog=f"PAPER is one of {', '.join(find_modules('paper'))}. FILEs are data for a paper that takes some."
)
@click.argument("paper")
@click.argument("words", nargs=-1, metavar="[FILE]... [NAME:=VALUE]...")
@scheduler_option
@out_option
def reproduce(paper: str, words: tuple[str, ...], scheduler: str | None, out: Path | None) -> None:
    """Repeat a paper's experiments and show its figures beside ours."""
    from tracking_nodes.core.errors import InputError, unknown
    from tracking_nodes.core.settings import parse_overrides
    from tracking_nodes.files.results import results_folder
    from tracking_nodes.runtime.trials import on_cluster

    names = find_modules("paper")
    if paper.lower() not in names:
        raise unknown("paper", paper, names)
    study = importlib.import_module(names[paper.lower()])
    files = [Path(word) for word in words if "=" not in word or Path(word).exists()]
    settings = study.defaults.updated(parse_overrides(word for word in words if Path(word) not in files))
    if files and not getattr(study, "TAKES_FILES", False):
        raise InputError(f"{paper} takes no files, but got {files[0]}; write settings as name:=value")
    folder = results_folder(out, paper.lower())
    with on_cluster(scheduler):
        deliver(study.reproduce(settings, *files), folder)
