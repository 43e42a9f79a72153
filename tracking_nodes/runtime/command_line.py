"""Options and output that the subcommands share."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from tracking_nodes.reports.report import Report

overrides_argument = click.argument("overrides", nargs=-1, metavar="[NAME:=VALUE]...")
out_option = click.option(
    "--out", type=click.Path(path_type=Path), metavar="DIR", help="Folder for the results; a new one by default."
)
scheduler_option = click.option("--scheduler", metavar="ADDRESS", help="Run the trials on this Dask cluster.")


def deliver(report: "Report", folder: Path) -> None:
    """Write the report and print its short form."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    def plain(text: str) -> Text:
        return Text("".join(letter if letter.isprintable() else " " for letter in text))

    report.write(folder)
    console = Console(highlight=False, width=None if sys.stdout.isatty() else 160)
    for table in (report.summary_table(), *report.headline):
        if table.rows:
            is_summary = table.title == "Summary"
            title = plain(report.title if is_summary else table.title)
            shown = Table(title=title, title_justify="left", box=box.SIMPLE_HEAD, show_header=not is_summary)
            for name in table.header:
                shown.add_column(plain(name), overflow="fold")
            for row in table.rows:
                shown.add_row(*map(plain, row))
            console.print(shown)
    for warning in report.warnings:
        console.print(plain(f"warning: {warning}"), style="yellow", soft_wrap=True)
    console.print(plain(f"Report: {folder / 'report.html'}"), soft_wrap=True)
