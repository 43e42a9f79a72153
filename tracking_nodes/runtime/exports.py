"""`--export`: a report's time series as CSV or as a bag, and its plots as PDF or SVG."""

import re
from collections.abc import Callable, Collection, Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tracking_nodes.core.errors import InputError, unknown

if TYPE_CHECKING:
    from tracking_nodes.files.series import Records
    from tracking_nodes.reports.report import Report

FOLDERS = {"csv": "series", "pdf": "plots", "svg": "plots", "bag": "bag"}


def parse_formats(words: Iterable[str], folder: Path | None = None) -> tuple[str, ...]:
    """Checked, also against what `folder` already holds."""
    formats = [each.strip().lower() for word in words for each in word.split(",") if each.strip()]
    for each in formats:
        if each not in FOLDERS:
            raise unknown("format to export", each, FOLDERS)
        if folder is not None and (folder / FOLDERS[each]).exists():
            raise InputError(f"{folder} already holds {FOLDERS[each]}; choose another folder with --out")
    return tuple(dict.fromkeys(formats))


def export_files(report: "Report", formats: Collection[str]) -> dict[str, Callable[[Path], object]]:
    """The folders to write besides the report's files. A format that the report has nothing for becomes a warning."""
    from tracking_nodes.files.series import series_tables, write_bag, write_series

    files: dict[str, Callable[[Path], object]] = {}
    if "csv" in formats and report.series:
        files["series"] = lambda path: write_series(path, series_tables(records_of(report)))
    if "bag" in formats and report.series:
        files["bag"] = lambda path: write_bag(path, records_of(report))
    if (pictures := [each for each in formats if FOLDERS[each] == "plots"]) and report.figures():
        files["plots"] = partial(_write_plots, report, pictures)
    for each in formats:
        if FOLDERS[each] not in files and FOLDERS[each] not in report.files():
            what = "plots" if FOLDERS[each] == "plots" else "time series of a single run"
            report.warnings.append(f"nothing was exported as {each}, since this result has no {what}")
    return files


def records_of(report: "Report") -> "Records":
    from tracking_nodes.core.numbers import Number

    records: dict[str, list[Any]] = {}
    for topic, each in (item for make in report.series for item in make().items()):
        records[topic] = [*records.get(topic, ()), *each]
    if (scored := report.scored) is not None:
        records["/error"] = list(map(Number, scored.times.tolist(), scored.distances.tolist()))
        if scored.normalized is not None:
            records["/nees"] = list(map(Number, scored.times.tolist(), scored.normalized.tolist()))
    return records


def _write_plots(report: "Report", formats: list[str], folder: Path) -> None:
    from tracking_nodes.reports.drawing import save_vector

    folder.mkdir()
    for number, (title, figure) in enumerate(report.figures(), 1):
        words = "-".join(re.findall(r"[a-z0-9]+", title.lower()))[:60]
        for each in formats:
            save_vector(figure, folder / f"{number:02}-{words or 'plot'}.{each}")
