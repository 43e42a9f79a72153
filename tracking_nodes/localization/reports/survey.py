"""`tracking survey`: the beacon map of a log, its files and its report."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from tracking_nodes.core.errors import InputError, unknown
from tracking_nodes.core.geometry import Array, rotated, wrap
from tracking_nodes.core.health import Finding
from tracking_nodes.core.obstacles import RoomSettings
from tracking_nodes.core.occupancy import MapSettings
from tracking_nodes.core.room import Room
from tracking_nodes.core.settings import declarations
from tracking_nodes.files.names import resolve_name, resolve_number
from tracking_nodes.files.occupancy_maps import read_room
from tracking_nodes.files.tables import Positions
from tracking_nodes.files.unused import listed
from tracking_nodes.localization.batch import log_events, ordered_runs
from tracking_nodes.localization.beacon_map import width_of
from tracking_nodes.localization.events import ODOMETRY, TICK, Event, is_range
from tracking_nodes.localization.files.baselines import Baselines, read_baselines
from tracking_nodes.localization.files.beacon_maps import beacon_map_of
from tracking_nodes.localization.files.range_log import RangeLog
from tracking_nodes.localization.log import RANGES
from tracking_nodes.localization.reports import network_survey, plots
from tracking_nodes.localization.reports.drive import DriveSettings, attach_estimates, read_log, report_calibration
from tracking_nodes.localization.reports.scores import errors_of, truth_at
from tracking_nodes.localization.survey.network.layouts import complex_of
from tracking_nodes.localization.survey.network.links import Links
from tracking_nodes.localization.survey.network.sources import (
    given_places,
    knowledge_of,
    links_of_pairs,
    links_of_posed_drive,
    with_drive,
)
from tracking_nodes.localization.survey.network.surveyor import Network, survey_network
from tracking_nodes.localization.survey.surveyor import MOST_SURVEYED, Survey, Surveyor, SurveySettings, rigid_fit
from tracking_nodes.reports.accuracy import root_mean_square
from tracking_nodes.reports.labels import Label
from tracking_nodes.reports.report import Report

FILES = ("beacons.csv", "estimate.tum", "estimate.csv")
_DOUBTFUL_SIGMAS = 5.0
"""A beacon that may be off by so many range sigmas is not determined."""
_DOUBTFUL_SHARE, _LARGEST_MAP_IN_LIMITS = 0.02, 100
"""Its standard deviation may be larger by this share of the map's size, which a far outlier must not inflate."""
_MISFIT_SIGMAS, _CLEAR_SIGMAS, _OFTEN_BLOCKED, _SCATTER_SPAN = 2.0, 2.5, 0.25, 2.0
_SCALE_TOLERANCE = 0.02
_LEAST_RANGES = 10
_FRAMES = (
    "The origin is the start of the drive, and x points where the robot then faced.",
    "One beacon was held fixed, and x points where the robot faced at the start.",
    "The known beacons set the frame.",
)
"""By the number of known beacons."""
_ONTO_THE_MAP = "No beacon was held fixed. The result is turned and shifted onto the log's map."
_MAP_RMSE = Label("map_rmse_m", "RMS distance from the log's map")
_MIRROR_OPEN = Label("mirror_open", "the whole could be mirrored")


@dataclass(frozen=True)
class SurveyCommandSettings(SurveySettings, DriveSettings, MapSettings):
    """All that `tracking survey` takes."""


def survey(path: Path, values: Mapping[str, Any]) -> Report:
    options = SurveyCommandSettings().updated(values)
    baselines = read_baselines(path, options)
    log, settings = _read_drive(path, values, baselines)
    if baselines.pairs or _has_poses(log, settings):
        report = _survey_network(log, settings, options, baselines)
    else:
        report = _survey_drive(log, settings, options)
    if options.mirror and not report.summary.get(_MIRROR_OPEN):
        report.warnings.append("mirror is without effect here, since the drive or the map tells left from right")
    if options.map and not (len(log.poses) or report.description == _FRAMES[2]):
        report.warnings.append("nothing puts the anchors into the frame of the map; give poses:=FILE from AMCL or SLAM")
    files = report.summary["files"] = baselines.files | ({"map": options.map} if options.map else {})
    taken = [*files.items(), *((f"topic of the {role}", listed(each)) for role, each in log.topics.items())]
    report.table("Taken", ("as", "from"), taken, headline=True)
    report.health(log.health)
    return report


