"""Options and output that the subcommands share."""

import sys
from collections.abc import Callable, Collection
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from tracking_nodes.core.errors import InputError
from tracking_nodes.runtime.exports import export_files, parse_formats

if TYPE_CHECKING:
    from tracking_nodes.reports.report import Report

F = TypeVar("F", bound=Callable[..., Any])

overrides_argument = click.argument("overrides", nargs=-1, metavar="[NAME:=VALUE]...")
vary_option = click.option(
    "--vary",
    multiple=True,
    metavar="NAME=A,B",
    help="Compare these values. NAME+OTHER moves two together; repeat the option to run every combination.",
)
scheduler_option = click.option("--scheduler", metavar="ADDRESS", help="Run the trials on this Dask cluster.")


def out_option(command: F) -> F:
    """`--out`, which the command takes, and `--export`, which `deliver` heeds."""

    def keep(context: click.Context, _: object, words: tuple[str, ...]) -> None:
        context.meta["exports"] = parse_formats(words, context.params.get("out"))

    words = "Also save time series (csv, bag) or plots (pdf, svg); a list."
    command = click.option("--export", multiple=True, metavar="FORMAT", expose_value=False, callback=keep, help=words)(
        command
    )
    words = "Folder for the results; a new one by default."
    return click.option("--out", type=click.Path(path_type=Path), metavar="DIR", is_eager=True, help=words)(command)


def wanted_exports() -> tuple[str, ...]:
    context = click.get_current_context(silent=True)
    return context.meta.get("exports", ()) if context else ()


def printable(text: str) -> str:
    """Without the control characters by which users' text could steer the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def deliver(report: "Report", folder: Path, exports: Collection[str] | None = None) -> None:
    """Save the report with its files, and print its short form even if that fails.

    A report of runs that Ctrl-C cut short ends the command as Ctrl-C does.
    """
    from tracking_nodes.files.results import write_results

    try:
        exported = export_files(report, wanted_exports() if exports is None else exports)
        write_results(folder, report.files() | exported)
    except (InputError, KeyboardInterrupt):
        _print(report, "")
        raise
    _print(report, f"Report: {folder / 'report.html'}")
    if report.summary.get("interrupted"):
        raise click.Abort


def _print(report: "Report", last_line: str) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    def plain(text: str) -> Text:
        return Text(printable(text))

    console = Console(highlight=False, width=None if sys.stdout.isatty() else 160)
    console.print(plain(report.title), style="dim", soft_wrap=True)
    console.print(plain(report.sentence()), style="bold", soft_wrap=True)
    for warning in report.warnings:
        console.print(plain(f"warning: {warning}"), style="yellow", soft_wrap=True)
    for table in (report.summary_table(), *report.headline):
        if table.rows:
            title = plain(table.title) if any(table.header) else None
            shown = Table(title=title, title_justify="left", box=box.SIMPLE_HEAD, show_header=any(table.header))
            for name in table.header:
                shown.add_column(plain(name), overflow="fold")
            for row in table.rows:
                shown.add_row(*map(plain, row))
            console.print(shown)
    if last_line:
        console.print(plain(last_line), soft_wrap=True)
