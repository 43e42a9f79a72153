"""The report of a survey from baselines or from another localizer's poses."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tracking_nodes.core.geometry import Array, ellipse
from tracking_nodes.core.room import Room
from tracking_nodes.files.tables import Positions, write_positions
from tracking_nodes.files.unused import listed
from tracking_nodes.localization.beacon_map import BeaconMap
from tracking_nodes.localization.reports.plots import draw_beacons
from tracking_nodes.localization.survey.network.adjustment import BASELINE_OFFSET, DRIVE_OFFSET, SCALE
from tracking_nodes.localization.survey.network.layouts import aligned, complex_of, with_plane
from tracking_nodes.localization.survey.network.surveyor import Network
from tracking_nodes.reports.labels import Label
from tracking_nodes.reports.plots import GREY, PALE_GREY, draw_walls, fill_outlines, map_axes, side_legend
from tracking_nodes.reports.report import COLOURS, Report

_DOUBTFUL_SIGMAS, _DOUBTFUL_SHARE = 5.0, 0.02
"""As for a drive: an anchor is not determined if its σ exceeds so many of a range's, plus that share of the map."""
_LEAST_REDUNDANCY = 1.5
_MOST_RIVALS = 6
_BLOCKED_SHARE = 0.1


def moved_onto(found: Network, target: Array, mirrors: tuple[bool, ...]) -> Network:
    """Turned and shifted onto complex places, of which any may be NaN, and mirrored as `layouts.aligned` does."""
    plane, weights = complex_of(found.places), np.isfinite(target) * 1.0
    # Three further points of no weight show the map from old to new.
    moved = aligned(
        np.append(plane, [0, 1, 1j]), np.append(np.nan_to_num(target), [0] * 3), np.append(weights, [0] * 3), mirrors
    )
    axes = moved[-2:] - moved[-3]
    turn = np.array([axes.real, axes.imag])
    return replace(found, places=with_plane(found.places, moved[:-3]), covariances=turn @ found.covariances @ turn.T)


def left_of_the_line(places: Array, first: int, second: int) -> Array:
    """How far each anchor is to the left, for one who looks from the first to the second."""
    plane = complex_of(places) - complex_of(places[first])
    return np.asarray((plane * np.exp(-1j * np.angle(plane[second]))).imag)


def describe(
    report: Report, found: Network, all_names: Sequence[str], known: Array, taped: Array, room: Room | None
) -> Positions:
    """Add the figures, warnings, tables and plot, and return the places. `known` and `taped` are of all anchors."""
    names = [name for name, placed in zip(all_names, found.placed, strict=True) if placed]
    unplaced = [name for name in all_names if name not in names]
    known, taped = known[found.placed], taped[found.placed]
    limit = _DOUBTFUL_SIGMAS * found.sigma
    loose = ~known & (np.hypot(*found.sigmas[:, :2].T) > limit + _DOUBTFUL_SHARE * np.ptp(found.places, axis=0).max())
    mirrorable = ~known & np.any([each.part for each in found.rivals] + [np.zeros(len(names), bool)], axis=0)
    hidden = ~taped & (
        (found.height_sigmas > limit) | (not taped.any() and found.links.is_baseline.all() and not known.any())
    )

    def named(chosen: Array) -> list[str]:
        return [name for name, flag in zip(names, chosen, strict=True) if flag]

    for rival in found.rivals[:_MOST_RIVALS]:
        report.warnings.append(_rival_warning(found, rival.part, float(rival.shifts.max()), names))
    if len(found.rivals) > _MOST_RIVALS:
        report.warnings.append(f"{len(found.rivals) - _MOST_RIVALS} more parts could lie elsewhere; see the table")
    if (loose := loose & ~mirrorable).any():
        report.warnings.append(
            f"the ranges hold {listed(named(loose))} only loosely; link each to anchors in two directions"
        )
    if unplaced:
        report.warnings.append(
            f"{listed(unplaced)} lack links to two placed anchors, and are left out of beacons.csv; measure more pairs"
        )
    if hidden.any():
        report.warnings.append(
            f"the ranges do not show the height of {listed(named(hidden))}, which blurs x and y too; tape each, and "
            "give it as z in beacons.csv, with x and y blank"
        )
    if found.redundancy < _LEAST_REDUNDANCY:
        report.warnings.append(
            "hardly a range is checked by the others, so a blocked one would go unseen; add pairs or an anchor"
        )
    undetermined = named(loose | mirrorable) + unplaced
    report.summary |= {
        "beacons_known": int(known.sum()),
        "beacons_found": int((~known).sum()),
        Label("determined", "every x and y determined"): not undetermined,
        Label("heights", "heights found or given"): not hidden.any(),
        "range_scatter_m": found.sigma,
        "undetermined": undetermined,
        "heights_undetermined": named(hidden),
        "mirrorable": [named(each.part) for each in found.rivals],
    }
    unsure = f"cannot determine {len(undetermined)} of the {len(all_names)}" if undetermined else "determine them all"
    report.answer = f"{(~known).sum()} beacons were placed, and the ranges {unsure}."
    states = np.select([known, mirrorable, loose], ["known", "could be mirrored", "doubtful"], "found").tolist()
    numbers = np.hstack([found.places, found.sigmas]).round(3)
    rows = [(name, *row, state) for name, row, state in zip(names, numbers, states, strict=True)]
    report.table("Beacons (m)", ("beacon", "x", "y", "z", "σ x", "σ y", "σ z", "status"), rows, headline=True)
    positions: Positions = dict(zip(names, map(tuple, found.places.round(4).tolist()), strict=True))
    _plot(report, found, positions, mirrorable | loose, room)
    _describe_links(report, found, names, room is not None)
    return positions