def _read_drive(path: Path, values: Mapping[str, Any], baselines: Baselines) -> tuple[RangeLog, DriveSettings]:
    """A log of baselines alone gives one without ranges."""
    own = {name: values[name] for name in values if name in declarations(DriveSettings())}
    settings, health = DriveSettings().updated(own), baselines.health
    log = RangeLog(path.resolve().name, np.empty(0, RANGES), beacons=baselines.beacons, health=health)
    if baselines.has_drive:
        try:
            log, settings = read_log(path, own, False)
        except InputError as problem:
            if not (baselines.pairs and "bag" in baselines.files) or settings.poses or settings.poses_topic:
                raise
            health.warn("drive", f"only the ranges between anchors are used: {problem}")
    elif settings.poses or settings.poses_topic:
        raise InputError(f"{log.name} has no drive for the poses to place; add its ranges, or leave the poses out")
    if baselines.pairs and log.health is not health:
        log.health.counts.update(health.counts)
        log.health.warnings |= health.warnings
        anchors = {name for pair in baselines.pairs for name in pair}
        ranges = log.ranges[np.array([tag not in anchors for tag in log.ranges["tag"]], bool)]
        ranges["beacon"] = [resolve_number(name, anchors) for name in ranges["beacon"]]
        log = replace(log, ranges=ranges, beacons=baselines.beacons or log.beacons)
    return log, settings.updated({"mode": "calibrating", "initial_pose": ()})


def _has_poses(log: RangeLog, settings: DriveSettings) -> bool:
    return bool(settings.poses or len(log.poses))


def _checked(names: list[str], log: RangeLog) -> list[str]:
    if len(names) > MOST_SURVEYED:
        raise InputError(f"{log.name} has ranges to {len(names)} beacons; survey at most {MOST_SURVEYED} at a time")
    return names


def _fit_drive(
    log: RangeLog, settings: DriveSettings, options: SurveySettings, names: list[str], known: Array
) -> Survey:
    beacon_map = beacon_map_of(dict.fromkeys(names, (0, 0, 0)), log.tags)
    given = np.reshape([log.beacons.get(name, (np.nan,) * 3) for name in names], (-1, 3))
    beacon_map.beacons[:, 2] = beacon_map.tags[:, 2].mean()
    np.copyto(beacon_map.beacons, given, where=known[:, None] & np.isfinite(given))
    runs = ordered_runs(log_events(log, settings, beacon_map, log.health), settings)
    events = max(runs, key=len, default=Event.zeros(0))
    if is_range(events).sum() < _LEAST_RANGES:
        raise InputError(f"{log.name} has hardly any usable ranges; record a longer drive")
    if len(runs) > 1:
        log.health.warn("parts", f"the log's clock jumps; only the longest of its {len(runs)} parts is used")
    events = events[is_range(events) | np.isin(events["kind"], (ODOMETRY, TICK))]
    taped = np.where(np.isnan(given[:, 0]), given[:, 2], np.nan)
    found = Surveyor(events, settings, options, beacon_map, known, taped).run()
    log.health.find("survey", _findings(found, names))
    if not 1 / _SCATTER_SPAN < found.scatter / settings.range_sigma < _SCATTER_SPAN:
        log.health.warn(
            "scatter",
            f"the ranges scatter by {found.scatter:.2g} m, and range_sigma is {settings.range_sigma:g}; give "
            f"range_sigma:={found.scatter:.2g}",
        )
    return found


def _findings(found: Survey, names: list[str]) -> Iterator[Finding]:
    def named(chosen: Array, values: Array, form: str) -> tuple[tuple[str, ...], str]:
        rows = np.flatnonzero(chosen)
        return tuple(names[i] for i in rows), ", ".join(f"{names[i]!r} {form.format(values[i])}" for i in rows)

    if (clear := abs(found.offsets) > np.maximum(_CLEAR_SIGMAS * found.offset_sigmas, found.scatter)).any():
        subjects, sizes = named(clear, found.offsets, "{:+.2f} m")
        remedy = "the map allows for them; run `tracking calibrate` with this map, so that the filter does too"
        yield Finding("range_offsets", subjects, f"the ranges have offsets, as antenna delays give: {sizes}; {remedy}")
    if (often := found.blocked >= _OFTEN_BLOCKED).any():
        subjects, shares = named(often, found.blocked, "{:.0%}")
        remedy = "they were left out; drive where each beacon is in sight, or mount it higher"
        yield Finding("blocked_paths", subjects, f"many ranges read long, as if blocked: {shares}; {remedy}")


