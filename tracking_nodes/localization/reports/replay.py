"""The pose filter over a log of ranges."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array
from tracking_nodes.files.given_tables import GivenLog
from tracking_nodes.localization.batch import FilterRun, ordered_runs, run_filter
from tracking_nodes.localization.estimator import Calibration
from tracking_nodes.localization.events import ODOMETRY
from tracking_nodes.localization.files.no_fix import why_no_fix
from tracking_nodes.localization.models.beacon_range import DISTANCE
from tracking_nodes.localization.reports import plots
from tracking_nodes.localization.reports.drive import (
    Drive,
    DriveSettings,
    attach_estimates,
    read_drive,
    report_calibration,
)
from tracking_nodes.localization.reports.misaligned_truth import check_truth
from tracking_nodes.localization.reports.other_localizers import report_others
from tracking_nodes.localization.reports.scores import (
    ONLINE,
    accepted_nis,
    beacon_figures,
    error_figures,
    errors_of,
    is_accepted,
    range_sigma_advice,
)
from tracking_nodes.localization.reports.team import left_out_warnings, replay_team, team_in
from tracking_nodes.reports.accuracy import RMSE, Scored, error_sentence
from tracking_nodes.reports.labels import Label
from tracking_nodes.reports.report import Report

defaults = DriveSettings()
FILES = ("estimate.tum", "estimate.csv")


def replay(log: Path, values: dict[str, Any], smooth: bool) -> Report:
    team = team_in(log, values)
    if team and values.get("compare"):
        raise InputError("compare is for one robot's replay; name that robot's folder, or give robot:= for a bag")
    report = replay_team(log, team, values, smooth) if team else report_robot(estimate(log, values, smooth))
    report.warnings += left_out_warnings(log, values)
    return report


@dataclass(frozen=True)
class Estimated:
    """One robot's log, filtered. `estimates` are the `online` ones unless they were smoothed."""

    drive: Drive
    run: FilterRun
    online: Array
    estimates: Array
    calibration: Calibration


def estimate(log: Path | GivenLog, values: Mapping[str, Any], smooth: bool) -> Estimated:
    """All that `api.localize` does at once. What only the summary needs belongs in `report_robot`."""
    drive = read_drive(log, values)
    run = run_filter(drive.events, drive.settings, drive.beacon_map, drive.log.health, drive.walls)
    online = _rows_to_keep(drive, run)
    estimates, calibration = _smoothed(drive, online) if smooth else (online, run.estimator.calibration())
    return Estimated(drive, run, online, estimates, calibration)


def report_robot(found: Estimated) -> Report:
    drive, run, estimates, calibration = found.drive, found.run, found.estimates, found.calibration
    description, online = f"The pose filter in mode {drive.settings.mode}.", {}
    if run.estimator.tag_tracker:
        description = "The tag tracker. Places are the tag's, in the frame of the anchors."
    if smooth := estimates is not found.online:
        online = {ONLINE: errors_of(found.online, drive.log.truth).rmse}
        description = "The smoother. NIS and the residuals are those of the filter that it starts from."
        description += " Places are the tag's, in the frame of the anchors." * bool(run.estimator.tag_tracker)
    report = Report(f"Replay of {drive.log.name}", description)
    report.summary = {"log": drive.log.name, "mode": drive.settings.mode, "smoothed": smooth}
    attach_estimates(report, "estimate", estimates, drive.log.truth)

    errors, start = errors_of(estimates, drive.log.truth), float(drive.events["time"][0])
    report.summary |= {
        "estimates": len(estimates),
        Label("first_fix_s", "first fix after"): float(run.estimates["time"][0]) - start,
    }
    report.summary |= error_figures(errors) | online
    report.answer = error_sentence("The estimated path", report.summary)
    if misaligned := check_truth(drive.log, estimates, drive.settings):
        report.summary |= misaligned.figures
        report.answer += misaligned.sentence
    report.scored = Scored(errors.time, errors.distance, errors.nees)
    report.summary["settings"], report.summary["topics"] = drive.settings.changed(), drive.log.topics
    plots.plot_path(report, estimates, drive.log.truth, drive.beacon_map)
    plots.plot_error(report, estimates, errors, start)
    report_others(report, drive.log.others, estimates, drive.log.truth)
    plots.plot_consistency(report, run, errors, start)
    _report_ranges(report, drive, run, start)
    report_calibration(report, calibration)
    if np.isfinite(drive.log.ranges["range"]).any():
        accepted = run.ranges["values"][is_accepted(run.outcomes), DISTANCE]
        reach = float(accepted.max()) if len(accepted) else float(np.nanquantile(drive.log.ranges["range"], 0.95))
        plots.plot_accuracy(report, estimates, drive.beacon_map, drive.settings.range_sigma, reach)
    report.health(drive.log.health)
    return report


def _rows_to_keep(drive: Drive, run: FilterRun) -> Array:
    """One estimate for each odometry sample; for each range message if there is no odometry."""
    if not len(run.estimates):
        found = [each.text for each in drive.log.health.findings.values() if each.cause == "range_unit"]
        raise InputError(
            f"{drive.log.name} gives no fix: {found[0] if found else why_no_fix(drive.log, drive.settings)}"
        )
    by_odometry = run.estimates["kind"] == ODOMETRY
    if not by_odometry.any():
        drive.log.health.warn("no odometry", "the log has no odometry; a constant-velocity model stands in")
        return run.estimates
    drive.log.health.count("estimates while odometry was silent, not written", (~by_odometry).sum())
    return run.estimates[by_odometry]


def _smoothed(drive: Drive, online: Array) -> tuple[Array, dict[str, tuple[float, float]]]:
    """Estimates of the same kind as the online ones, and the calibration of the longest part of the log."""
    from tracking_nodes.localization.smoothing.smoother import smooth

    parts = [
        smooth(events, drive.settings, drive.beacon_map, drive.walls)
        for events in ordered_runs(drive.events, drive.settings)
    ]
    parts = [part for part in parts if len(part.estimates)]
    if not parts:
        raise InputError(f"{drive.log.name} is too short to smooth; leave out --smooth")
    rows = np.concatenate([part.estimates for part in parts])
    return rows[rows["kind"] == online["kind"][0]], max(parts, key=lambda part: len(part.estimates)).calibration


def _report_ranges(report: Report, drive: Drive, run: FilterRun, start: float) -> None:
    figures = beacon_figures(run, drive.beacon_map.beacon_names)
    if not figures:
        return
    _, nis = accepted_nis(run)
    report.summary[Label("mean_nis", "mean NIS (ideally 1)")] = float(nis.mean()) if len(nis) else None
    report.summary[Label("rejected_share", "ranges rejected")] = rejected = 1 - len(nis) / len(run.outcomes)
    report.summary["beacons"] = figures
    if report.summary[RMSE] is None and len(nis):
        report.answer += f" The mean NIS is {nis.mean():.2g} (ideally 1), with {rejected:.1%} of the ranges rejected."
    plots.plot_residuals(report, run, figures, start)
    header = (
        "beacon",
        "ranges",
        Label("rejected", share=True),
        "median residual (m)",
        "RMS residual of those accepted (m)",
    )
    report.table("Beacons", header, [(name, *each.values()) for name, each in figures.items()])

    if not any(each.cause != "unknown" for each in run.estimator.review.findings) and (
        advice := range_sigma_advice(run)
    ):
        report.warnings.append(advice)
