"""The tag tracker's Gaussian sum as Python sees it."""

import math

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array, Pose, between, compose
from tracking_nodes.core.jit import bound_to_types
from tracking_nodes.localization import events as e
from tracking_nodes.localization.beacon_map import BeaconMap, width_of
from tracking_nodes.localization.models import beacon_range
from tracking_nodes.localization.models import polar_motion as m
from tracking_nodes.localization.models import priors as shared
from tracking_nodes.localization.relative import cycle, priors
from tracking_nodes.localization.relative.mixture import MOST_ANCHORS, MOST_TAGS, WIDEST_BEARING
from tracking_nodes.localization.relative.moments import write_moments
from tracking_nodes.localization.relative.weighing import MOST_LINKS
from tracking_nodes.localization.settings import FilterSettings

NO_OUTCOMES = e.Outcome.zeros(0)
_LOST_S = 2.5
"""After so long with most ranges rejected, the tracker starts afresh."""
_FORGOTTEN_S = 20.0
"""And after a silence so long that nothing of the tag's place is left."""
_ANY_ANGLE_VARIANCE = 100.0


def _line_of(places: Array, width: float) -> float:
    """The direction of the line that they stand in, to within that width; NaN if there is none, or only a point."""
    flat = places[:, :2] - places[:, :2].mean(0)
    along = np.linalg.eigh(flat.T @ flat)[1][:, 1]
    return math.atan2(along[1], along[0]) if np.ptp(flat, axis=0).any() and width_of(places) < width else math.nan


