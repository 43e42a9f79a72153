"""The chain that fits the map: mean ranges, each link's slow error, and noise that is measured and not assumed."""

import math

import numpy as np

from tracking_nodes.core.geometry import GAUSSIAN_MEDIAN, Array
from tracking_nodes.localization.events import RANGE
from tracking_nodes.localization.filter.biases import OFFSET, SLOW
from tracking_nodes.localization.models import priors
from tracking_nodes.localization.models import state as s
from tracking_nodes.localization.models.beacon_range import DISTANCE, RANGE_BIAS, RANGE_SCALE
from tracking_nodes.localization.settings import FilterSettings
from tracking_nodes.localization.smoothing.chain import Chain
from tracking_nodes.localization.smoothing.passes import UNJUDGED
from tracking_nodes.localization.smoothing.windows import first_of_each, window_sums
from tracking_nodes.localization.survey.beacons import RISE, Beacons
from tracking_nodes.localization.survey.detours import Sightline, find_detours
from tracking_nodes.localization.survey.explanations import explain
from tracking_nodes.localization.survey.influence import covariance_by_place
from tracking_nodes.localization.survey.placing import listeners_of

_PLACE_SHARE, _LEAST_PLACE_M = 1 / 8, 0.7
"""The distance over which a range's slow error changes: this share of the usual range, and at least so much."""
_SLOW_TIME_S, _SLOW_TURN = 60.0, 2.0
"""It also changes over so many seconds, and over so many radians, since an antenna has a pattern."""
_MEANS_PER_PLACE, _LONGEST_MEAN_S, _SPIKE_SIGMAS = 3, 2.0, 4.0
_MOST_WORK = 3e8
"""Of the mean ranges times the square of the states, which bounds time and memory. Beyond it the means are longer."""
_LEAST_SIGMA_M = 1e-3
_MOST_ROUNDS, _CHANGE, _CHANGED_DETOURS = 8, 0.05, 10
"""The fit has converged when the noise changes by less than this share, and the detours by a tenth of that."""
_MOST_COVARIANCES = 4000
_POOLED_WEIGHT = 10.0
"""The observations that the noise of all beacons is worth for one that seems noisier."""
_CHANCE_LEVEL = 1.3
"""The variances of beacons that are alike seem to differ by up to this factor."""
_FAINT_SIGMAS = 4.0
_DISTRUST = 4
"""The power of its level by which a noisier beacon is doubted before the search for detours."""
_VAGUE_SHARE = 0.3
"""Of the usual range: the prior of an offset, and of a step of the search for detours, that is to mean nothing."""


def _sums(groups: Array, values: Array, count: int = 0) -> Array:
    return np.bincount(groups, values, count)


