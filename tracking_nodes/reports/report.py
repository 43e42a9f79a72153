"""What every command leaves: `summary.json` and a `report.html` that needs nothing else."""

import base64
import io
import json
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from tracking_nodes.core.health import Health
from tracking_nodes.core.share import share_directory
from tracking_nodes.reports.playback import Playback

SUMMARY_VERSION = 1
COLOURS = ("#c0392b", "#1e8449", "#2467b3", "#d68910", "#7d3c98", "#148f9b", "#a04a78", "#6b6b6b")
"""The order of series in every plot: the first robot or estimate is red, the second green."""


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: list[list[str]]


def cell(value: object) -> str:
    """A value as a table shows it."""
    if value is None or (isinstance(value, float | np.floating) and math.isnan(value)):
        return "–"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float | np.floating):
        return f"{value:.0f}" if 1e4 <= abs(float(value)) < 1e15 else f"{value:.4g}"
    return str(value)


class Report:
    """Collects figures, tables and notes in order. All text is escaped, so users' names may go anywhere.

    The plain values of `summary`, the `warnings` and the `headline` tables are also printed by the command.
    """

    def __init__(self, title: str, description: str = "") -> None:
        self.title, self.description = title, description
        self.summary: dict[str, Any] = {}
        self.warnings: list[str] = []
        self.headline: list[Table] = []
        self._sections: list[str] = []

    def note(self, text: str) -> None:
        self._sections.append(f"<p>{escape(text)}</p>")

    def table(
        self, title: str, header: Sequence[str], rows: Iterable[Sequence[object]], headline: bool = False
    ) -> None:
        table = Table(title, header, [[cell(value) for value in row] for row in rows])
        self._sections.append(_table_html(table))
        if headline:
            self.headline.append(table)

    @contextmanager
    def plot(
        self, title: str, caption: str = "", rows: int = 1, columns: int = 1, height: float = 4.0
    ) -> Iterator[Any]:
        """Matplotlib axes to draw on: one, or an array for several `rows` or `columns`. `height` is in inches."""
        import matplotlib
        from matplotlib.figure import Figure
        from matplotlib.rcsetup import cycler

        style: Any = {
            "text.parse_math": False,  # a dollar sign in a beacon's name is not a formula
            "axes.formatter.use_mathtext": False,
            "axes.prop_cycle": cycler(color=COLOURS),
            "axes.grid": True,
            "axes.axisbelow": True,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "grid.color": "#e8e8e8",
            "font.size": 9.5,
            "legend.fontsize": 8.5,
            "lines.linewidth": 1.4,
        }
        picture = io.BytesIO()
        with matplotlib.rc_context(style):
            figure = Figure(figsize=(9, height), layout="constrained")
            yield figure.subplots(rows, columns)
            _plain_log_labels(figure)
            figure.savefig(picture, format="png", dpi=120)
        source = "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()
        self._sections.append(
            f'<h2>{escape(title)}</h2><figure><img alt="{escape(title)}" src="{source}">'
            f"<figcaption>{escape(caption)}</figcaption></figure>"
        )

    def health(self, health: Health) -> None:
        """Show what was skipped or rejected, and the warnings."""
        self.summary["counts"] = dict(health.counts)
        self.warnings += health.warnings.values()
        self.table("Skipped and rejected", ("what", "times"), health.counts.items(), headline=True)

    def playback(self, playback: Playback) -> None:
        """A map with a time slider, above the plots. Wide, pale paths are true; thin ones carry their 95% ellipse."""
        if playback:
            self._sections.insert(0, f"<h2>Playback</h2>{playback.html()}")

    def summary_table(self) -> Table:
        """The summary's plain values; lists and mappings are in `summary.json` only."""
        plain = {name: value for name, value in self.summary.items() if not isinstance(value, dict | list | tuple)}
        return Table("Summary", ("", "value"), [[name, cell(value)] for name, value in plain.items()])

    def write(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        summary = {"version": SUMMARY_VERSION, **self.summary, "warnings": self.warnings}
        (folder / "summary.json").write_text(json.dumps(_plain(summary), indent=2, allow_nan=False) + "\n")
        style = (share_directory() / "resource" / "report.css").read_text()
        warnings = "".join(f'<p class="warning">{escape(warning)}</p>' for warning in self.warnings)
        page = (
            '<!doctype html><html lang="en"><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f"<title>{escape(self.title)}</title><style>{style}</style>"
            f"<h1>{escape(self.title)}</h1><p>{escape(self.description)}</p>{warnings}"
            f"{_table_html(self.summary_table())}{''.join(self._sections)}</html>\n"
        )
        (folder / "report.html").write_text(page, encoding="utf-8", errors="replace")


def _plain_log_labels(figure: Any) -> None:
    """Logarithmic axes label their ticks with formulas, which are switched off."""
    from matplotlib.ticker import FuncFormatter, LogFormatterSciNotation, NullFormatter

    def two_or_five(value: float, _: object) -> str:
        return f"{value:g}" if f"{value:e}"[0] in "25" else ""

    for axis in (each for axes in figure.axes for each in (axes.xaxis, axes.yaxis)):
        low, high = sorted(axis.get_view_interval())
        if isinstance(axis.get_major_formatter(), LogFormatterSciNotation):
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        if isinstance(axis.get_minor_formatter(), LogFormatterSciNotation):
            axis.set_minor_formatter(FuncFormatter(two_or_five) if high < 30 * low else NullFormatter())


def _table_html(table: Table) -> str:
    def row(cells: Iterable[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(each)}</{tag}>" for each in cells) + "</tr>"

    if not table.rows:
        return ""
    body = "".join(row(cells, "td") for cells in table.rows)
    return f'<h2>{escape(table.title)}</h2><div class="table"><table>{row(table.header, "th")}{body}</table></div>'


def _plain(value: Any) -> Any:
    """A value that strict JSON can hold: what is not finite becomes null."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value
