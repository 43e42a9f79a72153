"""The default tracker: a Bernoulli particle filter on the raw detections and non-detections.

Beside the particles it holds `presence`, the probability that a target exists. A target may die, and one may be born
anywhere, so track initiation, deletion and reacquisition are all the same Bayesian update.
"""

import copy
import math

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.records import UNKNOWN_VARIANCE, Track
from tracking_nodes.core.sampling import systematic
from tracking_nodes.core.tracks import as_track, state_of
from tracking_nodes.network.estimator import Snapshot, TrackerSettings
from tracking_nodes.network.measurement_models import TINY
from tracking_nodes.network.messages import Belief
from tracking_nodes.network.motion_model import Particles, as_complex
from tracking_nodes.network.sensor_fault_model import SensorFaultModel
from tracking_nodes.network.sensors import Network

BELIEF_SAMPLES = 128
FOUND_ABOVE, LOST_BELOW = 0.99, 0.5
"""Probabilities of existence."""
_BIRTH_RATE, _DEATH_RATE, _DEATH_RATE_OUTSIDE = 0.02, 0.002, 0.5
"""Rates per snapshot period."""
_PRIOR_EXISTENCE = 0.5
_BIRTH_SHARE_LIMITS = (0.05, 0.5)
"""Of the particles. The weights make up for a share that differs from the probability of a birth."""
_MOST_PREDICTION_STEPS = 20
_MOST_PAIRS_AT_ONCE = 2**21
"""Of a sensor and a particle, which bounds the memory of an update."""
_LEAST_LIKELIHOOD = np.float32(1e-12)


class BernoulliFilter:
    """Until the target is found, and after it is lost, the track's position has `UNKNOWN_VARIANCE`."""

    def __init__(self, network: Network, settings: TrackerSettings, time: float, cue: Track | None) -> None:
        self.network, self.settings, self.time = network, settings, time
        self.faults = SensorFaultModel(len(network))
        self.presence, self.found = (_PRIOR_EXISTENCE, False) if cue is None else (1.0, True)
        self._model = settings.binary_model()
        self._random = np.random.default_rng(0)
        self._low, self._high = network.low - settings.detection_range / 2, network.high + settings.detection_range / 2
        count = settings.network_particles
        self._particles = self._birth_particles(count)
        self._weights = np.full(count, 1 / count)
        if cue is not None:
            self._particles.place(
                self._random.multivariate_normal(state_of(cue), cue.covariance, count, check_valid="ignore")
            )

    def fork(self) -> "BernoulliFilter":
        forked = copy.copy(self)
        forked._random = copy.deepcopy(self._random)
        return forked

    def predict(self, time: float) -> None:
        elapsed, self.time = time - self.time, time
        steps = min(_MOST_PREDICTION_STEPS, max(1, round(elapsed / self.settings.snapshot_period)))
        for _ in range(steps):
            self._step(elapsed / steps)
        self._update_found()

    def update(self, snapshot: Snapshot) -> None:
        sensors, detected = snapshot.sensors, snapshot.detected
        working, stuck = self.faults.given_an_answer(sensors, detected)
        predictions = self._particles.position + (snapshot.time - self.time) * self._particles.velocity
        size = max(1, _MOST_PAIRS_AT_ONCE // len(predictions))
        parts = [slice(start, start + size) for start in range(0, len(sensors), size)]

        # The last column stands for no target.
        logs = np.log(np.append(self.presence * self._weights, 1 - self.presence) + TINY)
        for part in parts:
            likelihoods = self._likelihoods(predictions, sensors[part], detected[part], working[part], stuck[part])
            logs += np.log(likelihoods).sum(axis=0)
        posterior = _normalized(logs)

        if_working = np.zeros(len(sensors))
        for part in parts:
            if len(parts) > 1:
                likelihoods = self._likelihoods(predictions, sensors[part], detected[part], working[part], stuck[part])
            # Leave one out: dividing an answer out of the posterior leaves what the other sensors say.
            predictive = 1 / ((1 / likelihoods) @ posterior.astype(np.float32))
            if_working[part] = np.clip((predictive - stuck[part]) / working[part], 0, 1)
        self.faults.update(sensors, detected, if_working, snapshot.missing)
        self._weights, self.presence = _normalized(logs[:-1]), float(1 - posterior[-1])
        self._update_found()

    def track(self) -> Track:
        states = self._particles.states()
        mean = self._weights @ states
        covariance = (states - mean).T * self._weights @ (states - mean)
        if not self.found:
            covariance += np.diag([UNKNOWN_VARIANCE, UNKNOWN_VARIANCE, 0, 0])
        return as_track(self.time, mean, covariance, "network_particle")

    def belief(self) -> Belief:
        drawn, counts = np.unique(systematic(self._weights, BELIEF_SAMPLES, 0.5), return_counts=True)
        fault_probabilities = {
            self.network.names[sensor]: probability for sensor, probability in self.faults.fault_probabilities().items()
        }
        return Belief(
            self.time, self._particles.take(drawn).states(), counts / BELIEF_SAMPLES, self.presence, fault_probabilities
        )

    def _step(self, duration: float) -> None:
        periods, count = duration / self.settings.snapshot_period, self.settings.network_particles
        x, y = self._particles.position.real, self._particles.position.imag
        inside = (x >= self._low[0]) & (x <= self._high[0]) & (y >= self._low[1]) & (y <= self._high[1])
        surviving = self._weights * np.exp(-periods * np.where(inside, _DEATH_RATE, _DEATH_RATE_OUTSIDE)) + TINY
        survived = self.presence * surviving.sum()
        born = max(1 - survived, 0.0) * -math.expm1(-periods * _BIRTH_RATE) + TINY
        self.presence = min(survived + born, 1.0)

        share = born / (survived + born)
        births = int(count * np.clip(share, *_BIRTH_SHARE_LIMITS))
        survivors = self._particles.take(systematic(surviving, count - births, self._random.random()))
        survivors.predict(duration, self.settings, self._random)
        self._particles = survivors.concatenated(self._birth_particles(births))
        self._weights = np.repeat([(1 - share) / (count - births), share / births], [count - births, births])

    def _birth_particles(self, count: int) -> Particles:
        return Particles.at(self._random.uniform(self._low, self._high, (count, 2)), self.settings, self._random)

    def _likelihoods(self, predictions: Array, sensors: Array, detected: Array, working: Array, stuck: Array) -> Array:
        """The probability of each answer (rows) under each particle and under no target, in single precision."""
        # Centred first, so that single precision also serves coordinates in the millions.
        positions = as_complex(self.network.positions[sensors])
        predictions, positions = (
            np.asarray(each - positions[0], dtype=np.complex64) for each in (predictions, positions)
        )
        squared = (predictions.real - positions.real[:, None]) ** 2 + (predictions.imag - positions.imag[:, None]) ** 2
        likelihoods = np.empty((len(sensors), len(predictions) + 1), dtype=np.float32)
        squared *= self._particles.attenuation.astype(np.float32)
        likelihoods[:, :-1] = np.exp(self._model.log_probability(squared))
        likelihoods[:, -1] = self._model.false_alarm
        likelihoods *= np.where(detected, working, -working).astype(np.float32)[:, None]
        likelihoods += (np.where(detected, 0, working) + stuck).astype(np.float32)[:, None]
        return np.maximum(likelihoods, _LEAST_LIKELIHOOD)

    def _update_found(self) -> None:
        self.found = self.presence > (LOST_BELOW if self.found else FOUND_ABOVE)


def _normalized(logs: Array) -> Array:
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()