def _survey_network(
    log: RangeLog, settings: DriveSettings, options: SurveyCommandSettings, baselines: Baselines
) -> Report:
    """A drive joins the baselines by its poses if it has any, and else by the beacons that it finds on its own."""
    heard, has_poses = sorted(set(log.ranges["beacon"])), _has_poses(log, settings)
    names = _checked(sorted({*heard, *(name for pair in baselines.pairs for name in pair)}), log)
    given, tags, sigma = given_places(log.beacons, names), beacon_map_of({}, log.tags), settings.range_sigma
    # The log's map may be in another frame than the poses.
    known = _known(options, log, names) if options.known or not has_poses else np.zeros(len(names), bool)
    links = links_of_pairs(baselines.pairs, names)
    if has_poses:
        links += links_of_posed_drive(log, tags, names, sigma)
    prior = knowledge_of(given, known, float(tags.tags[:, 2].mean()) if has_poses else None, options.heights == "level")
    drive, rows = None, np.searchsorted(names, heard).astype(int)
    if heard and not has_poses and (len(log.odometry) > 1 or known[rows].sum() > 2):
        try:
            drive = _fit_drive(log, settings, options, heard, known[rows])
            prior = with_drive(prior, drive, rows, _doubtful(drive, known[rows]))
        except InputError as problem:
            log.health.warn("drive", f"only the baselines are used: {problem}")
    elif heard and not has_poses:
        log.health.count("ranges of a drive without odometry or poses, not used", len(log.ranges))
    room = read_room(RoomSettings(map=options.map)) if options.map and (has_poses or known.sum() > 2) else None
    found = survey_network(links, prior, sigma, partial(_walls_on, room) if room else None)

    report = Report(f"Survey of {log.name}")
    report.summary = {"log": log.name}
    placed, held = [names[index] for index in np.flatnonzero(found.placed)], known[found.placed]
    mapped = complex_of(given[found.placed])
    if has_poses:
        report.description = f"The anchors are in the frame of the poses, {settings.poses or settings.poses_topic}."
    elif drive:
        report.description = _FRAMES[min(int(known.sum()), 2)]
    elif held.sum() > 2 and width_of(found.places[held]) > _DOUBTFUL_SIGMAS * found.sigma:
        report.description = _FRAMES[2]
    elif not held.any() and np.isfinite(mapped).sum() > 2:
        found = network_survey.moved_onto(found, mapped, (False, True))
        report.description = _ONTO_THE_MAP
    else:
        found = _in_own_frame(report, found, placed, np.where(held, mapped, np.nan), options.mirror)
    if not held.any() and np.isfinite(mapped).sum() > 1:
        compared = network_survey.moved_onto(found, mapped, (False,))
        distances = abs(complex_of(compared.places) - mapped)[np.isfinite(mapped)]
        report.summary[_MAP_RMSE] = root_mean_square(distances)
    taped = np.isfinite(given[:, 2]) | (options.heights == "level")
    positions = network_survey.describe(report, found, names, known, taped, room)
    unheard = {name: at for name, at in _mapped(log).items() if name not in names and known.any()}
    network_survey.attach_beacons(report, FILES[0], positions, found.sigmas, unheard)
    if missed := [name for name in log.beacons if name not in names and name not in unheard]:
        report.warnings.append(
            f"no range is to {listed(missed)} of the map, so beacons.csv lacks them; check the names"
        )
    if drive:
        attach_estimates(report, "estimate", drive.estimates)
    return report


def _walls_on(room: Room, links: Links, places: Array) -> Array:
    seen = room.before_walls(places)
    others = np.where(links.is_baseline[:, None], seen[links.second], links.points[:, :2])
    return room.walls_between(seen[links.first], others)


def _in_own_frame(report: Report, found: Network, names: list[str], known: Array, mirror: bool) -> Network:
    """Nothing tells left from right. `known` has the complex places of those that are held, and else NaN."""
    held = np.flatnonzero(np.isfinite(known))
    order = sorted(range(len(names)), key=lambda each: each not in held)
    first, second = order[0], held[abs(known[held] - known[held[0]]).argmax()] if len(held) > 1 else order[1]
    target, sides = known.copy(), network_survey.left_of_the_line(found.places, first, second)
    if len(held) < 2:
        target[first] = np.nan_to_num(known[first])
        target[second] = target[first] + abs(np.diff(complex_of(found.places[[first, second]])))[0]
    third = int(abs(sides).argmax())
    report.description = (
        _FRAMES[2]
        if len(held) > 1
        else f"{names[first]} is {'held fixed' if len(held) else 'the origin'}, and x points to {names[second]}."
    )
    report.summary[_MIRROR_OPEN] = True
    report.warnings.append(
        f"baselines cannot tell the whole map from its mirror image: seen from {names[first]} towards {names[second]}, "
        f"{names[third]} is put on the {'right' if mirror else 'left'}; if it is not, give "
        f"mirror:={str(not mirror).lower()}"
    )
    return network_survey.moved_onto(found, target, (bool(sides[third] < 0) != mirror,))


