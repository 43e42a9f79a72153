"""From an estimate of the target to the active set, whatever the selector."""

import dataclasses
import math
from collections.abc import Mapping

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.core.plugins import load_plugin
from tracking_nodes.core.records import Track
from tracking_nodes.core.tracks import state_of, transition
from tracking_nodes.network.messages import ActiveSet, Belief
from tracking_nodes.network.selectors import SELECTORS, Request, Selector, SelectorSettings
from tracking_nodes.network.sensors import FARTHEST_M, Network

MOST_SAMPLES = 4096
_LARGEST_WEIGHT = 1e300
"""The sum of the weights must not overflow."""
_TRACK_SAMPLES = 128
_LEAST_SIGMA_M = 0.01
_SEARCH_SPREAD_LOAD = 2.0
_HEAD_CANDIDATES = 8
_HEAD_LEAST_TRUST = 0.5
_HANDOVER_RATIO = 1.5
"""The head keeps the track until it is this many times as far from the target as the best complex sensor."""


def find_selector(name: str) -> Selector:
    selector = SELECTORS.get(name) or load_plugin(name)
    if not callable(selector):
        raise InputError(f"{name!r} is no selector; name a function that takes a request and returns sensors' numbers")
    return selector


def usable_belief(belief: Belief, health: Health) -> Belief | None:
    weights = belief.weights
    if (
        0 < len(weights) == len(belief.states) <= MOST_SAMPLES
        and math.isfinite(belief.time)
        and (np.abs(belief.states) < FARTHEST_M).all()
        and 0 <= weights.min() <= weights.max() < _LARGEST_WEIGHT
        and weights.any()
        and all(0 <= each <= 1 for each in (belief.presence, *belief.fault_probabilities.values()))
    ):
        return belief
    health.count(f"beliefs that are not finite, not consistent or past {MOST_SAMPLES} samples")
    return None


class Selection:
    """Runs a selector, counts the wakes and chooses the cluster head.

    A second selection with the same stamp replaces the first.
    """

    def __init__(self, network: Network, settings: SelectorSettings, health: Health) -> None:
        self.network, self.settings, self.health = network, settings, health
        self.wakes = np.zeros(len(network), dtype=int)
        self._selector = find_selector(settings.selector)
        self._random = np.random.default_rng(0)
        # Antithetic and whitened, so that their mean is exactly zero and their covariance the identity.
        half = self._random.standard_normal((_TRACK_SAMPLES // 2, 2))
        half = half @ np.linalg.inv(np.linalg.cholesky(half.T @ half / len(half))).T
        self._unit_samples = np.concatenate([half, -half])
        self._time = -np.inf
        self._awake = np.zeros(0, dtype=int)
        self._position: Array | None = None
        self._previous_position: Array | None = None
        self._head = -1

    def from_belief(self, belief: Belief) -> ActiveSet:
        samples = belief.states[:, :2] + self.settings.snapshot_period * belief.states[:, 2:]
        weights = belief.weights / belief.weights.sum()
        return self._select(
            belief.time, weights @ samples, samples, weights, belief.presence, belief.fault_probabilities
        )

    def from_track(self, track: Track) -> ActiveSet:
        """Select for a Gaussian. One that is wider than the network says nothing, and starts a search."""
        ahead = transition(self.settings.snapshot_period)[:2]
        position = ahead @ state_of(track)
        variances, axes = np.linalg.eigh(ahead @ track.covariance @ ahead.T)
        sigmas = np.sqrt(np.maximum(variances, _LEAST_SIGMA_M**2))
        if sigmas[0] > np.linalg.norm(self.network.high - self.network.low) + self.settings.detection_range:
            return self.search(track.time)
        return self._select(track.time, position, position + self._unit_samples * sigmas @ axes.T)

    def search(self, time: float) -> ActiveSet:
        """Select with no estimate. The samples, and so the sensors, differ from call to call."""
        samples = self._random.uniform(self.network.low, self.network.high, (_TRACK_SAMPLES, 2))
        return self._select(time, samples[0], samples, searching=True)

    def _select(
        self,
        time: float,
        position: Array,
        samples: Array,
        weights: Array | None = None,
        presence: float = 1.0,
        fault_probabilities: Mapping[str, float] | None = None,
        searching: bool = False,
    ) -> ActiveSet:
        if time == self._time:
            self.wakes[self._awake] -= 1
        else:
            self._previous_position = self._position
        self._time, self._position = time, None if searching else position
        settings = self.settings
        if searching:
            # Nothing remembers where the search has been, except the count of wakes.
            settings = dataclasses.replace(settings, spread_load=max(settings.spread_load, _SEARCH_SPREAD_LOAD))
        request = Request(
            self.network,
            settings.sensor_model(),
            settings,
            position,
            position if self._previous_position is None else self._previous_position,
            samples,
            np.full(len(samples), 1 / len(samples)) if weights is None else weights,
            presence,
            self.wakes,
            fault_probabilities or {},
        )
        self._awake = self._checked(self._selector(request))
        if not len(self._awake):
            self.health.count("selections with no sensor in range, for which the nearest was woken")
            self._awake = self.network.nearest(position, 1)
        self.wakes[self._awake] += 1
        self._choose_head(request)
        names = self.network.names
        return ActiveSet(time, tuple(names[each] for each in self._awake.tolist()), names[self._head])

    def _checked(self, answer: object) -> Array:
        numbers = np.array(list(answer) if isinstance(answer, set | frozenset) else answer)
        if numbers.size and not (numbers.dtype.kind in "iu" and numbers.min() >= 0 and numbers.max() < len(self.wakes)):
            raise InputError(
                f"selector {self.settings.selector} returned {numbers.ravel()[:3].tolist()}; "
                f"it must return sensors' numbers, whole and from 0 to {len(self.network) - 1}"
            )
        return np.unique(numbers).astype(int)

    def _choose_head(self, request: Request) -> None:
        heads = self.network.nearest_complex(request.position, _HEAD_CANDIDATES)
        working = request.trust(heads) > _HEAD_LEAST_TRUST
        heads = heads[working] if working.any() else heads
        distances = np.linalg.norm(request.offsets(heads), axis=1)
        if self._head not in heads[distances <= _HANDOVER_RATIO * distances[0]]:
            self._head = int(heads[0])
