"""A team's log through every robot's filters: alone, and together."""

import itertools
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tracking_nodes.core.errors import InputError, unknown
from tracking_nodes.core.geometry import Array
from tracking_nodes.files.bags import is_bag
from tracking_nodes.files.unused import listed
from tracking_nodes.localization.batch import run_filter
from tracking_nodes.localization.events import ODOMETRY, path_of
from tracking_nodes.localization.files.no_fix import why_no_fix
from tracking_nodes.localization.files.team_log import robot_folders, robots_in_bag, robots_without_measurements
from tracking_nodes.localization.reports.drive import Drive, DriveSettings, attach_estimates, read_drive
from tracking_nodes.localization.reports.log_kind import KIND
from tracking_nodes.localization.reports.misaligned_truth import check_truth
from tracking_nodes.localization.reports.plots import draw_beacons, error_bounds, thinned
from tracking_nodes.localization.reports.scores import ONLINE, Errors, error_figures, errors_of
from tracking_nodes.localization.team.batch import RobotRun, TeamRun
from tracking_nodes.reports.accuracy import INSIDE, RMSE, Scored
from tracking_nodes.reports.labels import Label, shortened
from tracking_nodes.reports.playback import Playback
from tracking_nodes.reports.plots import GREY, map_axes, share_time_axis, side_legend
from tracking_nodes.reports.report import COLOURS, Report

ALONE = Label("alone_rmse_m", "RMSE alone")
_ALONE_INSIDE = Label("alone_inside_95_ellipse", "inside the ellipse alone", share=True)
_FIRST_FIX, _OBSERVATIONS = (
    Label("first_fix_s", "first fix after"),
    Label("observations", "observations with teammates"),
)
_MOST_POINTS, _MOST_PANELS, _LONGEST_TITLE = 3000, 8, 60
_NO_MEASUREMENTS = "the bag has odometry of {}, but neither ranges nor sightings"


def team_in(log: Path, values: Mapping[str, Any]) -> list[str]:
    """The robots to replay together; none for one robot's log."""
    given = DriveSettings().updated(values)
    chosen, in_bag = given.team(), is_bag(log, KIND.table)
    if given.robot and in_bag:
        return []
    present = robots_in_bag(log, only_if_together=not chosen) if in_bag else robot_folders(log)
    if given.robot and present:
        raise InputError(f"robot:= is for bags; to replay one robot alone, name its folder, {log / present[0]}")
    for name in chosen if present else ():
        if name not in present:
            if in_bag and name in robots_without_measurements(log):
                raise InputError(f"{_NO_MEASUREMENTS.format(name)}; leave it out of teammates")
            raise unknown("teammate", name, present)
    return replace(given, teammates=tuple(chosen or present)).team() if present else []


def left_out_warnings(log: Path, values: Mapping[str, Any]) -> list[str]:
    """One for each robot of a team's bag that cannot be replayed, unless the user chose the robots."""
    if values.get("robot") or values.get("teammates") or not is_bag(log, KIND.table):
        return []
    remedy = "so it is left out, with its teammates' measurements of it; record its ranges or sightings too"
    return [f"{_NO_MEASUREMENTS.format(name)}, {remedy}" for name in robots_without_measurements(log)]


def run_team(
    log: Path, names: list[str], values: Mapping[str, Any]
) -> tuple[dict[str, Drive], dict[str, RobotRun], TeamRun]:
    drives, robots, in_bag = {}, {}, is_bag(log, KIND.table)
    for name in names:
        own = {**values, "teammates": names} | ({"robot": name} if in_bag else {})
        drives[name] = drive = read_drive(log if in_bag else log / name, own, in_team=True)
        alone = run_filter(drive.events, drive.settings, drive.beacon_map, drive.log.health)
        heard = np.concatenate([drive.log.ranges, drive.log.teammates])
        whole = replace(drive.log, ranges=heard[np.argsort(heard["order"], kind="stable")])
        robots[name] = RobotRun(whole, drive.events, alone, drive.log.health)
    return drives, robots, TeamRun(robots, drives[names[0]].settings.report_period)


