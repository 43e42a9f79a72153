"""A first map, from ranges and odometry alone.

It grows along the drive: a beacon joins once the path so far leaves it one place, and then holds the path.
"""

import math

import numpy as np

from tracking_nodes.core.geometry import Array, rotated
from tracking_nodes.core.health import Health
from tracking_nodes.localization.beacon_map import BeaconMap
from tracking_nodes.localization.estimator import PoseEstimator
from tracking_nodes.localization.events import ODOMETRY, Outcome, is_range
from tracking_nodes.localization.filter.memory import Step
from tracking_nodes.localization.models import state as s
from tracking_nodes.localization.models.beacon_range import DISTANCE, LISTENER, RANGE_SCALE
from tracking_nodes.localization.settings import FilterSettings
from tracking_nodes.localization.smoothing.chain import Chain, factors_of
from tracking_nodes.localization.smoothing.passes import UNJUDGED, Node
from tracking_nodes.localization.survey.beacons import Beacons
from tracking_nodes.localization.survey.placing import misfits, place_beacon, scatter

SIGMA_SPAN = 3.0
"""The factor by which the ranges' scatter may differ from `range_sigma`."""
_STAGES, _SPACING_S, _MOST_NODES, _MOST_RANGES = 60, 0.3, 1200, 4000
_JOINING_DOUBT = 0.1
"""Of a beacon's usual range."""
_BETTER_MISFIT = 0.8
_LONGEST_LAG, _LEAST_CORRELATION = 100, 0.05
_BLIND_VARIANCE = 1.0
"""Per second, in m² and rad², where odometry is missing."""


def _dead_reckoning(events: Array) -> Array:
    """Rows of time, x, y and yaw from the origin by odometry alone, with its faults mended as the filter does."""
    odometry, settings = events[events["kind"] == ODOMETRY], FilterSettings(mode="range", initial_pose=(0, 0, 0))
    estimator, steps = PoseEstimator(settings, BeaconMap({}), Health()), Step.zeros(len(odometry) + 1)
    estimator.feed(odometry, steps=steps)
    time, motion = (steps[name][: estimator.memory["steps"]] for name in ("time", "motion"))
    yaw = np.cumsum(motion["turn"])
    moves = rotated(np.column_stack([motion["forward"], motion["left"]]), yaw - motion["turn"] / 2)
    return np.column_stack([time, np.cumsum(moves, 0), yaw])


def _resampled(rows: Array, times: Array) -> Array:
    return np.column_stack([np.interp(times, rows[:, 0], column) for column in rows.T[1:]])


