"""Checks of the beacon map: against what a listener hears, and for how well it fixes a position."""

import itertools
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tracking_nodes.files.occupancy_maps import read_room
from tracking_nodes.files.tables import Positions, read_positions
from tracking_nodes.files.unused import listed
from tracking_nodes.localization.beacon_map import dilution
from tracking_nodes.localization.multilateration import COLLINEAR, FOUND, Locator, range_rows
from tracking_nodes.localization.nodes._listeners import ListenerDriver
from tracking_nodes.localization.reports.robot_plots import draw_room
from tracking_nodes.reports.plots import colour_bar
from tracking_nodes.reports.report import Report
from tracking_nodes.robot.doctor.finding import Finding
from tracking_nodes.runtime.scenario import Scenario

_STILL_SIGMA_M = 0.07
"""Of a still listener's median range. The fit leaves out one that is some 0.25 m off."""
_LARGEST_DILUTION = 6.0
_LEAST_COVERAGE = 0.98
_GRID = 50
_COLLINEAR_RATIO = 0.02
_SAME_PLACE_M = 0.05
_MOST_COMPARED = 500


def _places(settings: Any) -> tuple[Positions, float]:
    """The beacons, and the listeners' height."""
    tags = read_positions(Path(settings.tags), "tag").values() if settings.tags else [(0.0, 0.0, 0.0)]
    return read_positions(Path(settings.beacons), "beacon"), float(np.mean([z for _, _, z in tags]))


def check_heard(check: str, ranges: Mapping[str, list[float]], settings: Any) -> Iterator[Finding]:
    """`ranges` holds, by beacon, what one listener measured while it stood still."""
    beacons, height = _places(settings) if settings.beacons else ({}, 0.0)
    known = [name for name in ranges if name in beacons]
    if unmapped := [name for name in ranges if name not in beacons]:
        yield Finding(check, "caution", f"heard but not in the map: {listed(sorted(unmapped))}; add them to it")
    if len(known) < 3:
        text = f"heard {len(known)} of the map's beacons, and a fix needs 3; check their batteries and the map's names"
        yield Finding(check, "problem", text)
        return
    unheard = [name for name in beacons if name not in ranges]
    rest = f"; not heard from here: {listed(sorted(unheard))}" if unheard else ""
    yield Finding(check, "ok", f"heard {listed(sorted(known))}{rest}")
    places, measured = (
        np.array([beacons[name] for name in known]),
        np.array([np.median(ranges[name]) for name in known]),
    )
    result, solution, _ = Locator()(rows := range_rows(measured, places, np.array([0, 0, height]), _STILL_SIGMA_M))
    wrong = {name: row["kept_residual"] for name, row in zip(known, rows, strict=True) if not row["kept"]}
    if result == COLLINEAR:
        yield Finding(check, "caution", "those beacons stand nearly in a line, so the map cannot be checked from here")
    elif not wrong:
        yield Finding(
            check, "ok", "the ranges fit the map, at x = {:.2f} m, y = {:.2f} m".format(*solution["unknowns"])
        )
    elif result == FOUND:
        errors = listed(f"{name} by {error:+.2f} m" for name, error in sorted(wrong.items()))
        yield Finding(check, "caution", f"ranges differ from the map: {errors}; measure those beacons' places again")
    else:
        yield Finding(check, "caution", "the ranges do not fit the map; check its names, heights and units")


def check_geometry(scenario: Scenario, report: Report) -> Iterator[Finding]:
    filters = scenario.nodes_of("pose_filter")
    if not filters or not filters[0].checked_settings().beacons:
        yield Finding("geometry", "skipped", "the scenario has no beacon map")
        return
    settings = filters[0].checked_settings()
    (beacons, height), check = _places(settings), f"geometry of {Path(settings.beacons).name}"
    points = np.array(list(beacons.values()))
    spread = np.linalg.svd(points[:, :2] - points[:, :2].mean(axis=0), compute_uv=False)
    if len(points) < 3 or spread[1] <= _COLLINEAR_RATIO * spread[0]:
        yield Finding(check, "problem", "the beacons lie on one line, so a fix has a mirror image; add one off it")
        return
    for (name, first), (other, second) in itertools.combinations(list(beacons.items())[:_MOST_COMPARED], 2):
        if math.dist(first, second) < _SAME_PLACE_M:
            yield Finding(check, "caution", f"{name} and {other} are in the same place; check their rows")

    guard = scenario.settings_of("guard")
    room = read_room(guard)
    low, high = np.add(room.arena[:2], guard.robot_radius), np.subtract(room.arena[2:], guard.robot_radius)
    x, y = np.meshgrid(*np.linspace(low, high, _GRID).T)
    radio = scenario.options.radio
    if radio.cone is not None and points[:, 2].max() <= height:
        yield Finding(check, "caution", "no beacon is above the listeners; give their heights in a column z")
        radio = ListenerDriver
    places = np.stack([x, y, np.full_like(x, height)], axis=-1)
    in_sight = (room.walls_between(places, beacon) == 0 for beacon in room.before_walls(points))
    dilutions = dilution(places, points, radio.reach, radio.cone, in_sight)
    free = room.clearances(places[..., :2], guard.robot_radius) >= guard.robot_radius
    dilutions[~free] = np.inf
    share = float(np.sum(dilutions <= _LARGEST_DILUTION) / max(free.sum(), 1))
    text = f"{share:.0%} of the arena has 3 or more beacons in {'reach' if room.is_empty else 'sight'} and well spread"
    if share >= _LEAST_COVERAGE:
        yield Finding(check, "ok", text)
    else:
        yield Finding(check, "caution", f"{text}; add beacons where the report's map is blank, or shrink arena")
    caption = f"Metres of position error per metre of range error; blank where it exceeds {_LARGEST_DILUTION:g}."
    with report.plot("Beacon geometry", caption, height=5.5) as axes:
        shown = np.where(dilutions <= _LARGEST_DILUTION, dilutions, np.nan)
        colour_bar(axes, axes.pcolormesh(x, y, shown, cmap="YlOrRd", vmin=0, vmax=_LARGEST_DILUTION), "HDOP")
        draw_room(axes, scenario)
