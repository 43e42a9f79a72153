"""A sensor network with its selector and its tracker."""

from dataclasses import dataclass
from typing import Any

from tracking_nodes.core.component import DIAGNOSTICS_TOPIC
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.health import findings_in
from tracking_nodes.core.recording import Recording
from tracking_nodes.core.settings import setting
from tracking_nodes.network.coverage import OUTSIDE_FIELD
from tracking_nodes.network.measurement_models import SENSOR_KINDS
from tracking_nodes.network.reports.plots import animate_network, illustrate_network
from tracking_nodes.network.reports.run import NetworkRun
from tracking_nodes.network.scoring import ScoreSettings
from tracking_nodes.network.simulation.sensor_field import FieldSettings
from tracking_nodes.reports.playback import Playback
from tracking_nodes.reports.report import Report
from tracking_nodes.runtime.builder import Robot, RunOptions
from tracking_nodes.runtime.node_spec import NodeSpec
from tracking_nodes.runtime.scenario import Scenario

_PAPER_DURATION_S = 49.5
"""The paper's 49 snapshots, and time for the last estimate."""


@dataclass(frozen=True)
class NetworkOptions(ScoreSettings, RunOptions):
    backend: str = setting("sim", "", "`hardware` leaves the simulated field out", choices=("sim", "hardware"))
    sensing: str = setting("binary", "", "`bearing` runs the bearings tracker on the sensors", choices=SENSOR_KINDS)

    @property
    def uses_network(self) -> bool:
        return self.backend == "hardware"


defaults = NetworkOptions()


def build(options: NetworkOptions, robots: list[Robot]) -> list[NodeSpec]:
    if robots:
        raise InputError("sensor_network has no robots; remove 'robots:' from the scenario")
    simulated = options.backend == "sim"
    if options.sensing == "bearing":
        tracker = NodeSpec("bearing_tracker", settings={"track_period": 1.0}, remap={"bearings_track": "track"})
    else:
        tracker = NodeSpec("sensor_tracker")
    return [
        NodeSpec("sensor_field", active=simulated),
        tracker,
        NodeSpec("sensor_selector"),
        NodeSpec("markers", settings={"tracks": ["/track"], "arena": FieldSettings().arena}, needs_ros=True),
        NodeSpec("referee", settings={"duration": _PAPER_DURATION_S if simulated else 0.0}),
    ]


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
        found = (each for status in recording[DIAGNOSTICS_TOPIC] for each in findings_in(status.values))
        illustrate_network(report, run, scenario.options, any(each.cause == OUTSIDE_FIELD for each in found))


def animate(playback: Playback, scenario: Scenario, recording: Recording) -> None:
    if run := network_run(scenario, recording):
        animate_network(playback, run)
