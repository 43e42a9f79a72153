"""A sensor network: its error, the sensors awake and their energy."""

from typing import Any

from tracking_nodes.analysis.network_plots import animate_network, illustrate_network
from tracking_nodes.analysis.network_run import NetworkRun
from tracking_nodes.analysis.playback import Playback
from tracking_nodes.analysis.report import Report
from tracking_nodes.core.recording import Recording
from tracking_nodes.runtime.scenario import Scenario


def network_run(scenario: Scenario, recording: Recording) -> NetworkRun | None:
    """None if the run ended before the sensors were known."""
    topic = scenario.nodes_of("sensor_selector")[0].topic
    if not recording[topic("sensor_map")]:
        return None
    return NetworkRun.from_records(
        recording[topic("sensor_map")][-1],
        scenario.settings_of("sensor_selector").snapshot_period,
        recording[topic("detections")],
        recording[topic("active_set")],
        recording[topic("track")],
        recording.columns(topic("true_target"), "time", "x", "y"),
    )


def score(scenario: Scenario, recording: Recording) -> dict[str, Any]:
    run = network_run(scenario, recording)
    tracker = scenario.settings_of("sensor_tracker").tracker if scenario.nodes_of("sensor_tracker") else "bearings"
    methods = {"tracker": tracker, "selector": scenario.settings_of("sensor_selector").selector}
    return methods | (run.summary(scenario.options) if run else {"rmse_m": None, "mean_active": None})


def illustrate(report: Report, scenario: Scenario, recording: Recording) -> None:
    if run := network_run(scenario, recording):
        illustrate_network(report, run, scenario.options)


def animate(playback: Playback, scenario: Scenario, recording: Recording) -> None:
    if run := network_run(scenario, recording):
        animate_network(playback, run)