class TagBelief:
    """The Gaussian sum, stepped from round to round. Poses are the anchors' frame's by odometry, or None without."""

    def __init__(self, settings: FilterSettings, beacon_map: BeaconMap) -> None:
        anchors, tags = beacon_map.beacons, beacon_map.tags
        if not 0 < len(anchors) <= MOST_ANCHORS or len(tags) > MOST_TAGS:
            raise InputError(
                f"a tag is followed with 1 to {MOST_ANCHORS} anchors and up to {MOST_TAGS} tags, and there are "
                f"{len(anchors)} and {len(tags)}; list only those on the two robots in beacons and tags"
            )
        self.settings, self.size = settings, m.MOVING + 2 * len(anchors)
        self._map = beacon_map
        self.centres = np.array([anchors[:, :2].mean(0), tags[:, :2].mean(0)])
        self.has_heading = bool(np.ptp(tags[:, :2], axis=0).max() > 0)
        self._shift = np.zeros(e.Event.dtype["values"].shape)
        self._shift[beacon_range.DISTANCE] = settings.range_offset
        for first, centre in zip((beacon_range.BEACON, beacon_range.LISTENER), self.centres, strict=True):
            self._shift[first : first + 2] = centre
        self._centre: Pose = float(self.centres[0, 0]), float(self.centres[0, 1]), 0.0
        self._whole, self._steps = cycle.Tracker.zeros(), m.FrameStep.zeros()
        self.memory = self._whole[0]
        self._configure(anchors)
        radius = max(float(np.linalg.norm(anchors[:, :2] - self.centres[0], axis=1).mean()), settings.range_sigma)
        of_bearing = priors.UNSEEN_SHARE * (settings.range_sigma / radius) ** 2
        rise = tags[:, 2].mean() - anchors[:, 2].mean()
        self._unseen = np.array([(settings.range_bias_ratio * settings.range_sigma) ** 2, of_bearing, rise * rise])
        self._advance = bound_to_types(cycle.advance, self._whole, self._steps, True, True)
        self._measure = bound_to_types(cycle.measure, self._whole, e.Event.zeros(0), NO_OUTCOMES)
        self._write = bound_to_types(write_moments, self.arcs(), self.centres, True, self._unseen, e.Estimate.zeros())
        self.time, self.restarts = -math.inf, 0
        self.pose: Pose | None = None
        self.fitted_at, self._has_started = -math.inf, False

    def _configure(self, anchors: Array) -> None:
        own, settings, sigma = self.memory, self.settings, self.settings.range_sigma
        own["model"] = beacon_range.range_model(settings).compiled(beacon_range.RANGE_SCALE, settings.outlier_rate)
        unit = settings.acceleration_noise * math.sqrt(priors.SPEED_TIME_S / 2)
        yaw = self.has_heading * priors.YAW_RATE, priors.YAW_RATE_TIME_S
        for k, (speed, spin, *weights) in enumerate(priors.MODES):
            own["modes"][k] = speed * unit, priors.SPEED_TIME_S, spin, priors.SPIN_TIME_S, *yaw
            own["mode_priors"][:, k] = weights
        own["mode_time"], own["blocked_time"] = priors.MODE_TIME_S, priors.BLOCKED_TIME_S
        own["least_white"], own["least_slow"] = priors.LEAST_WHITE, priors.LEAST_SLOW
        own["stated_variance"], own["learns"] = sigma**2, True
        for states, share, lifetime in (
            (m.COMMON, priors.COMMON_SHARE, priors.SLOW_TIME_S),
            (slice(m.MOVING, None, 2), shared.SLOW_SHARE, priors.SLOW_TIME_S),
            (slice(m.MOVING + 1, None, 2), priors.OFFSET_SHARE * settings.beacon_bias_ratio**2, shared.WANDER_TIME_S),
        ):
            own["error_variance"][states], own["error_time"][states] = max(share, 1e-6) * sigma**2, lifetime
        own["axis"], own["tags_axis"] = _line_of(anchors, sigma), _line_of(self._map.tags, sigma)
        if not math.isnan(own["axis"]):  # an unseen turn would explain away what odometry shows of the mirror image
            own["mode_priors"][1] *= own["modes"]["spin"] == 0
        own["mode_priors"] /= own["mode_priors"].sum(1, keepdims=True)

    def with_its_noise(self) -> "TagBelief":
        """A new one that keeps the variances which this has learned."""
        other = TagBelief(self.settings, self._map)
        for name in ("noise", "error_variance"):
            other.memory[name] = self.memory[name]
        other.memory["learns"] = False
        return other

    def arcs(self, which: str = "belief") -> Array:
        mixture = self.memory[which]
        return mixture["arcs"][: mixture["count"]]

    def _start(self, ranges: Array, has_odometry: bool) -> None:
        """A ring at the median range, or the first time an arc at `initial_pose`."""
        values, own, given = ranges["values"], self.memory, self.settings.initial_pose
        rise = values[:, beacon_range.BEACON + 2] - values[:, beacon_range.LISTENER + 2]
        distance = math.sqrt(max(np.median(values[:, beacon_range.DISTANCE] ** 2 - rise**2), 0.01))
        bearing, spread = np.nan_to_num(own["axis"]), _ANY_ANGLE_VARIANCE
        if given and not self._has_started:
            bearing = math.atan2(given[1] - self._centre[1], given[0] - self._centre[0])
            spread = (self.settings.initial_pose_sigma[0] / distance) ** 2
        weights = own["mode_priors"][int(has_odometry)]
        modes = np.flatnonzero(weights)
        own["belief"]["size"], own["belief"]["count"], own["blocked"], self._has_started = (
            self.size,
            len(modes),
            0,
            True,
        )
        arcs, variances = self.arcs(), np.tile(own["error_variance"], (len(modes), 1))
        arcs["weight"], arcs["mode"], arcs["mean"] = weights[modes], modes, 0
        arcs["mean"][:, [m.DISTANCE, m.BEARING]] = distance, bearing
        variances[:, m.DISTANCE] = 1 + (shared.OUTLIER_WIDTH * self.settings.range_sigma) ** 2
        variances[:, [m.BEARING, m.ASPECT]] = spread, self.has_heading * _ANY_ANGLE_VARIANCE
        for states, name in (([m.ALONG, m.ACROSS], "speed"), ([m.SPIN], "spin"), ([m.YAW_RATE], "yaw_rate")):
            variances[:, states] = np.minimum(own["modes"][name][modes, None], shared.START_SPEED_SIGMA) ** 2
        arcs["covariance"] = variances[:, None] * np.eye(variances.shape[1])

    def predict(self, time: float, pose: Pose | None, commits: bool = False) -> Array:
        """The components at that time."""
        forward = left = turn = of_distance = of_turn = 0.0
        if pose and self.pose:
            settings = self.settings
            forward, left, turn = between(compose(self.pose, self._centre), compose(pose, self._centre))
            length = math.hypot(forward, left)
            of_distance = settings.distance_noise**2 * length
            of_turn = (settings.turn_noise**2 + settings.odometry_scale_sigma**2) * abs(turn)
            of_turn += settings.heading_noise**2 * length
        self._steps[0] = max(time - self.time, 0.0), forward, left, turn, of_distance, of_turn
        self._advance(self._whole, self._steps, bool(pose and self.pose), commits)
        if commits:
            self.time, self.pose = max(time, self.time), pose
        return self.arcs("belief" if commits else "other")

    def is_known_at(self, time: float) -> bool:
        return time - self.time < _FORGOTTEN_S

    def measure(self, time: float, pose: Pose | None, ranges: Array, outcomes: Array = NO_OUTCOMES) -> None:
        ranges = ranges.copy()
        ranges["values"] -= self._shift
        if self.is_known_at(time) and self.time - self.fitted_at < _LOST_S:
            self.predict(time, pose, commits=True)
        else:
            self.restarts += self.is_known_at(time)
            self._start(ranges, pose is not None)
            self.time, self.pose, self.fitted_at = time, pose, time
        for first in range(0, len(ranges), MOST_LINKS):
            if self._measure(self._whole, ranges[first : first + MOST_LINKS], outcomes) > 0.5:
                self.fitted_at = time
        if not (len(arcs := self.arcs()) and math.isfinite(arcs["weight"][0] + arcs["covariance"][0].sum())):
            self.time, self.restarts, self.memory["belief"]["count"] = -math.inf, self.restarts + 1, 0

    def write(self, arcs: Array, time: float, kind: int, out: Array) -> None:
        """Into one `Estimate`, which is in the anchors' frame."""
        self._write(arcs, self.centres, self.has_heading, self._unseen, out)
        out["time"], out["kind"] = time, kind

    def calibration(self) -> dict[str, tuple[float, float]]:
        """Each anchor's offset, with its standard deviation."""
        if not len(arcs := self.arcs()):
            return {}
        best = arcs[arcs["weight"].argmax()]
        states = {f"offset_{name}_m": m.MOVING + 2 * i + 1 for i, name in enumerate(self._map.beacon_names)}
        return {name: (float(best["mean"][i]), math.sqrt(best["covariance"][i, i])) for name, i in states.items()}

    def is_ambiguous(self) -> bool:
        """Whether another bearing, well apart from the likeliest, is at least a twentieth as likely."""
        arcs = self.arcs()
        bearings = arcs["mean"][:, m.BEARING]
        apart = np.cos(bearings - bearings[arcs["weight"].argmax()]) < math.cos(2 * WIDEST_BEARING)
        return bool(arcs["weight"] @ apart > 0.05)
