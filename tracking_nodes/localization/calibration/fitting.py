"""One hypothesis fitted to the keyframes by the smoother's passes, and its evidence.

Expectation–maximization (EM) alternates a Gauss–Newton step with new weights for the ranges and new noise levels, so
blocked paths and a wrong `range_sigma` are rivals within every hypothesis. The cost is −2 ln of the marginal
likelihood, by Laplace's approximation. The heading vector is not held to the unit circle: all but the ranges is then
linear, and its length is the odometry's scale.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from tracking_nodes.core.geometry import Array, rotated
from tracking_nodes.core.jit import bound_to_types
from tracking_nodes.localization.beacon_map import MOST_BEACONS, BeaconMap
from tracking_nodes.localization.calibration.correction import Correction
from tracking_nodes.localization.calibration.hypothesis import GYRO_TURNS, WHEELS, Hypothesis
from tracking_nodes.localization.calibration.weights import Sums, reweigh
from tracking_nodes.localization.events import is_range, joined
from tracking_nodes.localization.filter.biases import COMMON
from tracking_nodes.localization.filter.configuration import Configuration
from tracking_nodes.localization.line_of_sight import LineOfSight
from tracking_nodes.localization.models import priors
from tracking_nodes.localization.models import state as s
from tracking_nodes.localization.models.beacon_range import (
    BEACON,
    CLOCK_SIGMA_M,
    DISTANCE,
    LISTENER,
    RANGE_BIAS,
    RANGE_SCALE,
)
from tracking_nodes.localization.models.motion import SLIP_X, SLIP_Y, SPREAD_COS, SPREAD_SIN
from tracking_nodes.localization.settings import FilterSettings
from tracking_nodes.localization.smoothing.nlos import quantile_weights
from tracking_nodes.localization.smoothing.passes import POSE_STATES, Belief, Factor, Node, Workspace, smooth_once

FIRST_FREE = RANGE_BIAS + 1
"""The states of the beacons' offsets and places follow those of the range model."""
_VAGUE_M, _JUMP_RATIO = 30.0, 1.5
_COST_CONVERGED, _LONG_SLOPE = 0.5, np.array(0.05)
_NOISES = (("distance",), [SLIP_X, SLIP_Y]), (("turn", "veer"), [SPREAD_COS, SPREAD_SIN])


