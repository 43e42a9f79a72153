"""One fix for each row of a table of fingerprints."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tracking_nodes.core.health import Health
from tracking_nodes.files.tables import write_table
from tracking_nodes.files.text import load
from tracking_nodes.phone.area import Area
from tracking_nodes.phone.files.fingerprint_tables import read_fingerprints
from tracking_nodes.phone.files.radio_store import AreaChoice
from tracking_nodes.phone.reports.plots import busiest_floor, draw_area, draw_distribution
from tracking_nodes.phone.settings import NeighbourSettings
from tracking_nodes.reports.accuracy import error_figures, error_sentence
from tracking_nodes.reports.labels import Label
from tracking_nodes.reports.plots import side_legend
from tracking_nodes.reports.report import Report
from tracking_nodes.runtime.trials import with_progress

FIXES_FILE = "fixes.csv"
_LONG_TABLE = 5000


@dataclass(frozen=True)
class LocateSettings(AreaChoice, NeighbourSettings):
    """The search, and its area."""


def locate_table(path: Path, area: Area, settings: NeighbourSettings) -> Report:
    """A row with no known access point gets the middle of the map, so that the rows of both files correspond."""
    health, radio_map = Health(), area.radio_map
    rows, has_floors = read_fingerprints(load(path), health, strict=True)
    progress = with_progress(rows, "Locating" if len(rows) > _LONG_TABLE else "", len(rows))
    fixes = [radio_map.locate(row.scan, settings, row.compass) for row in progress]
    guessed = [number for number, fix in enumerate(fixes, 1) if fix is None]
    if guessed:
        health.count("rows with no known access point", len(guessed))
        health.warn(
            "guessed",
            f"{len(guessed)} of {len(rows)} rows have no access point of the map, the first being row {guessed[0]}; "
            "they were given the middle of the map. If that is many, check the map and the area",
        )
    middle = complex(radio_map.positions.mean())
    guess = middle.real, middle.imag, busiest_floor(area)
    x, y, floor = np.array([(fix.x, fix.y, fix.floor) if fix else guess for fix in fixes]).T

    true_x, true_y, true_floor = np.array([(row.x, row.y, row.floor) for row in rows]).T
    errors = np.hypot(x - true_x, y - true_y)
    errors = errors[np.isfinite(errors)]
    report = Report(f"Wi-Fi fixes for {path.name}", "A fix for each row. Errors are in the plane, over all rows.")
    report.attach(FIXES_FILE, write_table, {"x": x, "y": y, "floor": floor.astype(int)})
    report.summary = {"rows": len(rows), **error_figures(errors)}
    report.answer = error_sentence(f"Over {len(rows)} rows, the position", report.summary)
    if has_floors:
        report.summary[Label("floor_right", "right floor", share=True)] = float(np.mean(floor == true_floor))
    report.summary["rows_guessed"] = guessed
    with report.plot("The fixes", "All floors' fixes, over the floor with the most fingerprints.", height=5.5) as axes:
        draw_area(axes, area, busiest_floor(area))
        axes.plot(x, y, "x", markersize=4, label="fixes")
        side_legend(axes)
    if len(errors):
        with report.plot("Errors", "Their cumulative distribution.", height=3) as axes:
            draw_distribution(axes, errors)
    report.health(health)
    return report