def replay_team(log: Path, names: list[str], values: Mapping[str, Any], smooth: bool) -> Report:
    drives, robots, run = run_team(log, names, values)
    title = log.resolve().name
    report = Report(f"Team replay of {title}", "Each robot's pose filter alone, and its joint filter with the rest.")
    start = min((float(drive.events["time"][0]) for drive in drives.values() if len(drive.events)), default=0.0)
    paths, errors, figures = {}, {}, dict[str, dict[str, Any]]()
    for index, (name, drive) in enumerate(drives.items()):
        health, truth, alone = drive.log.health, drive.log.truth, robots[name].alone.estimates
        if len(drive.log.odometry):
            alone, online = alone[alone["kind"] == ODOMETRY], run.estimates[index]
            paths[name] = run.smoothed(index) if smooth else online
        else:
            health.warn("no odometry", "it has no odometry, so it is localized alone, and not smoothed")
            paths[name] = online = alone
        errors[name] = errors_of(alone, truth), errors_of(paths[name], truth)
        by_itself = error_figures(errors[name][0])
        figures[name] = error_figures(errors[name][1]) | {
            ALONE: by_itself[RMSE],
            _ALONE_INSIDE: by_itself.get(INSIDE),
            _FIRST_FIX: float(online["time"][0]) - start if len(online) else None,
            _OBSERVATIONS: int(run.filters.teams["used"][index]),
            "calibration": {key: value for key, (value, _) in robots[name].alone.estimator.calibration().items()},
        }
        figures[name] |= {ONLINE: error_figures(errors_of(online, truth))[RMSE]} if smooth else {}
        if misaligned := check_truth(drive.log, paths[name], drive.settings):
            figures[name] |= misaligned.figures
        if len(online):
            attach_estimates(report, name.replace("/", "_"), paths[name], truth, name)
        else:
            health.warn("never", "it was never located; it must measure, or be measured by, a robot that is, and move")
    if not any(map(len, paths.values())):
        best = max(drives.values(), key=lambda drive: len(drive.log.ranges))
        if not len(best.log.ranges):
            raise InputError(f"no robot of {title} has measured a beacon, so nothing ties the team to the map; add one")
        reason = why_no_fix(best.log, best.settings)
        starts = " ".join(f"{name}.initial_pose:=X,Y,YAW" for name in names)
        raise InputError(
            f"no robot of {title} gets a fix. {best.log.name} has the most measurements, but {reason}. "
            f"Each robot can be given its own start: {starts}"
        )

    report.summary = {"log": title, "smoothed": smooth, Label("team_size", "robots"): len(names)}
    alone_mean = Label(ALONE, "RMSE alone, of those that get a fix alone")
    for label in (RMSE, alone_mean, *([ONLINE] if smooth else []), INSIDE):
        known = [each[label] for each in figures.values() if each.get(label) is not None]
        report.summary[label] = float(np.mean(known)) if known else None
    report.summary |= {"robots": figures, "settings": drives[names[0]].settings.changed()}
    report.answer = _answer(report.summary, figures)
    columns = [
        np.concatenate([getattr(each[1], name) for each in errors.values()]) for name in ("time", "distance", "nees")
    ]
    report.scored = Scored(*(column[np.argsort(columns[0], kind="stable")] for column in columns))
    shown = (
        Label(RMSE, "RMSE together"),
        ALONE,
        Label(INSIDE, "inside the ellipse", share=True),
        _ALONE_INSIDE,
        _FIRST_FIX,
        _OBSERVATIONS,
    )
    rows = [(name, *(each.get(label) for label in shown)) for name, each in figures.items()]
    report.table("Robots", ("robot", *shown), rows, headline=True)
    _plot_paths(report, drives, paths)
    _plot_errors(report, paths, errors, start)
    _report_health(report, drives)
    return report