class MapFit(Chain):
    """`nodes` and `beacons` begin near the solution, with ranges that scatter by `sigma`.

    A factor is the mean of a link's ranges over a short way, less the beacon's part of `offsets`.
    """

    def __init__(self, start: Chain, sigma: float, beacons: Beacons, settings: FilterSettings) -> None:
        self.beacons, self._settings, count = beacons, settings, len(beacons.free)
        self._length = max(_PLACE_SHARE * beacons.reach, _LEAST_PLACE_M)
        factors, counts, deviations, jitter = self._means(start, sigma)
        super().__init__(start.config, start.times, start.nodes, factors, start.prior)
        self.targets, self.offsets, self.blocked = beacons, np.zeros(count), np.zeros(len(self.ranges))
        self.prior[:, RANGE_BIAS] = self.nodes["state"][:, RANGE_BIAS] = 0
        self._counts, self._deviations = counts[self.ranges], deviations[self.ranges]
        self._groups, self._measured = factors["group"][self.ranges], factors["values"][self.ranges, DISTANCE]
        self._white, self._lasting, self._levels = sigma**2 / 2, sigma**2 / 2, np.ones(count)
        # A loose path follows the slow errors, which would then dwindle, unless both witnesses say that they are small.
        self._least_variance = min(sigma, max(settings.range_sigma, jitter)) ** 2 * self._one_sidedness()
        self._least_white = max(jitter**2 / 2, _LEAST_SIGMA_M**2)
        self._begin_slow_errors()
        self._set_noise()

    def _means(self, start: Chain, sigma: float) -> tuple[Array, Array, Array, float]:
        """The factors, how many ranges each stands for, their mean square about it, and the noise from one to the next.

        What is averaged is the residual, so the middle range keeps its place and the path may curve.
        """
        factors, states, beacons = start.factors, start.nodes["state"], self.beacons
        own = start.ranges[beacons.in_use[factors["group"][start.ranges]]]
        own = own[np.argsort(factors["source"][own], kind="stable")]
        ranges = factors[["node", "source", "group", "values"]][own]
        distances = np.linalg.norm(listeners_of(start.nodes, ranges) - beacons.positions()[ranges["group"]], axis=1)
        residuals = ranges["values"][:, DISTANCE] - (1 + states[-1, RANGE_SCALE]) * distances
        way = np.cumsum(np.hypot(*np.diff(states[:, :2], axis=0, prepend=states[:1, :2]).T))
        progress = way * _MEANS_PER_PLACE / self._length + (start.times - start.times[0]) / _LONGEST_MEAN_S
        progress = np.where(start.nodes["noise"]["uses_odometry"].any(), progress, np.arange(len(way)))[ranges["node"]]
        links = np.diff(ranges["source"], prepend=-1) != 0
        most = _MOST_WORK / (s.MOST_MODELLED + links.sum() + 4 * len(beacons.free)) ** 2 + 20 * links.sum()
        while (begins := links | (np.diff(progress // 1, prepend=-1) != 0)).sum() > most:
            progress /= 1.5
        means, firsts = np.cumsum(begins) - 1, np.flatnonzero(begins)
        middles = firsts + (np.bincount(means) - 1) // 2
        medians = residuals[np.lexsort((residuals, means))[middles]]
        near = np.abs(residuals - medians[means]) <= _SPIKE_SIGMAS * sigma
        counts, deviations = np.zeros((2, len(factors)))
        counts[own[middles]] = count = _sums(means, near)
        mean = _sums(means, near * residuals) / count
        deviations[own[middles]] = _sums(means, near * (residuals - mean[means]) ** 2) / count
        factors["values"][own[middles], DISTANCE] += mean - residuals[middles]
        kept = (counts > 0) | (factors["model"] != RANGE)
        jitter = np.median(np.abs(np.diff(residuals, prepend=0))) / GAUSSIAN_MEDIAN / math.sqrt(2)
        return factors[kept], counts[kept], deviations[kept], float(jitter)

    def _one_sidedness(self) -> float:
        """The filter's factor on the variance where the beacons in view lie to one side, and check nothing."""
        listeners = listeners_of(self.nodes, self.factors)[self.ranges]
        sights = (self.beacons.places[self._groups, :2] - listeners[:, :2]) @ (1, 1j)
        rows = np.column_stack([np.exp(1j * np.angle(sights)), np.ones(len(sights))])
        sums = window_sums(self.times[self.factors["node"][self.ranges]], rows, priors.IN_VIEW_S, priors.IN_VIEW_S)
        spread = np.median(1 - np.abs(sums[:, 0] / sums[:, 1]))
        return 1 + priors.ONE_SIDED_INFLATION * math.exp(-((spread / priors.ONE_SIDED_SPREAD) ** 2))

    def _begin_slow_errors(self) -> None:
        factors, biases = self.factors, self.factors["outcome"]["biases"]
        sources, links = np.unique(factors["source"][self.ranges], return_inverse=True)
        self._by_link = order = np.argsort(links, kind="stable")
        places, nodes = listeners_of(self.nodes, factors)[self.ranges[order]], factors["node"][self.ranges[order]]
        lifetimes = np.linalg.norm(np.diff(places, axis=0, prepend=0), axis=1) / self._length
        lifetimes += np.abs(np.diff(self.times[nodes], prepend=0)) / _SLOW_TIME_S
        lifetimes += np.abs(np.diff(np.cumsum(self.nodes["motion"]["turn"])[nodes], prepend=0)) / _SLOW_TURN
        self._begins = np.diff(links[order], prepend=-1) > 0
        biases["state"], self._first_offset = -1, self.config["modelled"][0] + len(sources)
        biases["state"][self.ranges, SLOW] = self.config["modelled"][0] + links
        biases["keep"][self.ranges[order], SLOW] = np.exp(-lifetimes) * ~self._begins
        biases["keep"][self.ranges, OFFSET] = 1
        biases["keep"][self.ranges[np.unique(self._groups, return_index=True)[1]], OFFSET] = 0
        factors["outcome"]["inlier"][self.ranges] = UNJUDGED

    def _set_noise(self, width: float = 1.0) -> None:
        outcomes, levels = self.factors["outcome"], self._levels[self._groups]
        outcomes["white_variance"][self.ranges] = levels * self._white / self._counts + (width**2 - 1) * self.sigma**2
        outcomes["biases"]["stationary_variance"][self.ranges, SLOW] = levels * self._lasting
        self.factors["sigma"][self.ranges] = width * self.sigma * np.sqrt(levels)

    @property
    def sigma(self) -> float:
        """Of a direct range to one of the quieter beacons."""
        return math.sqrt(self._white + self._lasting)

    def believed(self) -> Array:
        return np.asarray(self.factors["inlier"][self.ranges] * (1 - self.blocked))

    def scatter(self) -> float:
        """The RMS residual of the single ranges that are believed."""
        squares = self.factors["residual"][self.ranges] ** 2 + self._deviations
        return math.sqrt(np.average(squares, weights=self._counts * self.believed() + 1e-12))

    def direct_ranges(self, beacon: int) -> Array:
        return self.ranges[(self._groups == beacon) & (self.blocked < 0.5)]

    def blocked_shares(self) -> Array:
        count = len(self.offsets)
        return _sums(self._groups, self._counts * self.blocked, count) / _sums(self._groups, self._counts, count).clip(
            1
        )

    def settle(self, widths: tuple[float, ...] = (1, 1)) -> None:
        """The ranges are first taken to be so many times noisier, which lets them pull from further away."""
        for width in widths:
            self._set_noise(width)
            self.step()
            if width == 1:
                self.learn_process_noise()
                self._learn_range_noise()
            self.factors["outcome"]["inlier"][self.ranges] = self.believed()
        self._set_noise()

    def converge(self) -> None:
        """Look for detours and settle, until neither the detours nor the noise change."""
        for _ in range(_MOST_ROUNDS):
            sigma, blocked = self.sigma, self.blocked.copy()
            if self._levels.max() > _CHANCE_LEVEL:  # the path must not follow the ranges that are to be judged by it
                levels, self._levels = self._levels, self._levels**_DISTRUST
                self._set_noise()
                self.step()
                self._levels = levels
            self._look_for_detours()
            self.settle()
            if max(abs(self.sigma / sigma - 1), _CHANGED_DETOURS * abs(self.blocked - blocked).mean()) < _CHANGE:
                break

    def _learn_range_noise(self) -> None:
        """Variance components: white and slow for all beacons, and a level for each that is clearly noisier."""
        factors, outcomes, count = self.factors, self.factors["outcome"], len(self._levels)
        white, variance, inlier, innovation = (
            outcomes[name][self.ranges] for name in ("white_variance", "variance", "inlier", "innovation")
        )
        share = inlier * white / variance
        slow = (factors[name][self.ranges, SLOW] for name in ("bias_square", "bias_redundancy"))
        squares, redundancy = np.reshape(
            [_sums(self._groups, each, count) for each in (share * innovation**2 / variance, share, *slow)], (2, 2, -1)
        ).transpose(1, 0, 2)
        ratios = (squares.sum(1) + 1) / (redundancy.sum(1).clip(0) + 1)
        own = (squares / ratios[:, None]).sum(0) * self._levels
        levels = (own + _POOLED_WEIGHT) / (redundancy.sum(0).clip(0) + _POOLED_WEIGHT)
        usual = np.median(levels[self.beacons.in_use])
        self._white = max(self._white * ratios[0] * usual, self._least_white)
        least = max(priors.LEAST_LASTING * self._white, self._least_variance - self._white)
        self._lasting = max(self._lasting * ratios[1] * usual, least)
        self._levels = (levels / usual).clip(1)

    def _look_for_detours(self) -> None:
        """Each beacon by itself, with the path as it is."""
        beacons, factors, order = self.beacons, self.factors, self._by_link
        own = self.ranges[order]
        listeners = listeners_of(self.nodes, factors)[own]
        distances = np.linalg.norm(listeners - beacons.positions()[self._groups[order]], axis=1)
        residuals = factors["values"][own, DISTANCE] - (1 + self.nodes["state"][-1, RANGE_SCALE]) * distances
        variances = self._lasting + self._white / self._counts[order]
        keeps = factors["outcome"]["biases"]["keep"][own, SLOW]
        columns = listeners[:, :2], residuals, np.sqrt(variances)
        correlations = np.where(self._begins, np.nan, keeps * self._lasting / variances)
        step = _VAGUE_SHARE * beacons.reach
        for index in np.unique(self._groups).tolist():
            its = self._groups[order] == index
            line = Sightline(*(each[its] for each in (*columns, correlations)))
            freedom = beacons.free[index] * np.array([step, step, step**2 * (beacons.climb and ~beacons.taped[index])])
            before = self.blocked[order[its]]
            place, blocked = find_detours(line, beacons.places[index], freedom, before)
            if blocked.any() or before.any():
                self.blocked[order[its]], beacons.places[index] = blocked, place
                factors["outcome"]["inlier"][own[its]] = np.where(blocked < 0.5, UNJUDGED, 0)

    def _free_step(self, offset_variances: Array | float, wanted: Array | bool = False) -> tuple[Array, Array]:
        """An undamped step with the offsets and the heights free, of which only the belief stays.

        Returns the places that it found, and the covariances of the poses that are `wanted`.
        """
        beacons, biases = self.beacons, self.factors["outcome"]["biases"]
        biases["state"][self.ranges, OFFSET] = self._first_offset + self._groups
        biases["stationary_variance"][self.ranges, OFFSET] = offset_variances
        places, path, climb = beacons.places.copy(), self.nodes["state"].copy(), beacons.climb
        beacons.bounded, beacons.climb = False, True
        covariances = self.step(wanted)
        found, beacons.places, beacons.bounded, beacons.climb = beacons.places, places, True, climb
        self.nodes["state"] = path
        return found, covariances

    def _fields(self) -> tuple[Array, Array]:
        """The lengths and the variances of the errors that follow the place.

        What makes one beacon noisier may be a wall that was not found. Its error is as rough as that excess, but it
        spans the room, and the beacon's place has absorbed most of it. And as many detours as were barely found are
        taken to have been missed.
        """
        lengths = np.array([self._length, max(self.beacons.reach, self._length)])
        blocked, residuals = self.blocked > 0.5, self.factors["residual"][self.ranges]
        faint = blocked & (residuals < _FAINT_SIGMAS * self.sigma)
        missed = _sums(self._groups, faint, len(self._levels)) / np.bincount(
            self._groups, None, len(self._levels)
        ).clip(1)
        excess = ((self._levels - _CHANCE_LEVEL).clip(0) + missed) * self.sigma**2
        return lengths, np.column_stack([self._levels * self._lasting, excess * lengths[1] / lengths[0]])

    def choose_offsets_and_heights(self, heights: str) -> None:
        """Set them to their mean over the explanations. `spread` is then that of the free places, and the offsets'."""
        beacons, heard = self.beacons, np.unique(self._groups)
        found, _ = self._free_step((_VAGUE_SHARE * beacons.reach + 1) ** 2)
        size, count = len(self.belief.mean), 3 * int(beacons.free.sum())
        states = np.append(np.arange(size - count, size), self._first_offset + heard)
        covariance = covariance_by_place(self, states, listeners_of(self.nodes, self.factors), *self._fields())
        mean = np.append(found[beacons.free], self.offsets[heard] + self.belief.mean[states[count:]])
        self.factors["outcome"]["biases"]["state"][:, OFFSET] = -1
        offsets, rises = count + np.arange(len(heard)), 3 * np.flatnonzero(~beacons.taped[beacons.free]) + RISE
        explained = explain(mean, covariance, offsets, rises, beacons.reach, heights, self._settings)
        self.explained, places = explained, explained.mean[:count].reshape(-1, 3)
        beacons.places[beacons.free & ~beacons.taped, RISE] = explained.mean[rises].clip(0) * (
            explained.shows_heights and heights != "level"
        )
        steps = places[:, :RISE] - beacons.places[beacons.free, :RISE]
        if np.abs(steps).max(initial=0) < _VAGUE_SHARE * beacons.reach:
            beacons.places[beacons.free, :RISE] += steps
        self.offsets[heard], beacons.climb = explained.mean[offsets], False
        self.factors["values"][self.ranges, DISTANCE] = self._measured - self.offsets[self._groups]

    def spreads(self) -> tuple[Array, Array, Array]:
        """The mean squares of the errors: a matrix for the free beacons' x and y, then each rise's and offset's."""
        beacons, heard, count = self.beacons, np.unique(self._groups), 3 * int(self.beacons.free.sum())
        shift = np.append(beacons.places[beacons.free], self.offsets[heard]) - self.explained.mean
        spread, plane = self.explained.spread + np.outer(shift, shift), np.flatnonzero(np.arange(count) % 3 != RISE)
        rises, offsets = np.zeros((2, len(self.offsets)))
        rises[beacons.free], offsets[heard] = spread.diagonal()[RISE:count:3], spread.diagonal()[count:]
        return spread[np.ix_(plane, plane)], rises.clip(0), offsets.clip(0)

    def common_offset(self) -> tuple[float, float]:
        """The mean of the offsets, and its standard deviation."""
        own = slice(3 * int(self.beacons.free.sum()), None)
        return float(self.explained.mean[own].mean()), math.sqrt(max(self.explained.spread[own, own].mean(), 0))

    def pose_covariances(self) -> Array:
        """At each node, with what the heights and the offsets leave open."""
        wanted = first_of_each(np.ptp(self.times) / _MOST_COVARIANCES, self.times)
        return self._free_step(self.spreads()[2][self._groups], wanted)[1][np.cumsum(wanted) - 1]
