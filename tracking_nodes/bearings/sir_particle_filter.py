"""The paper's filter (section 5.2): sampling importance resampling, with the prior as the importance density."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numba import float32

from tracking_nodes.bearings.jit import compiled
from tracking_nodes.bearings.measurement import Measurement, systematic_resample
from tracking_nodes.bearings.motion_model import draw_states
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.records import Track
from tracking_nodes.core.tracks import process_covariance, transition

_GATE_SIGMAS = 5.0


@compiled
def _moments(states: Array, weights: Array) -> tuple[Array, Array]:
    mean, covariance = np.empty(4), np.empty((4, 4))
    for i in range(4):
        total = 0.0
        for particle in range(len(weights)):
            total += weights[particle] * states[i, particle]
        mean[i] = total
        for j in range(i + 1):
            total, mean_i, mean_j = 0.0, mean[i], mean[j]
            for particle in range(len(weights)):
                total += weights[particle] * (states[i, particle] - mean_i) * (states[j, particle] - mean_j)
            covariance[i, j] = covariance[j, i] = total
    return mean, covariance


@compiled
def _propagate(states: Array, parents: Array, step: Array, shift: Array, root: Array, normal: Array) -> Array:
    """step·parent + shift + root·normal, for a `step` that couples each position only to its own velocity."""
    moved = np.empty(states.shape)
    for i in range(4):
        for particle in range(len(parents)):
            moved[i, particle] = states[i, parents[particle]]
    for i in range(4):
        own, coupled, other, constant = step[i, i], step[i, i ^ 2], i ^ 2, shift[i]
        a, b, c, d = float32(root[i, 0]), float32(root[i, 1]), float32(root[i, 2]), float32(root[i, 3])
        for k in range(len(parents)):
            noise = a * normal[0, k] + b * normal[1, k] + c * normal[2, k] + d * normal[3, k]
            moved[i, k] = own * moved[i, k] + coupled * moved[other, k] + constant + noise
    return moved


def _standard_normal(count: int, random: np.random.Generator) -> Array:
    """(4, count), by Box and Muller in single precision, which NumPy vectorizes; its own sampler is scalar."""
    first, second = random.random((2, 2, count), dtype=np.float32)
    radius, angle = np.sqrt(-2 * np.log(1 - first)), np.float32(math.tau) * second
    return np.concatenate([radius * np.cos(angle), radius * np.sin(angle)])


@dataclass(frozen=True)
class SirParticleFilter:
    """Weighted points, (4, count). With a `bandwidth`, each resampling is followed by a kernel's jitter.

    The points are drawn towards their mean by as much as the jitter adds, so the covariance stays as it was.
    """

    states: Array
    weights: Array
    density: float
    bandwidth: float

    @classmethod
    def from_prior(
        cls, prior: Track, count: int, density: float, regularized: bool, random: np.random.Generator
    ) -> "SirParticleFilter":
        bandwidth = (4 / (6 * count)) ** (1 / 8) if regularized else 0.0
        return cls(draw_states(prior, count, random), np.full(count, 1 / count), density, bandwidth)

    def moments(self) -> tuple[Array, Array]:
        return _moments(self.states, self.weights)

    def predicted(self, elapsed: float, random: np.random.Generator) -> "SirParticleFilter":
        """Resample and move. The jitter and the process noise are one Gaussian draw."""
        count, step, (mean, covariance) = len(self.weights), transition(elapsed), self.moments()
        kept = math.sqrt(1 - self.bandwidth**2)
        noise = self.bandwidth**2 * step @ covariance @ step.T + process_covariance(elapsed, self.density)
        variances, axes = np.linalg.eigh(noise)
        root = axes * np.sqrt(variances.clip(0))
        parents = systematic_resample(self.weights, random.random())
        shift = (1 - kept) * step @ mean
        states = _propagate(self.states, parents, kept * step, shift, root, _standard_normal(count, random))
        return replace(self, states=states, weights=np.full(count, 1 / count))

    def copied(self) -> "SirParticleFilter":
        """Nothing changes this filter in place, so it serves as its own copy."""
        return self

    def updated(self, measurement: Measurement, random: np.random.Generator) -> tuple["SirParticleFilter", float, bool]:
        """The filter after a measurement, the measurement's log likelihood, and whether it was accepted.

        As in the paper, a missed detection is ignored.
        """
        if math.isnan(measurement.direction):
            return self, 0.0, True
        cos, sin = math.cos(measurement.direction), math.sin(measurement.direction)
        dx, dy = (
            (self.states[0] - measurement.x).astype(np.float32),
            (self.states[1] - measurement.y).astype(np.float32),
        )
        # Turned into the bearing's frame, so the innovation needs no wrapping.
        squares = (np.arctan2(dy * cos - dx * sin, dx * cos + dy * sin) / measurement.sigma) ** 2
        least = float(squares.min())
        weights = self.weights * np.exp(np.maximum((least - squares) / 2, -80))
        total = float(weights.sum())
        log_likelihood = math.log(total / (measurement.sigma * math.sqrt(math.tau))) - least / 2
        return replace(self, weights=weights / total), log_likelihood, least < _GATE_SIGMAS**2
