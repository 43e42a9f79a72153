"""`tracking survey`: the beacon map of a log, its files and its report."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from tracking_nodes.core.errors import InputError, unknown
from tracking_nodes.core.geometry import Array, rotated, wrap
from tracking_nodes.core.settings import declarations
from tracking_nodes.files.names import resolve_name
from tracking_nodes.files.tables import Positions, write_positions
from tracking_nodes.localization.batch import log_events, ordered_runs
from tracking_nodes.localization.events import ODOMETRY, TICK, Event, is_range
from tracking_nodes.localization.files.beacon_maps import beacon_map_of
from tracking_nodes.localization.files.range_log import RangeLog
from tracking_nodes.localization.reports import plots
from tracking_nodes.localization.reports.drive import DriveSettings, attach_estimates, read_log, report_calibration
from tracking_nodes.localization.reports.scores import errors_of, truth_at
from tracking_nodes.localization.survey.surveyor import MOST_SURVEYED, Survey, Surveyor, SurveySettings, rigid_fit
from tracking_nodes.reports.accuracy import root_mean_square
from tracking_nodes.reports.labels import Label
from tracking_nodes.reports.report import Report

FILES = ("beacons.csv", "estimate.tum", "estimate.csv")
_DOUBTFUL_SIGMAS = 5.0
"""A beacon that may be off by so many range sigmas is not determined."""
_DOUBTFUL_SHARE, _LARGEST_MAP_IN_LIMITS = 0.02, 100
"""Its standard deviation may be larger by this share of the map's size, which a far outlier must not inflate."""
_MISFIT_SIGMAS = 2.0
_SCALE_TOLERANCE = 0.02
_LEAST_RANGES = 10
_FRAMES = (
    "The origin is the start of the drive, and x points where the robot then faced.",
    "One beacon was held fixed, and x points where the robot faced at the start.",
    "The known beacons set the frame.",
)
"""By the number of known beacons."""


@dataclass(frozen=True)
class SurveyCommandSettings(SurveySettings, DriveSettings):
    """All that `tracking survey` takes."""


def survey(path: Path, values: Mapping[str, Any]) -> Report:
    options = SurveyCommandSettings().updated(values)
    log, settings = read_log(
        path, {name: values[name] for name in values if name in declarations(DriveSettings())}, False
    )
    settings = settings.updated({"mode": "calibrating", "initial_pose": ()})
    names = sorted(set(log.ranges["beacon"]))
    if len(names) > MOST_SURVEYED:
        raise InputError(f"{log.name} has ranges to {len(names)} beacons; survey at most {MOST_SURVEYED} at a time")
    given = np.array([name in log.beacons for name in names], bool)
    known = _known(options, log, names)
    beacon_map = beacon_map_of(
        {name: log.beacons[name] if held else (0, 0, 0) for name, held in zip(names, known, strict=True)}, log.tags
    )
    beacon_map.beacons[~known, 2] = beacon_map.tags[:, 2].mean()
    runs = ordered_runs(log_events(log, settings, beacon_map, log.health), settings)
    events = max(runs, key=len, default=Event.zeros(0))
    if is_range(events).sum() < _LEAST_RANGES:
        raise InputError(f"{log.name} has hardly any usable ranges; record a longer drive")
    if len(runs) > 1:
        log.health.warn("parts", f"the log's clock jumps; only the longest of its {len(runs)} parts is used")
    found = Surveyor(
        events[is_range(events) | np.isin(events["kind"], (ODOMETRY, TICK))], settings, options, beacon_map, known
    ).run()

    report = Report(f"Survey of {log.name}", _FRAMES[min(int(known.sum()), 2)])
    report.summary = {
        "log": log.name,
        "beacons_known": int(known.sum()),
        "beacons_found": int((found.placed & ~known).sum()),
    }
    if not known.any() and (compared := given & found.placed).sum() >= 2:
        mapped = np.array([log.beacons[name] for name in np.array(names, object)[compared]])
        found = _moved(found, *rigid_fit(found.beacons[compared], mapped))
        report.description = "No beacon was held fixed. The result is turned and shifted onto the log's map."
        report.summary[Label("map_rmse_m", "RMS distance from the log's map")] = root_mean_square(
            np.hypot(*(found.beacons[compared] - mapped)[:, :2].T)
        )
    doubtful = _warn(report, found, names, known, options.scale_from)
    positions: Positions = {
        name: tuple(place)
        for name, place, placed in zip(names, found.beacons.round(4).tolist(), found.placed, strict=True)
        if placed
    }
    unheard = {name: place for name, place in log.beacons.items() if name not in names and known.any()}
    sigmas = np.vstack([found.sigmas[found.placed], np.zeros((len(unheard), 3))]).round(4)
    report.attach(
        FILES[0],
        write_positions,
        "beacon",
        positions | unheard,
        sigma_x=sigmas[:, 0],
        sigma_y=sigmas[:, 1],
        sigma_z=sigmas[:, 2],
    )
    attach_estimates(report, "estimate", found.estimates)

    report.summary |= {
        Label("determined", "every x and y determined"): not doubtful.any(),
        Label("heights", "heights found"): found.has_heights,
        "range_scatter_m": found.scatter,
    }
    report.summary["undetermined"] = [name for name, flag in zip(names, doubtful, strict=True) if flag]
    unsure = f"cannot determine {doubtful.sum()} of the {len(names)}" if doubtful.any() else "determines them all"
    if hidden := len(report.summary["heights_undetermined"]):
        unsure += f" in the plane; it does not show the height of {hidden} of them"
    report.answer = f"{report.summary['beacons_found']} beacons were placed, and the drive {unsure}."
    states = np.select([known, ~found.placed, doubtful], ["known", "not placed", "doubtful"], "found").tolist()
    places = np.where(found.placed[:, None], np.hstack([found.beacons, found.sigmas]), np.nan).round(3)
    header = ("beacon", "x", "y", "z", "σ x", "σ y", "σ z", "status")
    report.table(
        "Beacons (m)",
        header,
        [(name, *row, state) for name, row, state in zip(names, places, states, strict=True)],
        headline=True,
    )
    truth = _truth_in_frame(log.truth, found.estimates, aligned=known.sum() >= 2)
    report.summary[Label("rmse_m", "RMSE of the path")] = errors_of(found.estimates, truth).rmse
    plots.plot_path(report, found.estimates, truth, beacon_map_of(positions, log.tags))
    report_calibration(report, found.calibration)
    report.health(log.health)
    return report


