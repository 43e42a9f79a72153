"""The pose filter as Python sees it: the node feeds it a message at a time, a replay a whole log."""

import math
from collections.abc import Sequence

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.core.jit import bound_to_types
from tracking_nodes.localization.beacon_map import BeaconMap
from tracking_nodes.localization.diagnosis import diagnose, totals
from tracking_nodes.localization.events import GIVEN_POSE, GYRO, Estimate, Event, Outcome, events_of, pose_row
from tracking_nodes.localization.filter.buffer import Filter, feed
from tracking_nodes.localization.filter.memory import Scratch, Step
from tracking_nodes.localization.models import state as s
from tracking_nodes.localization.models.beacon_range import range_model
from tracking_nodes.localization.models.gyro import GYRO_MODEL
from tracking_nodes.localization.models.measurement import MeasurementModel
from tracking_nodes.localization.models.pose import EXTERNAL_POSE_MODEL, FIX_MODEL
from tracking_nodes.localization.models.sighting import sighting_models
from tracking_nodes.localization.models.unit_heading import UNIT_HEADING_MODEL
from tracking_nodes.localization.modes import configure
from tracking_nodes.localization.relative.choice import has_only_ranges, may_follow_tag
from tracking_nodes.localization.sensors import added_sensors
from tracking_nodes.localization.settings import FilterSettings
from tracking_nodes.localization.tdoa.starts import Starts

LAG_NAME = "odometry_lag_s"
ODOMETRY_CALIBRATION = {
    "distance_scale": s.DISTANCE_SCALE,
    "turn_scale": s.TURN_SCALE,
    "drift_rad_per_s": s.DRIFT,
    "drift_rad_per_m": s.CURL,
    LAG_NAME: s.LAG,
    "axle_x_m": s.AXLE_X,
    "axle_y_m": s.AXLE_Y,
}
_GYRO_CALIBRATION = {"gyro_bias_rad_per_s": s.GYRO_BIAS, "gyro_scale": s.GYRO_SCALE}
NO_OUTCOMES, NO_STEPS = Outcome.zeros(0), Step.zeros(0)

Calibration = dict[str, tuple[float, float]]
"""Values with their standard deviations."""


def measurement_models(settings: FilterSettings) -> Sequence[MeasurementModel]:
    """In the order that `events` numbers them."""
    built_in = range_model(settings), FIX_MODEL, EXTERNAL_POSE_MODEL, GYRO_MODEL, UNIT_HEADING_MODEL
    return *built_in, *sighting_models(settings), *(sensor.model for sensor in added_sensors(settings))


