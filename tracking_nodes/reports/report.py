"""What every command leaves: `summary.json` and a `report.html` that needs nothing else."""

import base64
import json
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from tracking_nodes.core.health import Finding, Health
from tracking_nodes.core.share import share_directory
from tracking_nodes.reports.accuracy import Scored
from tracking_nodes.reports.drawing import COLOURS as COLOURS
from tracking_nodes.reports.drawing import new_figure, png_of, report_style
from tracking_nodes.reports.labels import Label, capitalized, label_of, main_figures
from tracking_nodes.reports.labels import cell as cell
from tracking_nodes.reports.playback import Playback

SUMMARY_VERSION = 1
_LONGEST_UNBROKEN = 20
"""Characters of a cell that stay on one line, so that a number keeps its unit and an interval its ends."""
_X_INTERVALS = ("auto", 5, 4)
"""The most between the ticks of a panel, in a plot of one, two, or more columns."""


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: list[list[str]]

    def html(self) -> str:
        def row(cells: Iterable[str], tag: str) -> str:
            opening = {True: f'<{tag} class="long">', False: f"<{tag}>"}
            shown = (f"{opening[len(each) > _LONGEST_UNBROKEN]}{escape(each)}</{tag}>" for each in cells)
            return f"<tr>{''.join(shown)}</tr>"

        if not self.rows:
            return ""
        head = row(self.header, "th") if any(self.header) else ""
        body = "".join(row(cells, "td") for cells in self.rows)
        return f'<h2>{escape(self.title)}</h2><div class="table"><table>{head}{body}</table></div>'


@dataclass(frozen=True)
class _Plot:
    """It is rendered only when the page is written, which most of a comparison's runs never are."""

    title: str
    caption: str
    figure: Any

    def html(self) -> str:
        source = "data:image/png;base64," + base64.b64encode(png_of(self.figure)).decode()
        return (
            f'<h2>{escape(self.title)}</h2><figure><img alt="{escape(self.title)}" src="{source}">'
            f"<figcaption>{escape(self.caption)}</figcaption></figure>"
        )


