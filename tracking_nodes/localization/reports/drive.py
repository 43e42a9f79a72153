"""A log made ready for the pose filter."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.occupancy import OccupancyMap
from tracking_nodes.core.settings import declarations
from tracking_nodes.files.estimates import write_estimate_table
from tracking_nodes.files.given_tables import GivenLog
from tracking_nodes.files.occupancy_maps import map_of
from tracking_nodes.files.tum import write_tum
from tracking_nodes.files.unused import warn_unused
from tracking_nodes.localization.batch import log_events
from tracking_nodes.localization.beacon_map import BeaconMap
from tracking_nodes.localization.files.beacon_maps import beacon_map_of
from tracking_nodes.localization.files.calibration_folder import with_calibration
from tracking_nodes.localization.files.range_log import RangeLog, RangeLogSettings, read_range_log
from tracking_nodes.localization.log import TRUTH
from tracking_nodes.localization.relative.choice import likelier_frame
from tracking_nodes.localization.reports.misaligned_truth import TruthSettings, with_aligned_truth
from tracking_nodes.localization.reports.per_robot import PerRobotSettings
from tracking_nodes.localization.reports.series import records_of
from tracking_nodes.localization.sensors import added_sensors
from tracking_nodes.localization.settings import FilterSettings
from tracking_nodes.localization.team.settings import TeamSettings
from tracking_nodes.reports.report import Report

_NO_TRUTH = np.empty(0, TRUTH)
_MEANINGS = {
    "range_scale": "scale error of the ranges; 0.07 reads 7% long",
    "range_bias_m": "offset common to all ranges",
    "sighting_range_scale": "scale error of the sightings' ranges",
    "sighting_range_bias_m": "offset of the sightings' ranges",
    "sighting_depth": "1 for a camera that gives depth along its axis, 0 for true range",
    "sighting_skew": "scale error of the sightings' ranges that grows with sin β, for a bearing β",
    "bearing_mount_rad": "offset of the bearings",
    "bearing_stretch": "error of a bearing β that grows with sin β",
    "bearing_bend": "error of a bearing β that grows with 1 − cos β",
    "distance_scale": "scale error of the odometry's distance",
    "turn_scale": "scale error of the odometry's turns",
    "drift_rad_per_s": "drift of the odometry's heading with time",
    "drift_rad_per_m": "drift of the odometry's heading with distance",
    "odometry_lag_s": "how much later odometry is stamped than measurements",
    "axle_x_m": "centre of rotation, in the base frame",
    "axle_y_m": "centre of rotation, in the base frame",
    "gyro_bias_rad_per_s": "bias of the gyro",
    "gyro_scale": "scale error of the gyro",
    "listener_height_m": "height of the listeners above their given height",
}


@dataclass(frozen=True)
class DriveSettings(TruthSettings, PerRobotSettings, TeamSettings, RangeLogSettings, FilterSettings):
    """The pose filter's settings, and what to take from the log."""


@dataclass(frozen=True)
class Drive:
    log: RangeLog
    settings: DriveSettings
    beacon_map: BeaconMap
    events: Array
    walls: OccupancyMap | None = None


def read_log(
    path: Path | GivenLog, values: Mapping[str, Any], need_beacons: bool = True, in_team: bool = False
) -> tuple[RangeLog, DriveSettings]:
    """The log and its settings: `values` over those that a recorded filter ran with."""
    given = DriveSettings().updated(values)
    robot = given.robot.strip("/") or (path.resolve().name if isinstance(path, Path) else "")
    values = {**values, **given.values_of(robot, given.team() if in_team else ())}
    given = with_calibration(given.updated(values), values)
    values = {**given.changed(), **values} | {
        name: getattr(given, name) for name in ("beacons", "tags") if given.calibration
    }
    log = read_range_log(path, given, need_beacons, given.team() if in_team else (), added_sensors(given))
    recorded = {name: value for name, value in log.settings.items() if name in declarations(given)}
    if given.calibration:  # it replaces the recorded one whole
        recorded = {name: value for name, value in recorded.items() if not name.startswith("known_")}
    settings = given.updated({**recorded, **values})
    if settings.sensors != given.sensors:  # only the log has told which further topics to read
        return read_log(path, {**values, "sensors": settings.sensors}, need_beacons, in_team)
    if in_team and robot == given.team()[0]:
        warn_unused(log.health, "settings of robots outside the team", given.robots_outside(given.team()))
    return with_aligned_truth(log, settings), settings


def read_drive(path: Path | GivenLog, values: Mapping[str, Any], in_team: bool = False) -> Drive:
    log, settings = read_log(path, values, in_team=in_team)
    beacon_map = beacon_map_of(log.beacons, log.tags)
    events = log_events(log, settings, beacon_map, log.health)
    if not (in_team or log.settings):  # a recorded filter has said what it took them for
        settings = settings.updated({"beacons_frame": likelier_frame(events, settings, beacon_map, log.health)})
    if settings.follows_tag and log.topics.get("truth") and not settings.truth_topic:
        log.health.warn("truth", "not scored; if a topic has the tag's place in beacons_frame, give it as truth_topic")
        log = replace(log, truth=log.truth[:0])
    return Drive(log, settings, beacon_map, events, map_of(settings))


def report_calibration(report: Report, calibration: Mapping[str, tuple[float, float]]) -> None:
    report.summary["calibration"] = {name: value for name, (value, _) in calibration.items()}
    rows = [(name, *found, _MEANINGS.get(name, "")) for name, found in calibration.items()]
    report.table("Calibration found", ("state", "estimate", "standard deviation", "meaning"), rows)


def attach_estimates(report: Report, stem: str, estimates: Array, truth: Array = _NO_TRUTH, robot: str = "") -> None:
    """As STEM.tum and STEM.csv, and with the truth as time series."""
    report.series.append(partial(records_of, estimates, truth, robot))
    report.attach(f"{stem}.tum", write_tum, np.column_stack([estimates["time"], estimates["pose"]]))
    report.attach(f"{stem}.csv", write_estimate_table, estimate_rows(estimates))


def estimate_rows(estimates: Array) -> Array:
    """With the columns of `estimate.csv`."""
    time, (x, y, yaw) = estimates["time"], estimates["pose"].T
    variances = estimates["covariance"][:, (0, 0, 1, 2), (0, 1, 1, 2)]
    return np.column_stack([time, x, y, estimates["height"], yaw, estimates["velocity"], variances])