def attach_beacons(report: Report, name: str, positions: Positions, sigmas: Array, unheard: Positions) -> None:
    x, y, z = np.vstack([sigmas, np.zeros((len(unheard), 3))]).round(4).T
    report.attach(name, write_positions, "beacon", positions | unheard, sigma_x=x, sigma_y=y, sigma_z=z)


def _rival_warning(found: Network, part: Array, shift: float, names: list[str]) -> str:
    links = found.links[found.links.is_baseline & (found.solution.direct > 0.5)]
    crossing = links[part[links.first] != part[links.second]]
    hinges = [names[each] for each in np.unique([crossing.first, crossing.second]) if not part[each]]
    subjects = listed(name for name, flag in zip(names, part, strict=True) if flag)
    held = f"only the links to {listed(hinges)} hold that part" if hinges else "the drive saw it from one line"
    return (
        f"{subjects} could be mirrored, or lie up to {shift:.1f} m elsewhere, and fit as well: {held}; add a link "
        "from another direction, give one of them its x and y, or drive past it"
    )


def _describe_links(report: Report, found: Network, names: list[str], has_map: bool) -> None:
    links, solution = found.links, found.solution
    left_out = links.is_baseline & (solution.direct < 0.5)
    rows = [
        (names[first], names[second], distance, excess)
        for first, second, distance, excess in zip(
            *(each[left_out] for each in (links.first, links.second, links.ranges, solution.residuals)), strict=True
        )
    ]
    report.table("Baselines set aside as blocked or wrong (m)", ("beacon", "other", "range", "too long by"), rows, True)
    report.summary["blocked_links"] = [list(row[:2]) for row in rows]
    if links.is_baseline.any():
        report.summary[Label("links", "pairs of anchors measured")] = int(links.is_baseline.sum())
    if not links.is_baseline.all():
        first, direct = links.first[~links.is_baseline], solution.direct[~links.is_baseline]
        shares = np.bincount(first, 1 - direct, len(names)) / np.bincount(first, minlength=len(names)).clip(1)
        blocked = [(name, share) for name, share in zip(names, shares, strict=True) if share > _BLOCKED_SHARE]
        report.table("Blocked on the drive", ("beacon", Label("blocked_share", "of its places")), blocked)
        if blocked and not has_map:
            report.warnings.append(
                f"the paths to {listed(name for name, _ in blocked)} were often blocked, so anchors may be further off "
                "than their σ says; give the map of the poses as map:=FILE.yaml"
            )
    offset = solution.unknowns[BASELINE_OFFSET if links.is_baseline.all() else DRIVE_OFFSET]
    report.summary["calibration"] = {"range_scale": solution.unknowns[SCALE], "range_bias_m": offset}
    report.table(
        "Offsets found (m)", ("beacon", "offset of its ranges"), zip(names, offset + solution.delays, strict=True)
    )


def _plot(report: Report, found: Network, positions: Positions, doubtful: Array, room: Room | None) -> None:
    from matplotlib.collections import LineCollection

    links, plane, direct = found.links, found.places[:, :2], found.solution.direct > 0.5
    with report.plot("Anchors", "Each has its 95% ellipse, which leaves out mirror images.", height=6) as axes:
        map_axes(axes)
        if room:
            draw_walls(axes, room)
        for chosen, colour, label in ((direct, PALE_GREY, "baseline"), (~direct, COLOURS[1], "set aside")):
            if len(own := links[links.is_baseline & chosen]):
                lines = list(np.stack([plane[own.first], plane[own.second]], axis=1))
                axes.add_collection(LineCollection(lines, colors=colour, linewidths=0.8, label=label))
        if len(visited := links.points[~links.is_baseline]):
            axes.plot(*visited[:, :2].T, ".", color=GREY, markersize=2, label="the drive")
        fill_outlines(
            axes, (ellipse(x, y, each) for (x, y), each in zip(plane, found.covariances, strict=True)), COLOURS[0]
        )
        if doubtful.any():
            axes.plot(
                *plane[doubtful].T, "o", color=COLOURS[1], fillstyle="none", markersize=14, label="not determined"
            )
        draw_beacons(axes, BeaconMap(positions))
        side_legend(axes)