class Report:
    """Collects figures, tables, notes and files. All text is escaped, so users' names may go anywhere.

    The page opens with `answer`, a sentence, then the `warnings` and the picture: the playback, or else the first
    plot. The plain values of `summary` follow, in words and units (see `labels`), and then the rest in order. The
    command prints the answer, the warnings, the summary and the `headline` tables.
    """

    def __init__(self, title: str, description: str = "") -> None:
        self.title, self.description = title, description
        self.answer = ""
        self.summary: dict[str, Any] = {}
        self.warnings: list[str] = []
        self.findings: list[Finding] = []
        """Each one's text is among the `warnings` too."""
        self.headline: list[Table] = []
        self.scored: Scored | None = None
        """A replay's errors over time, from which `replay --vary` gets its intervals."""
        self.series: list[Callable[[], Mapping[str, Sequence[Any]]]] = []
        """Each gives records by topic, for `--export`."""
        self._sections: list[Table | _Plot | str] = []
        self._playback = ""
        self._attachments: dict[str, Callable[[Path], object]] = {}

    def note(self, text: str) -> None:
        self._sections.append(f"<p>{escape(text)}</p>")

    def table(
        self, title: str, header: Sequence[str], rows: Iterable[Sequence[object]], headline: bool = False
    ) -> None:
        """A column that is headed by a `Label` gets its words and its unit."""
        labels = {index: name for index, name in enumerate(header) if isinstance(name, Label)}
        cells = [[cell(labels[i].scaled(each) if i in labels else each) for i, each in enumerate(row)] for row in rows]
        table = Table(title, [name.heading if isinstance(name, Label) else name for name in header], cells)
        self._sections.append(table)
        if headline:
            self.headline.append(table)

    @contextmanager
    def plot(
        self, title: str, caption: str = "", rows: int = 1, columns: int = 1, height: float = 4.0
    ) -> Iterator[Any]:
        """Matplotlib axes to draw on: one, or an array for several `rows` or `columns`. `height` is in inches."""
        with report_style():
            figure = new_figure(height)
            panels = figure.subplots(rows, columns)
            for axes in figure.axes:
                axes.locator_params(axis="x", nbins=_X_INTERVALS[min(columns, len(_X_INTERVALS)) - 1])
            yield panels
        self._sections.append(_Plot(title, caption, figure))

    def attach(self, name: str, write: Callable[..., object], *arguments: Any, **keywords: Any) -> None:
        """A result file, which `write(path, *arguments, **keywords)` makes when all results are saved."""
        self._attachments[name] = lambda path: write(path, *arguments, **keywords)

    def health(self, health: Health) -> None:
        """Show what was skipped or rejected, the findings and the other warnings."""
        self.summary["counts"] = dict(health.counts)
        self.findings += health.findings.values()
        self.warnings[:0] = (each.text for each in health.findings.values())
        self.warnings += (text for key, text in health.warnings.items() if key not in health.findings)
        self.table("Skipped and rejected", ("what", "times"), health.counts.items(), headline=True)

    def playback(self, playback: Playback) -> None:
        """A map with a time slider, above the plots. Wide, pale paths are true; thin ones carry their 95% ellipse."""
        if playback:
            self._playback += f"<h2>Playback</h2>{playback.html()}"

    def sentence(self) -> str:
        """The answer, or the main figures if none was given."""
        figures = [f"{label.words}: {label.show(self.summary[label], 3)}" for label in main_figures(self.summary)]
        return self.answer or (capitalized("; ".join(figures)) + "." if figures else "")

    def summary_table(self) -> Table:
        """The summary's plain values; lists and mappings are in `summary.json` only."""
        plain = {label_of(key): each for key, each in self.summary.items() if not isinstance(each, dict | list | tuple)}
        return Table(
            "Summary", ("", ""), [[capitalized(label.words), label.show(value)] for label, value in plain.items()]
        )

    def files(self) -> dict[str, Callable[[Path], object]]:
        """What `files.results.write_results` takes: each file's name, and the function that writes it."""
        return self._attachments | {
            "report.html": lambda path: path.write_text(self._page(), encoding="utf-8", errors="replace"),
            "summary.json": lambda path: path.write_text(self._json()),
        }

    def figures(self) -> list[tuple[str, Any]]:
        """Each plot's title and Matplotlib figure."""
        return [(each.title, each.figure) for each in self._sections if isinstance(each, _Plot)]

    def _json(self) -> str:
        return json.dumps(self.plain_summary(), indent=2, allow_nan=False) + "\n"

    def plain_summary(self) -> dict[str, Any]:
        """What `summary.json` holds."""
        findings = [*self.summary.get("findings", ()), *map(asdict, self.findings)]  # a paper's are in the summary
        summary = {
            "version": SUMMARY_VERSION,
            "answer": self.sentence(),
            **self.summary,
            "findings": findings,
            "warnings": self.warnings,
        }
        return dict(plain_value(summary))

    def _page(self) -> str:
        first_plot = next((each for each in self._sections if isinstance(each, _Plot)), "")
        picture = self._playback or first_plot
        parts: list[Table | _Plot | str] = [
            f'<h1>{escape(self.title)}</h1><p class="answer">{escape(self.sentence())}</p>',
            *(f'<p class="warning">{escape(warning)}</p>' for warning in self.warnings),
            picture,
            self.summary_table(),
            f'<p class="description">{escape(self.description)}</p>',
            *(each for each in self._sections if each is not picture),
        ]
        style = (share_directory() / "resource" / "report.css").read_text()
        return (
            '<!doctype html><html lang="en"><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f"<title>{escape(self.title)}</title><style>{style}</style>"
            f"{''.join(each if isinstance(each, str) else each.html() for each in parts)}</html>\n"
        )


def plain_value(value: Any) -> Any:
    """A value that strict JSON can hold: what is not finite becomes null."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain_value(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain_value(each) for each in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value