def _repeats_in(ranges: Array) -> float:
    """How many successive ranges of a link count as one: their integrated autocorrelation time."""
    series = (ranges["inlier"] * ranges["residual"] * ~ranges["unused"])[np.argsort(ranges["source"], kind="stable")]
    power, total = series @ series + 1e-30, 1.0
    for lag in range(1, min(_LONGEST_LAG, len(series) // 20)):
        if (correlation := series[lag:] @ series[:-lag] / power) < _LEAST_CORRELATION:
            break
        total += 2 * correlation
    return float(total)


class Growth:
    """A coarse chain over the drive, with its first pose at the origin. `sigma` is the ranges' scatter."""

    def __init__(self, events: Array, settings: FilterSettings, beacons: Beacons) -> None:
        self._settings, self._beacons, self.sigma = settings, beacons, settings.range_sigma
        self._config = PoseEstimator(settings, BeaconMap({}), Health()).config
        reckoned = _dead_reckoning(events)
        start, end = reckoned[0, 0], max(reckoned[-1, 0], reckoned[0, 0] + _SPACING_S)
        self._times = np.linspace(start, end, min(round((end - start) / _SPACING_S), _MOST_NODES) + 2)
        self._reckoned = _resampled(reckoned, self._times)
        self._nodes, self._factors = self._make_nodes(reckoned[:, 0]), self._make_factors(events, reckoned)
        self.prior = np.array([np.zeros(s.MOST_MODELLED), self._config["prior_variance"][0, 1]])
        self.prior[0, s.COS] = self._nodes["state"][0, s.COS] = 1
        self.prior[1, [s.LAG, RANGE_SCALE]] = 0  # steps so long do not show a lag, and the ranges set the size
        self._count, self._repeats = 1, 1.0

    def _make_nodes(self, heard: Array) -> Array:
        nodes, settings, poses = Node.zeros(len(self._times)), self._settings, self._reckoned
        motion, steps, seconds = nodes["motion"][1:], np.diff(poses, axis=0), np.diff(self._times)
        motion["forward"], motion["left"] = rotated(steps, -(poses[1:, 2] + poses[:-1, 2]) / 2).T
        motion["turn"], motion["seconds"] = steps[:, 2], seconds
        gaps = np.concatenate([[np.inf], np.diff(heard), [np.inf]])[heard.searchsorted(self._times[1:] - seconds / 2)]
        motion["unseen_distance"] = motion["unseen_turn"] = (
            _BLIND_VARIANCE * seconds * (gaps > settings.odometry_timeout)
        )
        nodes["noise"] = True, 2 * settings.distance_noise, 2 * settings.turn_noise, 2 * settings.heading_noise, 0, 0
        return nodes

    def _make_factors(self, events: Array, reckoned: Array) -> Array:
        """Odometry carries each range to the nearest node."""
        times = self._times
        ranges = events[is_range(events) & (events["time"] >= times[0]) & (events["time"] <= times[-1])]
        ranges = ranges[np.sort(np.random.default_rng(0).permutation(len(ranges))[:_MOST_RANGES])]
        nodes = np.rint((ranges["time"] - times[0]) / (times[1] - times[0])).astype(int)
        here, there, listener = (
            self._reckoned[nodes],
            _resampled(reckoned, ranges["time"]),
            ranges["values"][:, LISTENER:],
        )
        listener[:, :2] = rotated(rotated(listener, there[:, 2]) + (there - here)[:, :2], -here[:, 2])
        outcomes = Outcome.zeros(len(ranges))
        outcomes["inlier"], outcomes["biases"]["state"] = UNJUDGED, -1
        return factors_of(times, ranges, nodes, outcomes)

    def run(self) -> None:
        motion = self._nodes["motion"]
        length, turn = np.hypot(motion["forward"], motion["left"]), np.abs(motion["turn"])
        progress = np.cumsum(length / max(length.sum(), 1e-9) + turn / max(turn.sum(), 1e-9))
        # The first stages are the shortest, since odometry is not yet calibrated.
        marks = progress[-1] * np.linspace(0, 1, _STAGES)[1:-1] ** 1.5
        for count in np.unique([*(progress.searchsorted(marks) + 1).clip(2), len(motion)]):
            before, chain = self._count, self._extend(count)
            if self._beacons.in_use.any():
                self._settle(chain, (3, 1))
            heard = chain.factors[["group", "node"]][chain.ranges]
            if self._admit(chain, np.unique(heard["group"][heard["node"] >= before]), _JOINING_DOUBT, self.sigma):
                self._settle(chain, (3, 2, 1))
        for _ in range(2):
            if self._admit(chain, np.arange(len(self._beacons.free)), math.inf, 0.0):
                self._settle(chain, (6, 3, 2, 1, 1))

    def _extend(self, count: int) -> Chain:
        """Carry the path on by odometry, with the noise that has been learned."""
        last, nodes, poses = self._count - 1, self._nodes, self._reckoned
        state, new = nodes["state"][last], slice(last + 1, count)
        turn = math.atan2(state[s.SIN], state[s.COS]) - poses[last, 2]
        nodes["state"][new], nodes["noise"][new] = state, nodes["noise"][last]
        nodes["state"][new, :2] += rotated(poses[new] - poses[last], turn)
        nodes["state"][new, s.COS : s.SIN + 1] = rotated(np.array([1, 0]), poses[new, 2] + turn)
        self._count, factors = count, self._factors[: self._factors["node"].searchsorted(count)]
        chain = Chain(self._config, self._times[:count], nodes[:count], factors, self.prior)
        chain.targets = self._beacons
        return chain

    def _settle(self, chain: Chain, widths: tuple[float, ...]) -> None:
        """The ranges are first taken to be so many times noisier, which lets them pull from further away."""
        for width in widths:
            chain.factors["sigma"][chain.ranges] = width * self.sigma
            chain.factors["outcome"]["white_variance"][chain.ranges] = max(width**2, self._repeats) * self.sigma**2
            chain.step()
            chain.reweigh()
        chain.learn_process_noise(slips=False)
        stated = self._settings.range_sigma
        self.sigma = float(np.clip(scatter(chain), stated / SIGMA_SPAN, stated * SIGMA_SPAN))
        self._repeats = _repeats_in(chain.factors[["source", "inlier", "residual", "unused"]][chain.ranges])

    def _admit(self, chain: Chain, candidates: Array, most_doubt: float, good_misfit: float) -> bool:
        """Place the candidates that can be placed, and move those in use that fit much better elsewhere."""
        beacons, changed = self._beacons, False
        present = np.where(beacons.in_use, misfits(chain, len(beacons.free)), math.inf)
        for index in candidates[present[candidates] > good_misfit]:
            own = chain.ranges[chain.factors["group"][chain.ranges] == index]
            found = place_beacon(chain, index, self.sigma, beacons.highest > 0)
            usual = np.median(chain.factors["values"][own, DISTANCE])
            if found and found.doubt <= most_doubt * usual and found.misfit < _BETTER_MISFIT * present[index]:
                beacons.put(index, found.place)
                chain.factors["outcome"]["inlier"][own], changed = UNJUDGED, True
        return changed
