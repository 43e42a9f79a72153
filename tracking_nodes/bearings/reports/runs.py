"""Evaluates a scenario's bearings-only tracking, from what it published."""

from typing import Any

from tracking_nodes.bearings.reports.plots import plot_outcome
from tracking_nodes.bearings.reports.scores import Outcome
from tracking_nodes.core.recording import Recording
from tracking_nodes.reports.report import Report
from tracking_nodes.robot.reports import safety, with_accidents
from tracking_nodes.runtime.scenario import Scenario


def outcome_of(scenario: Scenario, recording: Recording) -> Outcome:
    """With the last track of each instant at which a sensor measured."""
    tracker, sensors = scenario.nodes_of("bearing_tracker")[0], scenario.nodes_of("bearing_sensor")
    bearings, settings = recording[tracker.topic("bearings")], tracker.checked_settings()
    instants = {round(bearing.time, 6) for bearing in bearings}
    tracks = {round(track.time, 6): track for track in recording[tracker.topic("bearings_track")]}
    truth = recording.columns(sensors[0].topic("target_truth") if sensors else "", "time", "x", "y")
    density = settings.target_noise or scenario.settings_of("manoeuvre_planner").forecast_noise
    return Outcome(settings, bearings, [track for time, track in tracks.items() if time in instants], truth, density)


def score(scenario: Scenario, recording: Recording) -> dict[str, Any]:
    planner = scenario.nodes_of("manoeuvre_planner")[0]
    summary = {"planner": planner.checked_settings().planner, "plans": len(recording[planner.topic("plan")])}
    return summary | outcome_of(scenario, recording).figures() | safety(scenario, recording)


def illustrate(report: Report, scenario: Scenario, recording: Recording) -> None:
    plot_outcome(report, outcome_of(scenario, recording), scenario.settings_of("manoeuvre_planner"))
    report.answer = with_accidents(report.answer, report.summary)
