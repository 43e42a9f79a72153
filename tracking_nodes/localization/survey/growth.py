"""A first map, from ranges and odometry alone.

It grows along the drive: a beacon joins once the path so far leaves it one place, and then holds the path.
"""

import math

import numpy as np

from tracking_nodes.core.geometry import Array, rotated
from tracking_nodes.localization.events import is_range
from tracking_nodes.localization.models import state as s
from tracking_nodes.localization.models.beacon_range import DISTANCE, RANGE_SCALE
from tracking_nodes.localization.smoothing.chain import Chain
from tracking_nodes.localization.smoothing.passes import UNJUDGED
from tracking_nodes.localization.survey.beacons import Beacons
from tracking_nodes.localization.survey.placing import misfits, place_beacon, scatter
from tracking_nodes.localization.survey.reckoned import ReckonedPath

_STAGES, _SPACING_S, _MOST_NODES, _MOST_RANGES, _RANGES_PER_BEACON = 60, 0.5, 1200, 4000, 250
_LEAST_SIGMA_SHARE = 1 / 3
"""Of `range_sigma`. A short path with as many unknowns as ranges fits them exactly."""
_JOINING_DOUBT = 0.1
"""Of a beacon's usual range."""
_BETTER_MISFIT = 0.8
_MORE_RANGES = 1.2
"""A beacon is tried again when its ranges have grown by this factor."""
_LONGEST_STRIDE = 8
_LONGEST_LAG, _LEAST_CORRELATION = 100, 0.05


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
    """A coarse chain over the drive until the time `end`, with its first pose at the origin.

    `sigma` is the ranges' scatter, and `is_firm` says whether every beacon that the drive hears has one clear place.
    """

    def __init__(self, events: Array, path: ReckonedPath, end: float, config: Array, beacons: Beacons) -> None:
        self._beacons, self._config, self._stated = beacons, config, path.settings.range_sigma
        self.times = path.times_of_nodes(max(_SPACING_S, (end - path.start) / _MOST_NODES), end)
        self.nodes, self._reckoned = path.nodes(self.times), path.at(self.times)
        ranges = events[is_range(events) & (events["time"] <= end)]
        most = min(_MOST_RANGES, _RANGES_PER_BEACON * len(beacons.free))
        ranges = ranges[np.sort(np.random.default_rng(0).permutation(len(ranges))[:most])]
        self._factors = path.factors(self.times, ranges)
        self.prior = np.array([np.zeros(s.MOST_MODELLED), config["prior_variance"][0, 1]])
        self.prior[0, s.COS] = self.nodes["state"][0, s.COS] = 1
        self.prior[1, [s.LAG, RANGE_SCALE]] = 0  # steps so long do not show a lag, and the ranges set the size
        self._count, self._repeats, self._tried = 1, 1.0, np.zeros(len(beacons.free))
        self.sigma, self.is_firm = self._stated, False

    def run(self) -> None:
        motion, beacons = self.nodes["motion"], self._beacons
        length, turn = np.hypot(motion["forward"], motion["left"]), np.abs(motion["turn"])
        progress = np.cumsum(length / max(length.sum(), 1e-9) + turn / max(turn.sum(), 1e-9))
        # The first stages are the shortest, since odometry is not yet calibrated.
        marks = progress[-1] * np.linspace(0, 1, _STAGES)[1:-1] ** 1.5
        counts = np.unique([*(progress.searchsorted(marks) + 1).clip(2, len(motion)), len(motion)])
        stage, stride = -1, 1
        while stage < len(counts) - 1:
            stage = min(stage + stride, len(counts) - 1)
            before, chain = self._count, self._extend(counts[stage])
            if beacons.in_use.any():
                foreseen = chain.nodes["state"][-1, :2].copy()
                self._settle(chain, (3, 1))
                # Where odometry foresaw the place, the next stage may be longer.
                is_easy = beacons.in_use.all() and math.dist(foreseen, chain.nodes["state"][-1, :2]) < 3 * self.sigma
                stride = min(2 * stride, _LONGEST_STRIDE) if is_easy else max(stride // 2, 1)
            groups, nodes = (chain.factors[name][chain.ranges] for name in ("group", "node"))
            heard, lately = np.bincount(groups, minlength=len(beacons.free)), np.unique(groups[nodes >= before])
            due = lately[heard[lately] >= _MORE_RANGES * self._tried[lately]]
            if self._admit(chain, due, _JOINING_DOUBT, self.sigma):
                self._settle(chain, (3, 2, 1))
        self.is_firm = bool(beacons.in_use.all())
        for _ in range(2):
            if not self._admit(chain, np.arange(len(beacons.free)), math.inf, 0.0):
                break
            self._settle(chain, (6, 3, 2, 1, 1))

    def _extend(self, count: int) -> Chain:
        """Carry the path on by odometry, with the noise that has been learned."""
        last, nodes, poses = self._count - 1, self.nodes, self._reckoned
        state, new = nodes["state"][last], slice(last + 1, count)
        turn = math.atan2(state[s.SIN], state[s.COS]) - poses[last, 2]
        nodes["state"][new], nodes["noise"][new] = state, nodes["noise"][last]
        nodes["state"][new, :2] += rotated(poses[new] - poses[last], turn)
        nodes["state"][new, s.COS : s.SIN + 1] = rotated(np.array([1, 0]), poses[new, 2] + turn)
        self._count, factors = count, self._factors[: self._factors["node"].searchsorted(count)]
        chain = Chain(self._config, self.times[:count], nodes[:count], factors, self.prior)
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
        self.sigma = max(scatter(chain), _LEAST_SIGMA_SHARE * self._stated)
        self._repeats = _repeats_in(chain.factors[["source", "inlier", "residual", "unused"]][chain.ranges])

    def _admit(self, chain: Chain, candidates: Array, most_doubt: float, good_misfit: float) -> bool:
        """Place the candidates that can be placed, and move those in use that fit much better elsewhere."""
        beacons, changed = self._beacons, False
        present = np.where(beacons.in_use, misfits(chain, len(beacons.free)), math.inf)
        for index in candidates[present[candidates] > good_misfit]:
            own = chain.ranges[chain.factors["group"][chain.ranges] == index]
            found, self._tried[index] = place_beacon(chain, own, self.sigma, beacons.climb), len(own)
            if not found or found.misfit >= _BETTER_MISFIT * present[index]:
                continue
            if found.doubt <= most_doubt * np.median(chain.factors["values"][own, DISTANCE]):
                beacons.put(index, found.place)
                chain.factors["outcome"]["inlier"][own], changed = UNJUDGED, True
        return changed
