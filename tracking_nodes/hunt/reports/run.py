"""A hunt's run and its figures."""

import math
from dataclasses import dataclass
from typing import Any

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.recording import Recording
from tracking_nodes.hunt.stages import CLOSING, SEARCHING
from tracking_nodes.pursuit.reports import CAPTURE_TIME, CAPTURED, MEAN_GAMMA, Chase, chase, gamma_after_first_turn
from tracking_nodes.reports import motion
from tracking_nodes.reports.labels import Label
from tracking_nodes.runtime.builder import Robot
from tracking_nodes.runtime.scenario import Scenario

NETWORK_TRACK, FUSED_TRACK = "/network/track", "/fused/track"
_FINAL_S = 10.0

FOUND_TIME = Label("found_time_s", "time to the first track", main=True)
CLOSING_TIME = Label("sharp_time_s", "time until closing in")
HUNT_TIME = Label("hunt_time_s", "time to capture or time limit", main=True)
FINAL_RMSE = Label("final_rmse_m", f"track's RMSE in the last {_FINAL_S:g} s", main=True)
CLOSEST_APPROACH = Label("closest_approach_m", main=True)


@dataclass(frozen=True)
class HuntRun:
    """`stages` holds the time at which each stage began, and its name."""

    recording: Recording
    hunter: Robot
    chase: Chase
    stages: list[tuple[float, str]]
    time_limit: float | None

    @classmethod
    def of(cls, scenario: Scenario, recording: Recording, hunter: Robot) -> "HuntRun":
        stages = [(each.time, each.value) for each in recording[f"/{hunter.name}/stage"]]
        duration = scenario.settings_of("referee").duration if scenario.nodes_of("referee") else 0.0
        return cls(recording, hunter, chase(scenario, recording, hunter.name, hunter.target), stages, duration or None)

    @property
    def closing_times(self) -> list[float]:
        """When the hunter began to close in, each time that it did; one NaN if it never did."""
        return [time for time, stage in self.stages if stage == CLOSING] or [math.nan]

    def errors(self, track_topic: str) -> Array:
        """Rows of time, error in x and error in y."""
        return motion.position_errors(self.recording, track_topic, f"/{self.hunter.target}/truth")

    def summary(self) -> dict[str, Any]:
        """Times count from the start. The fused track is scored from when the rover is found, and Γ while closing in.

        `hunt_time_s` is the time limit if there is no capture, so its mean does not favour a hunter that captures only
        in the easy runs.
        """
        path, baseline, capture_time = self.chase.path, self.chase.baseline, self.chase.capture_time
        start = path[0, 0] if len(path) else 0.0
        found = next((time for time, stage in self.stages if stage != SEARCHING), math.nan)
        errors = self.errors(FUSED_TRACK)
        times = errors[:, 0]
        return {
            CAPTURED: capture_time is not None,
            HUNT_TIME: self.time_limit if capture_time is None else capture_time,
            Label(CAPTURE_TIME): capture_time,  # not a main figure, since `HUNT_TIME` is
            FOUND_TIME: found - start,
            CLOSING_TIME: self.closing_times[0] - start,
            Label("rmse_m", "RMSE of the fused track"): motion.rmse(errors[times >= found]),
            FINAL_RMSE: motion.rmse(errors[times >= times.max(initial=0) - _FINAL_S]),
            CLOSEST_APPROACH: float(baseline[:, 1].min()) if len(baseline) else None,
            MEAN_GAMMA: gamma_after_first_turn(baseline[baseline[:, 0] >= self.closing_times[-1]]),
        }
