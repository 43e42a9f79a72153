"""The bearings tracker over a log of bearings."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tracking_nodes.bearings import files as bearing_log
from tracking_nodes.bearings.nodes.bearing_tracker import BearingTrackerSettings
from tracking_nodes.bearings.reports.plots import play_outcome, plot_outcome
from tracking_nodes.bearings.reports.scores import Outcome
from tracking_nodes.bearings.tracker import Tracker, TrackerSettings
from tracking_nodes.bearings.two_filter_smoother import smoothed, tracks_of, with_range_prior
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.health import Health
from tracking_nodes.core.naming_settings import NamingSettings
from tracking_nodes.core.settings import declarations, setting
from tracking_nodes.files.estimates import write_tracks
from tracking_nodes.files.series import track_records
from tracking_nodes.files.tum import write_tum
from tracking_nodes.reports.report import Report
from tracking_nodes.runtime.trials import with_progress


@dataclass(frozen=True)
class BearingReplaySettings(BearingTrackerSettings, NamingSettings):
    truth_topic: str = setting("", "", "a bag's true positions of the target, or `none`; by default found by name")


defaults = BearingReplaySettings()
FILES = ("estimate.tum", "estimate.csv")

_LONG_LOG = 5000
_OFTEN_REJECTED, _LEAST_BEARINGS = 0.25, 10


def replay(log: Path, values: dict[str, Any], smooth: bool) -> Report:
    health, name = Health(), log.resolve().name
    read = bearing_log.read_bearing_log(log, values.get("truth_topic", ""), health, values.get("names", ""))
    recorded = {key: value for key, value in read.settings.items() if key in declarations(defaults)}
    settings = defaults.updated(recorded | values)
    running: TrackerSettings = settings.updated({"bearing_window": 0}) if read.in_time_order else settings
    running = with_range_prior(running, read.bearings) if smooth else running
    label = "Tracking" if len(read.bearings) > _LONG_LOG else ""
    tracker = Tracker(running, health)
    tracks = tracks_of(tracker, with_progress(read.bearings, label, len(read.bearings)))
    if not tracks:
        skipped = "".join(f" ({count} {what})" for what, count in health.counts.items())
        raise InputError(f"{log} holds no usable bearing{skipped}; each needs a finite time, pose and angle")
    if smooth:
        tracks = smoothed(tracks, read.bearings, running)

    outcome = Outcome(settings, read.bearings, tracks, read.truth, 0.0 if smooth else settings.target_noise)
    counts = Counter(bearing.sensor for bearing in read.bearings if not bearing.missed)
    report = Report(f"Replay of {name}", "The target's track from bearings.")
    report.attach(FILES[0], write_tum, [(track.time, track.x, track.y) for track in tracks])
    report.attach(FILES[1], write_tracks, tracks)
    report.series.append(lambda: track_records(tracks, read.truth))
    report.summary = {"log": name, "filter": settings.bearing_filter, "smoothed": smooth, "sensors": len(counts)}
    report.summary |= {"bearings": counts.total(), **outcome.figures(), "settings": settings.changed()}
    report.scored = outcome.scored()
    if len(read.truth) and not outcome.scored_tracks():
        health.warn("truth", "not scored: the truth and the bearings share no time; put both on one clock")
    for sensor, count in counts.items():
        share = health.counts[f"bearings rejected from {sensor}"] / count
        if count >= _LEAST_BEARINGS and share > _OFTEN_REJECTED:
            message = (
                f"{share:.0%} of the bearings of {sensor} are rejected; check its pose, its units and bearing_sigma"
            )
            health.warnings[f"rejected {sensor}"] = message
    plot_outcome(report, outcome)
    play_outcome(report, outcome)
    if biases := tracker.biases():
        report.summary["biases_rad"] = {sensor: bias for sensor, (bias, _) in biases.items()}
        rows = [(sensor, *found) for sensor, found in biases.items()]
        report.table("The sensors' biases", ("sensor", "bias (rad)", "standard deviation (rad)"), rows)
    report.health(health)
    return report