def _answer(summary: Mapping[str, Any], figures: Mapping[str, Mapping[str, Any]]) -> str:
    located = sum(each[_FIRST_FIX] is not None for each in figures.values())
    who = f"the {located} robots" if located == len(figures) else f"{located} of the {len(figures)} robots"
    if summary[RMSE] is None:
        return f"Together {who} were located, but could not be scored, since there is no truth for them."
    sentence = (
        f"Together{' and smoothed' * summary['smoothed']}, {who} are {RMSE.show(summary[RMSE], 3)} from the truth"
    )
    unlocated = [name for name, each in figures.items() if each[ALONE] is None and each[RMSE] is not None]
    if unlocated:
        return f"{sentence} (mean RMSE); without the team, {listed(unlocated)} would get no fix."
    return f"{sentence} (mean RMSE), against {ALONE.show(summary[ALONE], 3)} for each one's filter alone."


def _plot_paths(report: Report, drives: Mapping[str, Drive], paths: Mapping[str, Array]) -> None:
    playback, beacon_map = Playback(), next(iter(drives.values())).beacon_map
    playback.beacons(beacon_map.beacons, beacon_map.beacon_names)
    with report.plot(
        "Paths", "Thin lines are the joint estimates; wide, pale ones are the truth, where there is one.", height=6
    ) as axes:
        map_axes(axes)
        for (name, drive), colour in zip(drives.items(), itertools.cycle(COLOURS), strict=False):
            truth, rows = thinned(drive.log.truth, _MOST_POINTS), thinned(paths[name], _MOST_POINTS)
            playback.path(f"{name}, true", colour, np.column_stack([truth["time"], truth["x"], truth["y"]]), truth=True)
            playback.path(name, colour, path_of(rows)[:, :3], rows["covariance"])
            axes.plot(truth["x"], truth["y"], color=colour, linewidth=2.5, alpha=0.2)
            axes.plot(*rows["pose"][:, :2].T, color=colour, linewidth=0.7, label=name)
        draw_beacons(axes, beacon_map)
        side_legend(axes)
    report.playback(playback)


def _plot_errors(
    report: Report, paths: Mapping[str, Array], errors: Mapping[str, tuple[Errors, Errors]], start: float
) -> None:
    names = list(paths)[:_MOST_PANELS]
    caption = "The bound is the semi-major axis of the joint filter's 95% covariance ellipse."
    caption += f" The first {_MOST_PANELS} robots are shown." * (len(paths) > _MOST_PANELS)
    with report.plot("Error alone and together", caption, rows=len(names), height=0.6 + 1.5 * len(names)) as panels:
        for axes, name in zip(np.ravel(panels), names, strict=True):
            rows = thinned(paths[name], _MOST_POINTS)
            bound = error_bounds(rows)
            axes.plot(rows["time"] - start, bound, color=COLOURS[2], linewidth=0.6, label="95% bound")
            for each, colour, label in zip(errors[name], (GREY, COLOURS[0]), ("alone", "together"), strict=True):
                time, distance = thinned(each.time, _MOST_POINTS), thinned(each.distance, _MOST_POINTS)
                axes.plot(time - start, distance, color=colour, linewidth=0.9, label=label)
            top = 1.5 * max(np.quantile(each, 0.97) for each in (bound, errors[name][0].distance, [0.01]) if len(each))
            axes.set(title=shortened(name, _LONGEST_TITLE), ylabel="error (m)", ylim=(0, top))
        side_legend(np.ravel(panels)[0])
        share_time_axis(np.ravel(panels))


def _report_health(report: Report, drives: Mapping[str, Drive]) -> None:
    counts = {f"{name}: {what}": n for name, drive in drives.items() for what, n in drive.log.health.counts.items()}
    report.summary["counts"] = counts
    report.findings += [
        replace(each, text=f"{name}: {each.text}")
        for name, drive in drives.items()
        for each in drive.log.health.findings.values()
    ]
    report.warnings += [
        f"{name}: {text}" for name, drive in drives.items() for text in drive.log.health.warnings.values()
    ]
    report.table("Skipped and rejected", ("what", "times"), counts.items())