class Problem:
    """What all hypotheses share: keyframes with their `means`, the set-up as `given`, and a `path` to start from."""

    def __init__(
        self,
        frames: Array,
        means: Array,
        config: Array,
        settings: FilterSettings,
        beacon_map: BeaconMap,
        path: Array,
        sight: LineOfSight | None = None,
    ) -> None:
        self.frames, self.means, self.settings, self.config = frames, means, settings, config.copy()
        self.given, self.path = Correction.none(beacon_map), np.hstack([path, np.zeros((len(path), POSE_STATES - 2))])
        self.config["modelled"] = FIRST_FREE
        self.tags, self.beacons = np.divmod(means["source"], MOST_BEACONS)
        self.heard, self.has_clock = np.unique(self.beacons), bool(means["has_clock"].any())
        self.walled = sight.blocked(path[means["keyframe"]], self.beacons) if sight else np.zeros(len(means))
        self.by_link = np.argsort(means["source"], kind="stable")
        self.variances = settings.range_sigma**2 * (priors.PLACE_SHARE + (1 - priors.PLACE_SHARE) / means["count"])
        self.has_odometry = frames["has_odometry"] & np.roll(frames["has_odometry"], 1)
        self.has_odometry[0] = frames["has_odometry"][0]
        self._nodes: dict[tuple[bool, ...], Array] = {}
        # Where the path to start from jumps, the filter has found the robot elsewhere.
        seen, driven = (np.hypot(*np.diff(each[:, :2], axis=0).T) for each in (path, frames["reckoned"]))
        jumps = np.maximum(frames["unexplained"][1:], (seen - _JUMP_RATIO * driven - priors.KEYFRAME_M > 0) * seen)
        self._unseen = jumps**2 + np.diff(frames["unseen"]).clip(0)
        self.overlap = len(frames) / (1 + (len(frames) - 1) / priors.KEYFRAME_OVERLAP)
        """How many keyframes count as one."""
        self.has_tags = bool(beacon_map.tag_names)
        self.workspace = Workspace.zeros()
        self._factors = factors = Factor.zeros(len(means))
        factors["node"], factors["source"], factors["sigma"] = means["keyframe"], means["source"], settings.range_sigma
        factors["outcome"]["biases"]["state"], factors["outcome"]["biases"]["keep"] = -1, 1

    def nodes(self, hypothesis: Hypothesis) -> Array:
        key = hypothesis.setup.mirrored, GYRO_TURNS in hypothesis.kinds, WHEELS in hypothesis.kinds
        if key not in self._nodes:
            self._nodes[key] = self._make_nodes(hypothesis)
        return joined([self._nodes[key]])

    def _make_nodes(self, hypothesis: Hypothesis) -> Array:
        frames, settings, nodes = self.frames, self.settings, Node.zeros(len(self.frames))
        poses, motion = frames["reckoned"], nodes["motion"][1:]
        steps, sign = np.diff(poses, axis=0), -1 if hypothesis.setup.mirrored else 1
        forward, left = rotated(steps, -(poses[1:, 2] + poses[:-1, 2]) / 2).T
        motion["forward"], motion["left"], motion["turn"] = forward, sign * left, sign * steps[:, 2]
        if GYRO_TURNS in hypothesis.kinds:
            turns = np.diff(frames["gyro"])
            motion["turn"] = np.where(np.isnan(turns), motion["turn"], turns)
        motion["seconds"] = np.diff(frames["time"]).clip(1e-3)
        motion["unseen_distance"] = motion["unseen_turn"] = self._unseen
        changes = np.diff(frames["rates"], axis=0)
        motion["speed_change"], motion["turn_rate_change"] = changes[:, 0], sign * changes[:, 1]
        modes = self.config["modes"][0]
        nodes["noise"] = modes[len(priors.WHEEL_LEVELS) + 2]
        wheels = True, settings.distance_noise / 2, settings.turn_noise, settings.heading_noise, 0, 0
        nodes["noise"][self.has_odometry & (WHEELS not in hypothesis.kinds)] = wheels
        nodes["covariance_row"] = -1
        return nodes

    def factors(self, setup: Correction) -> Array:
        factors, (x, y, cos, sin) = joined([self._factors]), self.means["carried"].T
        values, (forward, left, height), sign = factors["values"], setup.tags[self.tags].T, -1 if setup.mirrored else 1
        values[:, DISTANCE] = self.means["distance"]
        values[:, LISTENER] = x + cos * forward - sign * sin * left
        values[:, LISTENER + 1], values[:, LISTENER + 2] = sign * (y + sin * forward) + cos * left, height
        return factors


