"""A person with a phone: simulated, recorded or real."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tracking_nodes.core.arena import outline
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import SIGMAS_95, Array, largest_sigma
from tracking_nodes.core.recording import Recording
from tracking_nodes.core.settings import setting
from tracking_nodes.phone.nodes._phone import load_area
from tracking_nodes.phone.reports.plots import busiest_floor, draw_area
from tracking_nodes.phone.trace import LONGEST_TRACE_S
from tracking_nodes.reports import motion
from tracking_nodes.reports.accuracy import error_figures, error_sentence, nees, position_variances
from tracking_nodes.reports.labels import Label
from tracking_nodes.reports.playback import Playback
from tracking_nodes.reports.plots import draw_ellipses, side_legend
from tracking_nodes.reports.report import COLOURS, Report
from tracking_nodes.runtime.builder import Robot, RunOptions
from tracking_nodes.runtime.node_spec import NodeSpec
from tracking_nodes.runtime.scenario import Scenario

NAMESPACE = "phone"
_SIMULATED_S = 120.0


@dataclass(frozen=True)
class PhoneOptions(RunOptions):
    """Settings of a run with a phone. Without `trace` or `live_phone`, a walker and its room are simulated."""

    trace: str = setting("", "", "play this recording; needs `radio_map`", path=True)
    live_phone: bool = setting(False, "", "take a real phone's uploads; needs `radio_map`")
    radio_map: str = setting("", "", "the map file that `tracking phone map` builds", path=True)

    def check(self) -> None:
        super().check()
        if self.trace and self.live_phone:
            raise InputError("trace and live_phone are two sources; give one")
        if bool(self.radio_map) != bool(self.trace or self.live_phone):
            raise InputError("radio_map:=FILE goes with trace:=FILE or live_phone:=true; give both, or neither")


defaults = PhoneOptions()


def phone_nodes(options: PhoneOptions, namespace: str = NAMESPACE) -> list[NodeSpec]:
    """The source of the phone's data, and the three nodes that turn it into `track`, all in one namespace.

    The simulated walker leaves `/clock` to any simulating node that is listed before it.
    """
    source = "phone_player" if options.trace else "phone_gateway" if options.live_phone else "walker"
    sources = [NodeSpec(each, namespace, active=each == source) for each in ("walker", "phone_player", "phone_gateway")]
    estimators = ("dead_reckoning", "fingerprinting", "phone_fusion")
    return sources + [NodeSpec(each, namespace, {"simulated_room": source == "walker"}) for each in estimators]


def build(options: PhoneOptions, robots: list[Robot]) -> list[NodeSpec]:
    markers = NodeSpec("markers", settings={"tracks": [f"/{NAMESPACE}/track"]}, needs_ros=True)
    # A trace ends the run itself, and a real phone is followed until Ctrl-C.
    duration = LONGEST_TRACE_S if options.trace else 0.0 if options.live_phone else _SIMULATED_S
    return [*phone_nodes(options), markers, NodeSpec("referee", settings={"duration": duration})]


def _topic(scenario: Scenario, name: str) -> str:
    return scenario.nodes_of("phone_fusion")[0].topic(name)


def _errors(scenario: Scenario, recording: Recording, topic: str) -> Array:
    return motion.position_errors(recording, _topic(scenario, topic), _topic(scenario, "truth"))


def score(scenario: Scenario, recording: Recording) -> dict[str, Any]:
    tracks, errors = recording[_topic(scenario, "track")], _errors(scenario, recording, "track")
    variances = position_variances(track.covariance for track in tracks[: len(errors)])
    summary = error_figures(np.hypot(*errors[:, 1:].T), nees(errors[:, 1:], variances))
    if len(errors):
        summary[Label("wifi_rmse_m", "RMSE of the Wi-Fi fixes")] = motion.rmse(_errors(scenario, recording, "wifi_fix"))
    summary["steps"] = sum(step.length > 0 for step in recording[_topic(scenario, "steps")])
    summary["fixes"] = len(recording[_topic(scenario, "wifi_fix")])
    return summary


def animate(playback: Playback, scenario: Scenario, recording: Recording) -> None:
    for walker in scenario.nodes_of("walker"):
        playback.points(outline(walker.checked_settings().arena), joined=True)


def illustrate(report: Report, scenario: Scenario, recording: Recording) -> None:
    tracks, area = recording[_topic(scenario, "track")], load_area(scenario.settings_of("phone_fusion"))
    report.answer = error_sentence("The walker's track", report.summary) if tracks else "There is no track."
    if not tracks:
        report.warnings.append("there was no Wi-Fi fix, so there is no track; check the scans and the radio map")
        return
    with report.plot("The walk", "The ellipses hold 95% of the track's probability.", height=6) as axes:
        draw_area(axes, area, busiest_floor(area))
        axes.plot(*recording.columns(_topic(scenario, "truth"), "x", "y").T, color="black", lw=1, label="truth")
        axes.plot(*recording.columns(_topic(scenario, "wifi_fix"), "x", "y").T, "x", color=COLOURS[2], label="Wi-Fi")
        axes.plot(*recording.columns(_topic(scenario, "track"), "x", "y").T, color=COLOURS[0], label="track")
        draw_ellipses(axes, tracks, COLOURS[0], count=4)
        side_legend(axes)
    if len(errors := _errors(scenario, recording, "track")):
        with report.plot("Error", height=3) as axes:
            times = errors[:, 0] - errors[0, 0]
            axes.plot(times, np.hypot(*errors[:, 1:].T), label="error")
            axes.plot(times, [SIGMAS_95 * largest_sigma(track.covariance) for track in tracks], label="95% bound")
            axes.set(xlabel="time (s)", ylabel="position error (m)", ylim=0)
            axes.legend()
