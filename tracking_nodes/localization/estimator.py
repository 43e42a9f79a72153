"""The pose filter as Python sees it: the node feeds it a message at a time, a replay a whole log."""

import math

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.localization import state as s
from tracking_nodes.localization.beacon_map import BeaconMap
from tracking_nodes.localization.journal import feed
from tracking_nodes.localization.screening import GIVEN_SIGMAS, pose_event
from tracking_nodes.localization.settings import FilterSettings

MEMBERS = (
    (0.12, 0.15, 0.2, 2000),
    (0.6, 0.5, 0.2, 2000),
    (1.2, 4.0, 0.2, 2000),
    (5.0, 0.8, 0.2, 2000),
    (10.0, 25.0, 0.2, 2000),
    (0.3, 0.4, 1.5, 100),
    (2.0, 14.0, 1.5, 100),
    (0.6, 1.5, 0.9, 2),
)
"""The calibrating filter's bank: odometry's noise in distance and in heading, and beacons' biases, as multiples of
the settings; then the seconds that a bias lasts."""
PLAIN_LEVEL = (1.7, 3.0)
"""The paper's filters have one level, which must also cover the odometry's systematic errors."""
_CORRELATION_TIME_S = 8.0
_SUSPECT_BIAS = 4.0
"""In range sigmas."""
_SQUARE = s.COVARIANCE + np.array([[0, 1, 2], [1, 3, 4], [2, 4, 5]])
_WHOLE = np.dtype([("banks", s.BANK, 2), ("memory", s.MEMORY)], align=True)
_NO_OUTCOMES = np.empty((0, s.OUTCOME_WIDTH))

ODOMETRY_CALIBRATION = (s.DISTANCE_SCALE, s.TURN_SCALE, s.DRIFT, s.CURL, s.LAG, s.AXLE_X, s.AXLE_Y)
LAG_NAME = "odometry_lag_s"
CALIBRATION = {
    "range_scale": s.RANGE_SCALE,
    "range_bias_m": s.RANGE_BIAS,
    "distance_scale": s.DISTANCE_SCALE,
    "turn_scale": s.TURN_SCALE,
    "drift_rad_per_s": s.DRIFT,
    "drift_rad_per_m": s.CURL,
    LAG_NAME: s.LAG,
    "axle_x_m": s.AXLE_X,
    "axle_y_m": s.AXLE_Y,
    "listener_height_m": s.HEIGHT,
}


def pose_covariance(estimates: Array) -> Array:
    """The 3 × 3 covariance of one row of estimates, or of each of many."""
    return estimates[..., _SQUARE]


def prior_sigmas(settings: FilterSettings, beacon_map: BeaconMap) -> Array:
    """Of each state of the calibrating filter."""
    sigmas = np.zeros(s.STATES)
    sigmas[[s.DISTANCE_SCALE, s.TURN_SCALE]] = settings.odometry_scale_sigma
    sigmas[s.DRIFT], sigmas[s.CURL] = settings.odometry_drift_sigma, 4 * settings.odometry_drift_sigma
    sigmas[s.LAG], sigmas[s.RANGE_SCALE] = settings.odometry_lag_sigma, settings.range_scale_sigma
    sigmas[s.RANGE_BIAS] = settings.range_bias_ratio * settings.range_sigma
    sigmas[s.AXLE_X : s.HEIGHT + 1] = 0 if beacon_map.tag_names else settings.listener_sigma
    sigmas[s.FIRST_SLOT :] = MEMBERS[0][2] * settings.beacon_bias_ratio * settings.range_sigma
    return sigmas


def _model(settings: FilterSettings, beacon_map: BeaconMap) -> Array:
    model = np.zeros(1, s.MODEL)
    for name in set(s.MODEL.names or ()) & set(vars(settings)):
        model[name] = getattr(settings, name)
    calibrating = settings.mode == "calibrating"
    members = np.array(MEMBERS if calibrating else [(*PLAIN_LEVEL, 0, 1)])
    levels, biases, lifetimes = members[:, :2], members[:, 2], members[:, 3]
    model["levels"], model["level"][0, : len(levels)] = len(levels), levels
    model["bias_variance"][0, : len(levels)] = (biases * settings.beacon_bias_ratio * settings.range_sigma) ** 2
    model["bias_lifetime"][0, : len(levels)] = lifetimes
    model["level"][0, s.SEARCHING], model["listeners"] = PLAIN_LEVEL, len(beacon_map.tags)
    model["states"] = s.FIRST_SLOT + min(len(beacon_map.beacons), s.SLOTS) if calibrating else s.VY + 1
    if calibrating:
        model["prior_variance"] = variances = prior_sigmas(settings, beacon_map) ** 2
        model["wander"] = variances[: s.FIRST_SLOT] / 1e5
        model["correlation_time"] = _CORRELATION_TIME_S
    return model