def _survey_drive(log: RangeLog, settings: DriveSettings, options: SurveySettings) -> Report:
    names, mapped_places = _checked(sorted(set(log.ranges["beacon"])), log), _mapped(log)
    given, known = np.array([name in mapped_places for name in names], bool), _known(options, log, names)
    found = _fit_drive(log, settings, options, names, known)

    report = Report(f"Survey of {log.name}", _FRAMES[min(int(known.sum()), 2)])
    report.summary = {
        "log": log.name,
        "beacons_known": int(known.sum()),
        "beacons_found": int((found.placed & ~known).sum()),
    }
    if not known.any() and (compared := given & found.placed).sum() >= 2:
        mapped = np.array([log.beacons[name] for name in np.array(names, object)[compared]])
        found = _moved(found, *rigid_fit(found.beacons[compared], mapped))
        report.description = _ONTO_THE_MAP
        report.summary[_MAP_RMSE] = root_mean_square(np.hypot(*(found.beacons[compared] - mapped)[:, :2].T))
    doubtful = _warn(report, found, names, known, options)
    positions: Positions = {
        name: tuple(place)
        for name, place, placed in zip(names, found.beacons.round(4).tolist(), found.placed, strict=True)
        if placed
    }
    unheard = {name: place for name, place in mapped_places.items() if name not in names and known.any()}
    network_survey.attach_beacons(report, FILES[0], positions, found.sigmas[found.placed], unheard)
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
    return report


def _mapped(log: RangeLog) -> Positions:
    """The beacons that have an x and a y."""
    return {name: (x, y, float(np.nan_to_num(z))) for name, (x, y, z) in log.beacons.items() if np.isfinite(x)}


def _known(options: SurveySettings, log: RangeLog, names: list[str]) -> Array:
    """Which of the beacons heard are held fixed. A map that has them all is surveyed anew, as a check."""
    mapped = _mapped(log)
    chosen = [resolve_name(name, mapped) for name in options.known]
    if [name.lower() for name in chosen] == ["none"] or (not chosen and set(names) <= set(mapped)):
        return np.zeros(len(names), bool)
    for name in chosen:
        if name not in mapped:
            raise unknown("known beacon", name, mapped)
    return np.array([name in (chosen or mapped) for name in names], bool)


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


def _largest_sigma(found: Survey) -> float:
    """Of a coordinate that counts as determined."""
    size = np.ptp(found.beacons[found.placed, :2], axis=0).max()
    limit = _DOUBTFUL_SIGMAS * found.scatter
    return float(limit + _DOUBTFUL_SHARE * min(size, _LARGEST_MAP_IN_LIMITS * limit))


def _doubtful(found: Survey, known: Array) -> Array:
    loose = (found.doubts > _DOUBTFUL_SIGMAS * found.scatter) | (
        np.hypot(*found.sigmas[:, :2].T) > _largest_sigma(found)
    )
    return np.asarray(found.placed & ~known & loose)


def _warn(report: Report, found: Survey, names: list[str], known: Array, options: SurveySettings) -> Array:
    """Add the warnings, and return which beacons the drive does not determine."""

    def listed(chosen: Array) -> str:
        return ", ".join(repr(name) for name, flag in zip(names, chosen, strict=True) if flag)

    if (doubtful := _doubtful(found, known)).any():
        report.warnings.append(
            f"the drive cannot determine {listed(doubtful)}: another place, such as a mirror image or one nearer and "
            "higher, fits about as well; drive a path that turns and passes each on two sides"
        )
    if (hidden := found.placed & ~known & (found.height_sigmas > _largest_sigma(found))).any():
        report.warnings.append(
            f"the drive does not show the height of {listed(hidden)}, which may be "
            f"{found.height_sigmas[hidden].max():.2g} m off; pass close to each, or give heights:=level if they are "
            "at the listener's height"
        )
    report.summary["heights_undetermined"] = [name for name, flag in zip(names, hidden, strict=True) if flag]
    if not found.placed.all():
        report.warnings.append(f"too few ranges to place {listed(~found.placed)}; they are left out of beacons.csv")
    if found.shows_heights and options.heights == "level":
        report.warnings.append(
            "the ranges show that the beacons are not at the listener's height, and the standard deviations include "
            "what that changes; leave out heights:=level"
        )
    if (
        misfitting := found.placed & (found.blocked < _OFTEN_BLOCKED) & (found.misfits > _MISFIT_SIGMAS * found.scatter)
    ).any():
        report.warnings.append(
            f"the ranges to {listed(misfitting)} fit badly; is the place wrong, or the path blocked?"
        )
    if known.sum() == 1:
        report.warnings.append("one known beacon leaves the map free to turn about it; give a second")
    odometry, ranges = (found.calibration.get(name, (0.0, 0.0))[0] for name in ("distance_scale", "range_scale"))
    if known.sum() < 2 and options.scale_from == "auto" and abs(ranges - odometry) > _SCALE_TOLERANCE:
        report.warnings.append(
            f"ranges and odometry differ in scale by {abs(ranges - odometry):.1%}; the map's size follows mostly the "
            f"{'odometry' if abs(odometry) < abs(ranges) else 'ranges'}; give two known beacons, or scale_from"
        )
    return doubtful | ~found.placed