class Fit:
    """`weights` are the ranges' probabilities of being direct, and `scatter` is theirs over the stated one.

    `noise` is that scatter as far as the fit may assume it.
    """

    def __init__(self, problem: Problem, hypothesis: Hypothesis, path: Array, weights: Array, noise: float) -> None:
        self.problem, self.hypothesis, self.noise, self.cost = problem, hypothesis, noise, math.inf
        self.nodes, self.factors = problem.nodes(hypothesis), problem.factors(hypothesis.setup)
        self.nodes["state"][:, :POSE_STATES], self.weights = path[:, :POSE_STATES], weights.copy()
        self.beacons, self.levels = hypothesis.setup.beacons.copy(), [1.0, 1.0]
        self.scatter = noise
        self.residuals, self.converged, self.passes = np.zeros(len(weights)), False, 0
        self._free = np.zeros(self.beacons.shape, bool)
        self._free[problem.heard] = hypothesis.place_sigmas[problem.heard] > 0
        self._first_place = FIRST_FREE + len(problem.heard) * (hypothesis.offset_sigma > 0)
        self._prior = self._make_prior()
        self._attach()
        size, self._sums = self._prior.shape[1], Sums.zeros()
        self.belief, self._adjoint = (Belief(np.zeros(size), np.zeros((size, size))) for _ in range(2))
        rows, gains, room = np.empty((0, POSE_STATES, size)), np.empty((len(weights), size)), np.empty((s.MOVING, size))
        self._arguments = (
            problem.config,
            self.nodes,
            self.factors,
            self._prior,
            self.belief,
            rows,
            self._adjoint,
            gains,
            room,
            problem.workspace,
        )
        self._room = np.empty((len(weights), 4))
        self._wheels = self.nodes["noise"]["uses_odometry"].copy()
        self._delays = ~problem.has_odometry[self.factors["node"]] * problem.means["delay"]

    def _make_prior(self) -> Array:
        problem, hypothesis, first = self.problem, self.hypothesis, self._first_place
        prior = np.zeros((2, first + self._free.sum() + 2 * self._free.any() + problem.has_clock))
        variances = prior[1]
        variances[:FIRST_FREE] = problem.config["prior_variance"][0, 0, :FIRST_FREE]
        variances[[s.GYRO_TURN, s.GYRO_BIAS, s.GYRO_SCALE, s.DISTANCE_SCALE, s.DRIFT]] = 0
        variances[[s.X, s.Y]], variances[[s.COS, s.SIN]] = _VAGUE_M**2, s.UNKNOWN_HEADING_VARIANCE
        variances[s.Z] += priors.HEIGHT_SIGMA_M**2 * (self.nodes["noise"]["climb"][0] > 0)
        variances[[s.AXLE_X, s.AXLE_Y]] += hypothesis.mount_sigma**2
        variances[RANGE_BIAS] = hypothesis.bias_sigma**2 * (not problem.has_clock)
        variances[RANGE_SCALE] = hypothesis.scale_sigma**2
        variances[FIRST_FREE:first] = hypothesis.offset_sigma**2
        variances[first : first + self._free.sum()] = hypothesis.place_sigmas[self._free] ** 2
        prior[0, [s.TURN_SCALE, s.CURL]] = problem.config["prior_mean"][0, [s.TURN_SCALE, s.CURL]]
        prior[0, :2] = self.nodes["state"][0, :2]
        return prior

    def _attach(self) -> None:
        """A beacon's free coordinates are states in a row, and a slope of zero hides the others."""
        factors, beacons, free = self.factors, self.problem.beacons, self._free
        if self.hypothesis.offset_sigma:
            factors["outcome"]["biases"]["state"][:, 0] = FIRST_FREE + self.problem.heard.searchsorted(beacons)
        if self.problem.has_clock:  # it is the last state, and begins anew with each keyframe and tag
            clock = factors["outcome"]["biases"][:, COMMON]
            begins = (np.diff(factors["node"], prepend=-1) != 0) | (np.diff(self.problem.tags, prepend=-1) != 0)
            clock["state"], clock["keep"], clock["variance"] = (
                self._prior.shape[1] - 1,
                ~begins,
                begins * CLOCK_SIGMA_M**2,
            )
        firsts = self._first_place + np.cumsum(free.sum(1)) - free.sum(1) - free.argmax(1)
        factors["target"], factors["target_slopes"] = (firsts * free.any(1))[beacons], free[beacons]

    def step(self, most_noise: float = math.inf) -> None:
        problem, nodes, free = self.problem, self.nodes, self._free
        places, before = slice(self._first_place, self._first_place + free.sum()), nodes["state"][:, :2].copy()
        centres = self.hypothesis.setup.beacons.copy()
        if self.hypothesis.one_height:
            centres[:, 2] = self.beacons[problem.heard, 2].mean()
        self._prior[0, places] = (centres - self.beacons)[free]
        ends = self.beacons[problem.beacons]
        if self._delays.any():
            ends -= nodes["state"][self.factors["node"], s.VX : s.VZ + 1] * self._delays[:, None]
        self.factors["values"][:, BEACON : BEACON + 3] = ends
        outcomes = self.factors["outcome"]
        outcomes["inlier"], outcomes["white_variance"] = (
            self.weights,
            problem.overlap * self.noise**2 * problem.variances,
        )
        for each in (*self.belief, *self._adjoint):
            each.fill(0)
        compiled()[0](*self._arguments)
        moves = self.belief.mean[places].clip(-priors.MOVED_M, priors.MOVED_M)
        self.beacons[free] += moves

        cost, noise = self.cost, self.noise
        self._reweigh(most_noise)
        if self.passes and self._wheels.any():
            self._learn_levels()
        moved = max(np.abs(nodes["state"][:, :2] - before).max(), np.abs(moves).max(initial=0))
        settled = (
            abs(cost - self.cost) < _COST_CONVERGED + len(self.weights) / 200 and abs(self.noise / noise - 1) < 0.1
        )
        self.converged, self.passes = settled and moved < 3 * problem.settings.range_sigma, self.passes + 1

    def step_to_quantile(self) -> None:
        """A step of quantile regression, whose loss is convex and lets long ranges go, however many they are."""
        self.step(1.0)
        self.noise, self.converged = 1.0, False
        self.weights[:] = quantile_weights(self.residuals / self.problem.settings.range_sigma, _LONG_SLOPE)

    def _reweigh(self, most_noise: float) -> None:
        problem, sums = self.problem, self._sums[0]
        compiled()[1](
            problem.config,
            self.factors,
            problem.by_link,
            problem.walled,
            self.noise,
            problem.overlap,
            self.weights,
            self.residuals,
            self._room,
            self._sums,
        )
        weight, square = priors.NOISE_PRIOR_WEIGHT, self.noise**2
        self.cost = float(sums["cost"]) + weight * (math.log(square) + 1 / square - 1)
        self.cost += sum(abs(math.log(level)) for level in self.levels)
        square = (square * sums["squares"] + weight) / (sums["redundancy"] + weight)
        self.scatter = math.sqrt(square)
        self.noise = min(max(self.scatter, priors.LEAST_NOISE), most_noise)

    def _learn_levels(self) -> None:
        nodes, wheels = self.nodes, self._wheels
        squares, redundancy = wheels @ nodes["disturbance"] ** 2, wheels @ nodes["redundancy"]
        for k, (names, sources) in enumerate(_NOISES):
            change = math.sqrt((squares[sources].sum() + 1) / (max(redundancy[sources].sum(), 0) + 1))
            change = min(max(self.levels[k] * change, 0.5), priors.MOST_WHEEL_LEVEL) / self.levels[k]
            self.levels[k] *= change
            for name in names:
                nodes["noise"][name][wheels] *= change

    @property
    def path(self) -> Array:
        return self.nodes["state"][:, :POSE_STATES]

    def correction(self) -> Correction:
        hypothesis, mean = self.hypothesis, self.belief.mean
        offsets = np.full(len(self.beacons), mean[RANGE_BIAS] * (hypothesis.bias_sigma + hypothesis.scale_sigma > 0))
        if hypothesis.offset_sigma:
            offsets[self.problem.heard] += mean[FIRST_FREE : self._first_place]
        scale = float(mean[RANGE_SCALE]) * (hypothesis.scale_sigma > 0)
        tags = hypothesis.setup.tags - (hypothesis.mount_sigma > 0) * np.append(mean[[s.AXLE_X, s.AXLE_Y]], 0)
        return replace(hypothesis.setup, beacons=self.beacons, tags=tags, offsets=offsets, scale=scale)

    def blocked_shares(self) -> Array:
        """Of each beacon's keyframes, those in which it read long with no wall of the map to blame."""
        beacons, long = self.problem.beacons, (self.residuals > 0) & (self.problem.walled == 0)
        return np.bincount(beacons, (1 - self.weights) * long, len(self.beacons)) / np.bincount(
            beacons, None, len(self.beacons)
        ).clip(1)

    def walls_block(self) -> float:
        """The probability that a wall of the map lengthens a range, from its prior and from how many did read long."""
        long = self.residuals[np.isclose(self.problem.walled, priors.WALL_BLOCKS)] > self.problem.settings.range_sigma
        return min((long.sum() + priors.WALL_BLOCKS) / (len(long) + 1), priors.STAYS_BLOCKED)

    def tells_apart(self, old: Correction, new: Correction) -> bool:
        """Whether the two give other measurements at the path's end."""
        if (old.gyro_gain, old.mirrored) != (new.gyro_gain, new.mirrored):
            return True
        heard, here = self.problem.heard, np.append(self.path[-1, :2], old.tags[:, 2].mean())
        before, now = (
            (1 + each.scale) * np.linalg.norm(each.beacons[heard] - here, axis=1) + each.offsets[heard]
            for each in (old, new)
        )
        return bool(
            max(np.abs(now - before).max(), np.abs(old.tags - new.tags).max())
            > priors.RERUN_SIGMAS * self.problem.settings.range_sigma
        )

    def last_misfit(self) -> float:
        """The median residual of the newest ranges if most are rejected, as after the robot was carried off; else 0."""
        keyframes = self.problem.means["keyframe"]
        newest = [keyframes == each for each in np.unique(keyframes)[-2:]]
        expected = np.maximum(self.weights, self.problem.walled)
        return max(float(np.median(np.abs(self.residuals[own]))) * (expected[own].mean() < 0.45) for own in newest)

    def rejects(self, events: Array) -> Array:
        """Which events are ranges of a link that was blocked at their keyframe, and is so at the next or was before."""
        order, frames = self.problem.by_link, self.problem.frames
        means, blocked = self.problem.means[order], (self.weights < 0.5)[order]
        pairs = blocked[1:] & blocked[:-1] & (np.diff(means["source"]) == 0)
        means = means[np.append(pairs, False) | np.append(False, pairs) | (blocked & (len(frames) == 1))]
        keyframes = frames["end"].searchsorted(events["time"]).clip(max=len(frames) - 1)
        rejected = np.isin(
            events["source"] * len(frames) + keyframes, means["source"] * len(frames) + means["keyframe"]
        )
        return is_range(events) & rejected & (events["time"] >= frames["start"][0])

    def place_sigmas(self) -> Array:
        sigmas = np.zeros(self.beacons.shape)
        sigmas[self._free] = np.sqrt(self.belief.covariance.diagonal()[self._first_place :][: self._free.sum()])
        return sigmas

    def mount_sigmas(self) -> Array:
        return np.sqrt(self.belief.covariance.diagonal()[[s.AXLE_X, s.AXLE_Y]])

    def scale_sigma(self) -> float:
        return math.sqrt(self.belief.covariance[RANGE_SCALE, RANGE_SCALE])

    def offset_sigmas(self) -> Array:
        p, own = self.belief.covariance, slice(FIRST_FREE, self._first_place)
        variances = np.full(len(self.beacons), p[RANGE_BIAS, RANGE_BIAS])
        if self.hypothesis.offset_sigma:
            variances[self.problem.heard] += p.diagonal()[own] + 2 * p[RANGE_BIAS, own]
            if self.problem.has_clock:  # their mean neither shows nor matters
                variances[self.problem.heard] += p[own, own].mean() - 2 * p[own, own].mean(0)
        return np.sqrt(variances)

    def setup_covariance(self) -> Array:
        """The part of the last position's covariance that the free numbers of the set-up θ cause: P_xθ P_θθ⁻¹ P_θx."""
        p, hypothesis = self.belief.covariance, self.hypothesis
        first = RANGE_SCALE if hypothesis.bias_sigma + hypothesis.scale_sigma else FIRST_FREE
        free = first + np.flatnonzero(p.diagonal()[first : len(p) - self.problem.has_clock] > 0)
        return p[:2, free] @ np.linalg.solve(p[np.ix_(free, free)], p[free, :2])


@cache
def compiled() -> tuple[Callable[..., None], Callable[..., None]]:
    """The smoother's pass and `reweigh`, to be called without numba's costly look at the arguments' types."""
    row, table, config, factors = np.zeros(1), np.zeros((1, 1)), Configuration.zeros(), Factor.zeros()
    belief, rows = Belief(row, table), np.zeros((1, 1, 1))
    return (
        bound_to_types(
            smooth_once, config, Node.zeros(), factors, table, belief, rows, belief, table, table, Workspace.zeros()
        ),
        bound_to_types(reweigh, config, factors, np.zeros(1, int), row, 1.0, 1.0, row, row, table, Sums.zeros()),
    )