class PoseEstimator:
    """`Event`s in, `Estimate`s out. What is skipped is counted in `health`.

    For anchors on the robot, or a cluster as small with nothing but ranges, the `tag_tracker` does all the work.
    """

    def __init__(self, settings: FilterSettings, beacon_map: BeaconMap, health: Health) -> None:
        self.settings, self.beacon_map, self.health = settings, beacon_map, health
        self.models = measurement_models(settings)
        self._filter = Filter.zeros()
        self._filter["config"] = configure(settings, beacon_map, self.models)
        self.config, self._buffer = self._filter["config"], self._filter["buffer"][0]
        self._memories = self._filter["memories"][0]
        self._words = self._memories.view(np.int64).reshape(len(self._memories), -1)
        self.memory = self._memories[0]
        # numba takes longer to find the type of so large a record than to filter a message.
        arguments = self._filter, self._words, Event.zeros(0), Estimate.zeros(0), NO_OUTCOMES, NO_STEPS
        self._feed = bound_to_types(feed, *arguments)
        self._starts = Starts()
        self.tag_tracker = None
        if may_follow_tag(settings, beacon_map):
            from tracking_nodes.localization.relative.tracker import TagTracker

            self.tag_tracker = TagTracker(settings, beacon_map, health)
        self._reset()

    def _reset(self) -> None:
        self._words[0], self._filter["scratch"] = 0, Scratch.zeros()
        memory, finder = self.memory, self.memory["relocalizer"]
        memory["time"] = memory["round"]["time"] = memory["odometry"]["time"] = finder["heard"]["time"] = -math.inf
        finder["tried_at"] = finder["resected_at"] = finder["fitted_at"] = -math.inf
        finder["contradicted_since"], finder["sighted_since"], finder["heard"]["model"] = math.inf, math.inf, -1
        self._words[1] = self._words[0]
        for name in ("length", "first_snapshot", "stale", "too_late", "repeated"):
            self._buffer[name] = 0
        for name in ("newest", "newest_odometry", "newest_tick"):
            self._buffer[name] = -math.inf
        self._buffer["snapshots"] = 1
        self._counted: dict[str, int] = {}
        self._awaits_initial_pose = bool(self.settings.initial_pose)

    def feed(self, events: Array, outcomes: Array = NO_OUTCOMES, steps: Array = NO_STEPS) -> Array:
        """The estimates that events in order of arrival bring. An outcome goes to the row of its event's serial."""
        if self.tag_tracker and not len(steps) and (self.settings.follows_tag or has_only_ranges(events)):
            return self.tag_tracker.feed(events, outcomes)
        self.tag_tracker = None
        parts: list[Array] = []
        events = self._starts.added_to(events)
        while True:
            if self._awaits_initial_pose:
                self._awaits_initial_pose = False
                (x, y, yaw), (position, heading) = self.settings.initial_pose, self.settings.initial_pose_sigma
                start = pose_row(0.0, GIVEN_POSE, (x, y, yaw), np.diag([position, position, heading]) ** 2)
                events = np.concatenate([events_of([start]), events])
            events, estimates = np.require(events, Event.dtype, ("C", "W")), Estimate.zeros(len(events))
            taken, written = self._feed(self._filter, self._words, events, estimates, outcomes, steps)
            if taken == len(events):
                return np.concatenate([*parts, estimates[:written]]) if parts else estimates[:written]
            parts.append(estimates[:written].copy())
            jumped = events["time"][taken] < self._buffer["newest"]
            events = events[taken if jumped else taken + 1 :]
            self.report()
            self.health.count("restarts after time jumped back" if jumped else "restarts after an overflow")
            self._reset()

    def continue_from(self, other: "PoseEstimator") -> None:
        """Take over the state of one that has taken the same recent events. Its counts are not added again."""
        self.report()
        self._filter.view(np.uint8)[:] = other._filter.view(np.uint8)
        self._counted = totals(self.memory, self._buffer, self.models)

    def calibration(self) -> Calibration:
        if self.tag_tracker:
            return self.tag_tracker.calibration()
        imm = self.memory["imm"]
        if not self.memory["started"]:
            return {}
        weight, means = imm["probability"], imm["modes"]["mean"]
        mean = weight @ means
        return self.named(mean, weight @ (imm["modes"]["covariance"].diagonal(0, 1, 2) + (means - mean) ** 2))

    def named(self, mean: Array, variance: Array) -> Calibration:
        """The calibration in a state, of the sensors that were heard."""
        heard, odometry = self.memory["noise"]["weighed"], self.memory["odometry"]["time"] > -math.inf
        states = {
            name: int(first) + place
            for model, first, count in zip(
                self.models, self.config["models"]["first_parameter"][0], heard, strict=False
            )
            for place, name in enumerate(model.parameters if count else ())
        }
        if odometry:
            states |= ODOMETRY_CALIBRATION | (_GYRO_CALIBRATION if heard[GYRO] else {}) | {"listener_height_m": s.Z}
        return {name: (float(mean[i]), math.sqrt(variance[i])) for name, i in states.items() if variance[i] > 0}

    def report(self) -> None:
        """Bring the counts, warnings and readings of `health` up to date."""
        if self.tag_tracker:
            self.tag_tracker.report()
            return
        for what, total in totals(self.memory, self._buffer, self.models).items():
            counted = self._counted.get(what, 0)
            self.health.count(what, max(total - counted, 0))
            self._counted[what] = max(total, counted)
        diagnose(self.memory, self.config[0], self.settings, self.health)
        self.health.values |= {name: value for name, (value, _) in self.calibration().items()}