def _known(options: SurveySettings, log: RangeLog, names: list[str]) -> Array:
    """Which of the beacons heard are held fixed. A map that has them all is surveyed anew, as a check."""
    chosen = [resolve_name(name, log.beacons) for name in options.known]
    if [name.lower() for name in chosen] == ["none"] or (not chosen and set(names) <= set(log.beacons)):
        return np.zeros(len(names), bool)
    for name in chosen:
        if name not in log.beacons:
            raise unknown("known beacon", name, log.beacons)
    return np.array([name in (chosen or log.beacons) for name in names], bool)


def _moved(found: Survey, turn: float, shift: Array) -> Survey:
    beacons, estimates = found.beacons.copy(), found.estimates.copy()
    beacons[:, :2] = rotated(beacons, turn) + shift
    estimates["pose"][:, :2] = rotated(estimates["pose"], turn) + shift
    estimates["pose"][:, 2] = wrap(estimates["pose"][:, 2] + turn)
    estimates["velocity"], rotation = rotated(estimates["velocity"], turn), np.eye(3)
    rotation[:2, :2] = rotated(np.eye(2), turn).T
    estimates["covariance"] = rotation @ estimates["covariance"] @ rotation.T
    covariances = rotation[:2, :2] @ found.covariances @ rotation[:2, :2].T
    return replace(found, beacons=beacons, covariances=covariances, estimates=estimates)


def _truth_in_frame(truth: Array, estimates: Array, aligned: bool) -> Array:
    covered, true = truth_at(truth, estimates["time"])
    if aligned or not covered.any():
        return truth
    turn, shift = rigid_fit(true, estimates["pose"][covered])
    moved = truth.copy()
    moved["x"], moved["y"] = (rotated(np.column_stack([truth["x"], truth["y"]]), turn) + shift).T
    return moved


def _warn(report: Report, found: Survey, names: list[str], known: Array, scale_from: str) -> Array:
    """Add the warnings, and return which beacons the drive does not determine."""

    def listed(chosen: Array) -> str:
        return ", ".join(repr(name) for name, flag in zip(names, chosen, strict=True) if flag)

    size = np.ptp(found.beacons[found.placed, :2], axis=0).max()
    limit = _DOUBTFUL_SIGMAS * found.range_sigma
    allowance = _DOUBTFUL_SHARE * min(size, _LARGEST_MAP_IN_LIMITS * limit)
    loose = (found.doubts > limit) | (np.hypot(*found.sigmas[:, :2].T) > limit + allowance)
    if (doubtful := found.placed & ~known & loose).any():
        report.warnings.append(
            f"the drive cannot determine {listed(doubtful)}: another place, such as a mirror image or one nearer and "
            "higher, fits about as well; drive a path that turns and passes each on two sides"
        )
    if (hidden := found.placed & ~known & (found.height_sigmas > limit)).any():
        report.warnings.append(
            f"the drive does not show the height of {listed(hidden)}, which may be "
            f"{found.height_sigmas[hidden].max():.2g} m off; pass close to each, or give heights:=level if they are "
            "at the listener's height"
        )
    report.summary["heights_undetermined"] = [name for name, flag in zip(names, hidden, strict=True) if flag]
    if not found.placed.all():
        report.warnings.append(f"too few ranges to place {listed(~found.placed)}; they are left out of beacons.csv")
    if (misfitting := found.placed & (found.misfits > _MISFIT_SIGMAS * found.range_sigma)).any():
        report.warnings.append(
            f"the ranges to {listed(misfitting)} fit badly; is the place wrong, or the path blocked?"
        )
    if known.sum() == 1:
        report.warnings.append("one known beacon leaves the map free to turn about it; give a second")
    odometry, ranges = (found.calibration.get(name, (0.0, 0.0))[0] for name in ("distance_scale", "range_scale"))
    if known.sum() < 2 and scale_from == "auto" and abs(ranges - odometry) > _SCALE_TOLERANCE:
        report.warnings.append(
            f"ranges and odometry differ in scale by {abs(ranges - odometry):.1%}; the map's size follows mostly the "
            f"{'odometry' if abs(odometry) < abs(ranges) else 'ranges'}; give two known beacons, or scale_from"
        )
    return doubtful | ~found.placed
