"""`tracking place`: the proposed anchors, and maps of the error to expect."""

import itertools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array
from tracking_nodes.files.occupancy_maps import read_room
from tracking_nodes.files.tables import read_positions, write_positions
from tracking_nodes.localization.placement.bound import LEAST_IN_SIGHT, WORST_DILUTION
from tracking_nodes.localization.placement.planner import COVERED_SHARE, Expected, PlacementSettings, Planner
from tracking_nodes.reports.labels import Label
from tracking_nodes.reports.plots import GREY, INK, colour_bar, draw_walls, map_axes
from tracking_nodes.reports.report import Report

FILE = "beacons.csv"
_DRAWN_POINTS = 20_000
_MOST_LABELS = 30
_FIGURES = (
    Label("bound_rms_m", "expected error, RMS", main=True),
    Label("bound_95_m", "expected error on 95% of the floor"),
    Label("fixed_share", "floor with a fix"),
)


def place(values: Mapping[str, Any]) -> Report:
    settings = PlacementSettings().updated(values)
    kept = read_positions(Path(settings.beacons), "beacon") if settings.beacons else {}
    _check(settings, len(kept), "arena" in values)
    planner = Planner(settings, read_room(settings), np.reshape(list(kept.values()), (-1, 3)))
    fewest, tried = planner.fewest(settings.accuracy) if settings.accuracy else (None, {})
    if settings.count and (fewest is None or len(fewest) != settings.count):
        anchors = planner.best(settings.count)
    elif fewest is None:
        most = tried[max(tried)].within if tried else np.inf
        reached = f"reach only {most:.3g} m" if np.isfinite(most) else "leave much of the floor without a fix"
        raise InputError(
            f"{max(tried, default=len(kept))} anchors {reached}; ask for a coarser accuracy, or try mount:=ceiling"
        )
    else:
        anchors = fewest
    before = planner.kept if kept else planner.evenly_spread(len(anchors))
    after, former = planner.expected(anchors), planner.expected(before)
    unused = (name for number in itertools.count(1) if (name := f"A{number}") not in kept)
    names = [*kept, *itertools.islice(unused, len(anchors) - len(kept))]
    baseline = "kept" if kept else "evenly spread"

    report = Report("Where to hang the anchors", _description(settings))
    report.summary = {"anchors": len(anchors), "anchors_kept": len(kept), "floor_area_m2": planner.site.area}
    report.summary |= dict(zip(_FIGURES, _shown(after), strict=True))
    report.summary["before"] = dict(zip(_FIGURES, _shown(former), strict=True))
    report.answer = (
        f"With these {len(anchors)} anchors one fix should be {after.rms:.3f} m off, and {after.fixed_share:.0%} of "
        f"the floor has one; with the {len(before)} {baseline} it is {former.rms:.3f} m and {former.fixed_share:.0%}."
    )
    if settings.accuracy:
        needed = None if fewest is None else len(fewest)
        report.summary["anchors_needed"] = needed
        report.answer += f" {settings.accuracy:g} m needs {needed or f'more than {max(tried, default=0)}'}."
    _warn(report, planner, after, names)
    report.attach(FILE, write_positions, "beacon", dict(zip(names, map(tuple, anchors.tolist()), strict=True)))
    _plot(report, planner, settings, {f"Before: {len(before)} {baseline}": before, "Proposed": anchors}, names)
    rows = [(name, *row, "kept" if name in kept else "new") for name, row in zip(names, anchors, strict=True)]
    report.table("Anchors (m)", ("beacon", "x", "y", "z", "status"), rows, headline=True)
    report.table("By count", ("anchors", *_FIGURES), [(count, *_shown(each)) for count, each in tried.items()])
    return report


def _check(settings: PlacementSettings, kept: int, has_arena: bool) -> None:
    if not (settings.map or has_arena):
        raise InputError("there is no room; give map:=FILE.yaml, or arena:=x_min,y_min,x_max,y_max")
    if not (settings.count or settings.accuracy):
        raise InputError("say how many anchors there are, as count:=6, or what they must reach, as accuracy:=0.15")
    if 0 < settings.count <= kept:
        raise InputError(
            f"count includes the {kept} that are kept; for {settings.count} more give count:={kept + settings.count}"
        )
    if 0 < settings.count < LEAST_IN_SIGHT:
        raise InputError(f"a fix needs {LEAST_IN_SIGHT} anchors; give count:={LEAST_IN_SIGHT} or more")


def _description(settings: PlacementSettings) -> str:
    files = " and ".join(path for path in (settings.map, settings.beacons) if path)
    measured = "TDoA" if settings.ranging == "tdoa" else "ranges"
    return (
        f"{f'From {files}. ' if files else ''}The error is the Cramér–Rao bound for one round of {measured} with "
        f"σ = {settings.range_sigma:g} m to the anchors in sight; a filter with odometry does better. A place with "
        f"fewer than {LEAST_IN_SIGHT} in sight, or a bound over {WORST_DILUTION:g} σ, has no fix, and counts as that."
    )


def _shown(expected: Expected) -> list[float | None]:
    return [value if np.isfinite(value) else None for value in vars(expected).values()]


def _warn(report: Report, planner: Planner, after: Expected, names: list[str]) -> None:
    if after.fixed_share < COVERED_SHARE:
        report.warnings.append(
            f"{1 - after.fixed_share:.0%} of the floor has no fix; hang more anchors, or try mount:=ceiling. "
            "accuracy:=METRES tells how many are needed"
        )
    grid = planner.site.grid
    if lost := [
        name for name, at in zip(names, grid.before_walls(planner.kept), strict=False) if not grid.is_free(*at)
    ]:
        report.warnings.append(f"{', '.join(lost)} hang outside the free space; is the beacon map in the map's frame?")


def _plot(
    report: Report, planner: Planner, settings: PlacementSettings, layouts: dict[str, Array], names: list[str]
) -> None:
    from matplotlib import colormaps

    points, on_floor = planner.site.floor_for_drawing(_DRAWN_POINTS)
    errors = [planner.errors(anchors, points[on_floor]) for anchors in layouts.values()]
    fixed = [each[each <= WORST_DILUTION * settings.range_sigma] for each in errors]
    largest = max(each.max(initial=settings.range_sigma) for each in fixed)
    caption = "The expected error of one fix. Triangles are anchors, and grey is floor without a fix."
    with report.plot("Before and after", caption, columns=2, height=4.5) as panels:
        for axes, (title, anchors), found in zip(panels, layouts.items(), errors, strict=True):
            shown = np.full(on_floor.shape, np.nan)
            shown[on_floor] = np.minimum(found, 2 * largest)
            colours = colormaps["viridis_r"].with_extremes(over=GREY)
            mesh = axes.pcolormesh(*points.transpose(2, 0, 1), shown, cmap=colours, vmin=0, vmax=largest)
            map_axes(axes)
            draw_walls(axes, planner.site.room)
            axes.plot(*anchors[:, :2].T, "^", color="white", markeredgecolor=INK, markersize=8)
            axes.set_title(title)
        for name, (x, y, _) in zip(names if len(names) <= _MOST_LABELS else (), anchors, strict=False):
            inwards = 12 * np.sign(points.mean(axis=(0, 1)) - (x, y))
            axes.annotate(name, (x, y), inwards, textcoords="offset points", ha="center", va="center", parse_math=False)
        colour_bar(axes, mesh, "error (m)")
