"""`tracking calibrate`: the mended set-up, and a report of what changed."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array, rotated
from tracking_nodes.files.tables import write_positions
from tracking_nodes.files.yaml_files import write_parameters
from tracking_nodes.localization import events as e
from tracking_nodes.localization.batch import ordered_runs
from tracking_nodes.localization.calibration import hypothesis as h
from tracking_nodes.localization.calibration.blind_spots import blind_spots
from tracking_nodes.localization.calibration.competition import Competition
from tracking_nodes.localization.calibration.correction import Correction
from tracking_nodes.localization.calibration.findings import findings_of
from tracking_nodes.localization.calibration.sensor_errors import odometry_errors, range_scatter
from tracking_nodes.localization.calibration.units import Unit, suspected_unit
from tracking_nodes.localization.calibration.verdict import Verdict, verdict_of
from tracking_nodes.localization.calibration.whole_log import competition_on
from tracking_nodes.localization.files.beacon_maps import beacon_map_of
from tracking_nodes.localization.files.calibration_folder import BEACONS, PARAMETERS, TAGS
from tracking_nodes.localization.multilateration import LEAST_RANGES, Locator
from tracking_nodes.localization.relative.choice import follows_tag
from tracking_nodes.localization.reports import calibration_plots
from tracking_nodes.localization.reports.drive import Drive, read_drive
from tracking_nodes.localization.reports.scores import truth_at
from tracking_nodes.localization.settings import FilterSettings
from tracking_nodes.localization.survey.surveyor import rigid_fit
from tracking_nodes.reports.labels import Label
from tracking_nodes.reports.report import Report

_SHOWN_EXPLANATIONS, _LEAST_KEYFRAMES = 8, 8
_SIGMA_ROUNDS, _FAR_OFF = 3, 1.6
"""A `range_sigma` that is off by this factor misleads the competition, which is then held again."""
_LEAST_SIGMA_M = 0.005
_ODOMETRY = ("odometry's distance scale", "odometry's turn scale", "odometry's curl (rad/m)")


def calibrate(path: Path, values: Mapping[str, Any]) -> Report:
    if taken := [name for name in values if name == "calibration" or name.startswith("known_")]:
        raise InputError(f"calibrate starts from the set-up as it was measured; leave out {taken[0]}")
    raw = {name: value for name, value in vars(FilterSettings()).items() if name.startswith("known_")}
    drive = read_drive(path, {**values, **raw, "mode": "calibrating"})
    if follows_tag(drive.events, drive.settings, drive.beacon_map):
        raise InputError(
            f"the beacons of {drive.log.name} are one small cluster, where a fault looks like another place; "
            "measure their places and range_offset with a tape"
        )
    stated = drive.settings.range_sigma
    drive, unit = _in_metres(replace(drive, events=_own_events(drive)))
    competition, drive = _compete(drive)
    verdict, health = verdict_of(competition).cautious(), drive.log.health
    findings = findings_of(verdict, drive.beacon_map, mended=True)
    health.find("set-up", [unit.finding, *findings] if unit else findings)

    report = Report(
        f"Calibration from {drive.log.name}", "Give this folder as calibration:= to any command or launch file."
    )
    setup = _in_frame_of_poses(report, drive, verdict)
    parameters = _parameters(drive, verdict, unit)
    changes = list(_changes(drive, verdict, parameters, stated))
    causes = ", ".join(dict.fromkeys(each.cause.replace("_", " ") for each in health.findings.values()))
    report.answer = f"Found: {causes}." if causes else "The set-up is sound, as far as this drive shows."
    report.summary |= {"log": drive.log.name, "keyframes": len(competition.problem.frames)}
    report.summary |= {
        Label("range_sigma_m", "scatter of a direct range"): parameters["range_sigma"],
        "parameters": parameters,
    }
    report.summary["cannot_show"] = list(blind_spots(competition, drive.beacon_map))
    report.health(health)
    report.warnings += report.summary["cannot_show"]
    calibration_plots.plot_setup(report, drive.beacon_map, verdict)
    report.table("What changed", ("what", "was", "is", "standard deviation"), changes, headline=True)
    _report_explanations(report, drive, competition)
    calibration_plots.plot_residuals(report, drive.beacon_map, competition, verdict)

    for name, what, names, places in (
        (BEACONS, "beacon", drive.beacon_map.beacon_names, setup.beacons),
        (TAGS, "tag", drive.beacon_map.tag_names, setup.tags),
    ):
        if names:
            report.attach(name, write_positions, what, dict(zip(names, places.round(4).tolist(), strict=True)))
    report.attach(
        PARAMETERS, write_parameters, parameters, "From 'tracking calibrate'. Give this folder as calibration:="
    )
    return report


def _own_events(drive: Drive) -> Array:
    """The longest run of the clock, without the poses from outside, which may be in another frame."""
    events = max(ordered_runs(drive.events, drive.settings), key=len, default=drive.events)
    outside = (events["kind"] == e.CANDIDATE) | (
        (events["kind"] == e.MEASUREMENT) & (events["model"] == e.EXTERNAL_POSE)
    )
    return events[~outside]


def _in_metres(drive: Drive) -> tuple[Drive, Unit | None]:
    if not (unit := suspected_unit(drive.events, Locator())):
        return drive, None
    if not unit.of_ranges:
        beacons = {
            name: (x * unit.metres, y * unit.metres, z * unit.metres) for name, (x, y, z) in drive.log.beacons.items()
        }
        drive = replace(drive, beacon_map=beacon_map_of(beacons, drive.log.tags))
    converted = replace(Correction.none(drive.beacon_map), scale=1 / unit.metres - 1 if unit.of_ranges else 0.0)
    return replace(drive, events=converted.corrected(drive.events)), unit


def _compete(drive: Drive, rounds: int = _SIGMA_ROUNDS) -> tuple[Competition, Drive]:
    """And the drive with the `range_sigma` that it was held with."""
    competition = competition_on(drive.events, drive.settings, drive.beacon_map, drive.walls, thorough=True)
    if competition is None:
        raise InputError(
            f"{drive.log.name} has ranges to fewer than {LEAST_RANGES + 1} beacons of the map, so none can contradict "
            "the others (TDoA without odometry takes one more); record more, "
            "or find their places with 'tracking survey'"
        )
    if len(competition.problem.frames) < _LEAST_KEYFRAMES:
        raise InputError(
            f"the robot in {drive.log.name} hardly moves, and one place cannot tell the faults apart; "
            "drive loops through the room for a minute or two"
        )
    scatter = range_scatter(competition.best.fit, drive.events)
    if rounds == 1 or abs(math.log(scatter / drive.settings.range_sigma)) < math.log(_FAR_OFF):
        return competition, drive
    settings = drive.settings.updated({"range_sigma": float(np.clip(scatter, _LEAST_SIGMA_M, 100))})
    return _compete(replace(drive, settings=settings), rounds - 1)


def _in_frame_of_poses(report: Report, drive: Drive, verdict: Verdict) -> Correction:
    """The mended set-up, turned and shifted onto another localizer's poses if the log has any."""
    setup, fit, poses = verdict.correction, verdict.best.fit, drive.log.poses
    if not len(poses):
        return setup
    covered, theirs = truth_at(poses[np.argsort(poses["time"], kind="stable")], fit.problem.frames["time"])
    if covered.sum() < _LEAST_KEYFRAMES:
        raise InputError("the poses hardly overlap the drive in time; give those of the same drive, on the same clock")
    ours = fit.path[covered, :2]
    turn, shift = rigid_fit(ours, theirs)
    misfit = float(np.sqrt(np.mean(np.sum((rotated(ours, turn) + shift - theirs[:, :2]) ** 2, axis=1))))
    report.summary["frame"] = {"x_m": shift[0], "y_m": shift[1], "yaw_rad": turn, "misfit_m": misfit}
    report.description += (
        f" Its beacons are in the frame of {drive.settings.poses or drive.settings.poses_topic}: "
        f"turned by {turn:.3f} rad and "
        f"shifted by {shift[0]:.2f}, {shift[1]:.2f} m from the map's, which the tables and plots "
        f"keep. The paths then differ by {misfit:.2f} m RMS."
    )
    return replace(setup, beacons=np.column_stack([rotated(setup.beacons, turn) + shift, setup.beacons[:, 2]]))