class PoseEstimator:
    """Events in, estimates out; `state` describes both. What is skipped is counted in `health`."""

    def __init__(self, settings: FilterSettings, beacon_map: BeaconMap, health: Health) -> None:
        self.settings, self.beacon_map, self.health = settings, beacon_map, health
        self._model, self._ledger, self._scratch = (
            _model(settings, beacon_map),
            np.zeros(1, s.LEDGER),
            np.zeros(1, s.SCRATCH),
        )
        self._states = np.zeros(1 + s.SNAPSHOTS, _WHOLE)
        self._banks, self._memories = self._states["banks"][0], self._states["memory"]
        self._arguments = (
            *(self._model, self._ledger, self._scratch, self._banks, self._memories),
            self._states.view(np.int64).reshape(len(self._states), -1),
            *(beacon_map.beacons, beacon_map.tags, np.empty((s.JOURNAL_LENGTH, s.EVENT_WIDTH))),
        )
        self._counted: dict[str, int] = {}
        self._reset()

    def _reset(self) -> None:
        self._states[0], self._ledger[0], self._counted = np.zeros((), _WHOLE), np.zeros((), s.LEDGER), {}
        memory = self._memories[0]
        for name in (
            "time",
            "odometry_time",
            "tried_at",
            "content_at",
            "period_from",
            "heard_at",
            "slot_used",
            "recent",
        ):
            memory[name] = -math.inf
        memory["slot_beacon"], memory["parked_variance"], memory["fixed_at"] = -1, math.inf, math.inf
        memory["unguarded"] = self.settings.mode == "range" and bool(self.settings.initial_pose)
        self._banks["repeats"] = 1
        self._states[1] = self._states[0]
        self._ledger["snapshots"] = 1
        self._ledger[["newest", "newest_odometry", "newest_tick"]] = -math.inf
        self._awaits_initial_pose = bool(self.settings.initial_pose)

    def feed(self, events: Array, outcomes: Array = _NO_OUTCOMES) -> Array:
        """The estimates that events in order of arrival bring. A range's outcome goes to the row of its serial."""
        parts: list[Array] = []
        while True:
            if self._awaits_initial_pose:
                self._awaits_initial_pose = False
                x, y, yaw = self.settings.initial_pose
                events = np.vstack([pose_event(0.0, s.GIVEN_POSE, (x, y, yaw), np.diag(GIVEN_SIGMAS) ** 2), events])
            estimates = np.empty((len(events), s.ESTIMATE_WIDTH))
            taken, written = feed(events, *self._arguments, estimates, outcomes)
            if taken == len(events):
                return np.vstack([*parts, estimates[:written]]) if parts else estimates[:written]
            parts.append(estimates[:written].copy())
            jumped = events[taken, s.TIME] < self._ledger["newest"][0]
            events = events[taken if jumped else taken + 1 :]
            self.report()
            self.health.count("restarts after time jumped back" if jumped else "restarts after an overflow")
            self._reset()

    def calibration(self) -> dict[str, tuple[float, float]]:
        """The value and standard deviation of each calibrated quantity."""
        memory = self._memories[0]
        bank = self._banks[memory["leader"]]
        count = bank["count"]
        if not count:
            return {}
        weight, means = bank["weight"][:count], bank["mean"][:count]
        mean = weight @ means
        sigma = np.sqrt(np.abs(weight @ (bank["covariance"][:count].diagonal(0, 1, 2) + (means - mean) ** 2)))
        if memory["odometry_time"] == -math.inf:
            sigma[list(ODOMETRY_CALIBRATION)] = 0
        return {name: (float(mean[i]), float(sigma[i])) for name, i in CALIBRATION.items() if sigma[i] > 0}

    def noise_level(self) -> float:
        """The odometry noise that fits best at present, as a multiple of the settings."""
        bank, model = self._banks[self._memories[0]["leader"]], self._model[0]
        if bank["searching"] or not bank["count"]:
            return PLAIN_LEVEL[0]
        return float(np.exp(bank["weight"][: bank["count"]] @ np.log(model["level"][: bank["count"], 0])))

    def report(self) -> None:
        """Bring the counts, warnings and readings of `health` up to date."""
        memory, ledger, health = self._memories[0], self._ledger[0], self.health
        totals = {
            "rejected ranges": memory["rejected_ranges"],
            "rejected fixes": memory["rejected_fixes"],
            "odometry jumps": memory["odometry_jumps"],
            "times found again": memory["recoveries"],
            "messages too late": ledger["too_late"],
            "repeated messages": ledger["repeated"],
        }
        for what, total in totals.items():
            counted = self._counted.get(what, 0)
            health.count(what, max(int(total) - counted, 0))
            self._counted[what] = max(int(total), counted)
        bank = self._banks[memory["leader"]]
        biases = dict(
            zip(memory["slot_beacon"].tolist(), np.sqrt(bank["unrest"][s.FIRST_SLOT :]).tolist(), strict=True)
        )
        for index, (name, share) in enumerate(
            zip(self.beacon_map.beacon_names, memory["rejected_lately"].tolist(), strict=False)
        ):
            bias = biases.get(index, 0.0)
            if share > 0.6:
                health.warn(f"beacon {name}", f"most ranges to beacon {name!r} are rejected; is it blocked, or moved?")
            elif bias > _SUSPECT_BIAS * self.settings.range_sigma:
                health.warn(f"beacon {name}", f"ranges to beacon {name!r} are up to {bias:.2g} m off; has it moved?")
            elif share < 0.3:
                health.clear(f"beacon {name}")
        found = "finding the heading" if bank["searching"] else "no odometry" if memory["coasting"] else "tracking"
        health.values["state"] = found if bank["count"] else "waiting for a fix"
        health.values["noise_level"] = self.noise_level()
        health.values |= {name: value for name, (value, _) in self.calibration().items()}
