"""`tracking reproduce`."""

import importlib
from pathlib import Path

import click

from tracking_nodes.cli._common import deliver, out_option, scheduler_option


@click.command()
@click.argument("paper")
@click.argument("words", nargs=-1, metavar="[FILE]... [NAME:=VALUE]...")
@scheduler_option
@out_option
def reproduce(paper: str, words: tuple[str, ...], scheduler: str | None, out: Path | None) -> None:
    """Repeat a paper's experiments and show its figures beside ours.

    PAPER is gehrels, hernandez, capponi or couceiro. The last takes phone traces as FILEs.
    """

    from tracking_nodes.analysis import papers
    from tracking_nodes.analysis.trials import on_cluster
    from tracking_nodes.core.discovery import public_modules
    from tracking_nodes.core.errors import InputError, unknown
    from tracking_nodes.core.settings import parse_overrides
    from tracking_nodes.logs.results import results_folder

    names = public_modules(papers)
    if paper.lower() not in names:
        raise unknown("paper", paper, names)
    study = importlib.import_module(f"{papers.__name__}.{paper.lower()}")
    files = [Path(word) for word in words if "=" not in word or Path(word).exists()]
    settings = study.defaults.updated(parse_overrides(word for word in words if Path(word) not in files))
    if files and not getattr(study, "TAKES_FILES", False):
        raise InputError(f"{paper} takes no files, but got {files[0]}; write settings as name:=value")
    folder = results_folder(out, paper.lower())
    with on_cluster(scheduler):
        deliver(study.reproduce(settings, *files), folder)