def _parameters(drive: Drive, verdict: Verdict, unit: Unit | None) -> dict[str, Any]:
    setup, fit, metres = verdict.correction, verdict.best.fit, unit.metres if unit and unit.of_ranges else 1.0
    values: dict[str, Any] = {"range_sigma": max(float(f"{range_scatter(fit, drive.events):.2g}"), _LEAST_SIGMA_M)}
    if setup.offsets.any():
        offsets = zip(drive.beacon_map.beacon_names, setup.offsets / metres, strict=True)
        values["known_range_offsets"] = [f"{name}={offset:.3f}" for name, offset in offsets]
    if scale := (1 + setup.scale) / metres - 1:
        values["known_range_scale"] = round(scale, 5)
    if setup.gyro_gain != 1 and not setup.mirrored:
        values["known_gyro_gain"] = setup.gyro_gain
    if not setup.mirrored and (errors := odometry_errors(fit)):
        values["known_odometry_errors"] = errors[0].round(4).tolist()
    return values


def _changes(
    drive: Drive, verdict: Verdict, parameters: Mapping[str, Any], stated: float
) -> Iterator[tuple[object, ...]]:
    setup, fit, given = verdict.correction, verdict.best.fit, drive.beacon_map

    def shown(place: Array) -> str:
        return ", ".join(f"{each:.2f}" for each in place)

    for name, old, new, sigmas in zip(
        given.beacon_names, given.beacons, setup.beacons, fit.place_sigmas(), strict=True
    ):
        if (old != new).any():
            yield f"place of {name} (m)", shown(old), shown(new), shown(sigmas) if sigmas.any() else ""
    for name, old, new in zip(given.tag_names, given.tags, setup.tags, strict=False):
        if (old != new).any():
            yield (
                f"mount of {name} (m)",
                shown(old),
                shown(new),
                shown(fit.mount_sigmas()) if h.MOUNT in fit.hypothesis.kinds else "",
            )
    for name, offset, sigma in zip(given.beacon_names, setup.offsets, fit.offset_sigmas(), strict=True):
        if offset:
            yield f"offset of {name} (m)", 0, offset, sigma
    if setup.scale:
        yield "scale error of the ranges", 0, setup.scale, fit.scale_sigma()
    if "known_gyro_gain" in parameters:
        yield "factor on the gyro", 1, setup.gyro_gain, ""
    if "known_odometry_errors" in parameters and (errors := odometry_errors(fit)):
        yield from zip(_ODOMETRY, (0, 0, 0), *errors, strict=True)
    yield "range_sigma (m)", stated, parameters["range_sigma"], ""


def _report_explanations(report: Report, drive: Drive, competition: Competition) -> None:
    ranked = sorted(competition.explanations.values(), key=lambda each: each.cost)[:_SHOWN_EXPLANATIONS]
    sigma = drive.settings.range_sigma
    rows = [
        (
            h.named(each.faults, drive.beacon_map),
            each.cost - ranked[0].cost,
            each.fit.scatter * sigma,
            1 - each.fit.weights.mean(),
        )
        for each in ranked
    ]
    header = "explanation", "cost over the best", "scatter (m)", Label("rejected", share=True)
    report.table("The explanations that competed", header, rows)
    report.note("A cost is −2 ln of the probability, so one that is 6 above the best is a twentieth as likely.")
