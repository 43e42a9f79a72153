"""What `simulate` and `localize` return."""

import os
from collections.abc import Callable, Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.files.results import results_folder, write_results
from tracking_nodes.files.series import series_tables
from tracking_nodes.reports.report import Report
from tracking_nodes.runtime.exports import export_files, parse_formats, records_of
from tracking_nodes.runtime.trials import quietly

Columns = dict[str, Array]
"""A table by its columns, as `pandas.DataFrame` takes it."""


class Result:
    """What the command would have saved. The report behind it is made when it is first needed."""

    def __init__(self, make_report: Callable[[], Report]) -> None:
        self._make_report = make_report

    @cached_property
    def _report(self) -> Report:
        with quietly():
            return self._make_report()

    @cached_property
    def summary(self) -> dict[str, Any]:
        """As `summary.json`, with its `warnings` and `findings`."""
        return self._report.plain_summary()

    @cached_property
    def series(self) -> dict[str, Columns]:
        """The tables of `--export csv`, by their names."""
        return {name: _columns(rows) for name, rows in series_tables(records_of(self._report)).items()}

    def save(self, folder: str | os.PathLike[str], export: str | Iterable[str] = ()) -> None:
        """Write the command's files, as `--out` and `--export` do. A folder that holds results is refused."""
        formats = parse_formats([export] if isinstance(export, str) else export, Path(folder))
        files = export_files(self._report, formats) | self._report.files()
        write_results(results_folder(Path(folder), "", *files), files)


def _columns(rows: list[dict[str, Any]]) -> Columns:
    blanks = {name: "" if isinstance(value, str) else np.nan for row in rows for name, value in row.items()}
    return {name: np.array([row.get(name, blank) for row in rows]) for name, blank in blanks.items()}
