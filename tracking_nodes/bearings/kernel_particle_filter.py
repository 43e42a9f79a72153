"""The default filter: a regularized particle filter whose kernels are kept and updated, not sampled.

Particles spread over what is not Gaussian: the range while it is unknown, which bearings were false, and the process
noise. Each kernel does the rest by Kalman's equations, so low process noise causes no sample impoverishment.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from tracking_nodes.bearings import kernel_steps as steps
from tracking_nodes.bearings.kernel_steps import CORRELATION_TIME, DAMPING, DENSITY, NOISE_FACTOR, SPEED, U, V
from tracking_nodes.bearings.measurement import UNLIMITED_M, Measurement, systematic_resample
from tracking_nodes.bearings.range_prior import RangePrior
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.records import Track
from tracking_nodes.core.tracks import state_of

_NOISE_SOJOURN_S = 8.0
"""The mean time for which a particle keeps its process noise."""
_REDRAW_SHARE = 0.04
"""The share of such changes that also redraw its hyperparameters, SPEED and CORRELATION_TIME."""
_STEADY_SHARE = 0.2
"""The prior probability that a target keeps its course for minutes or more."""
_MOST_SUBSTEPS = 8
_UPPER = np.triu_indices(4)


def _draw_hyperparameters(count: int, speed: float, random: np.random.Generator) -> Array:
    """Rows of SPEED and CORRELATION_TIME, for a target of which only the order of its speed is known."""
    steady = random.random(count) < _STEADY_SHARE
    correlation_time = np.where(steady, 10 ** random.uniform(2, 9, count), random.lognormal(math.log(12), 0.8, count))
    return np.column_stack([random.lognormal(math.log(speed), 0.6, count), correlation_time])


def _draw_process_noise(rows: Array, random: np.random.Generator) -> None:
    rows[:, DAMPING] = random.lognormal(0, 1.2, len(rows)) / rows[:, CORRELATION_TIME]
    rows[:, DENSITY] = 2 * rows[:, SPEED] ** 2 * rows[:, DAMPING]


@dataclass(frozen=True)
class KernelParticleFilter:
    """Particles as in `kernel_steps`. With a `speed` (m/s, its order), they learn the process noise as they go."""

    rows: Array
    weights: Array
    speed: float | None

    @classmethod
    def _blank(cls, count: int, density: float, speed: float, random: np.random.Generator) -> "KernelParticleFilter":
        # Freeing one large block makes glibc keep its heap, where each step would otherwise fault in fresh pages.
        np.empty((4 * count, steps.COLUMNS))
        rows = np.zeros((count, steps.COLUMNS))
        rows[:, SPEED : CORRELATION_TIME + 1] = _draw_hyperparameters(count, speed, random)
        rows[:, DENSITY], rows[:, NOISE_FACTOR] = density, 1.0
        if not density:
            _draw_process_noise(rows, random)
        return cls(rows, np.full(count, 1 / count), None if density else speed)

    @classmethod
    def from_prior(
        cls, prior: Track, count: int, density: float, random: np.random.Generator
    ) -> "KernelParticleFilter":
        """A `density` of 0 is unknown."""
        speed = math.sqrt((prior.vx**2 + prior.vy**2 + np.trace(prior.covariance[2:, 2:])) / 2)
        particles = cls._blank(count, density, speed, random)
        particles.rows[:, : V + 1], particles.rows[:, steps.COVARIANCE] = state_of(prior), prior.covariance[_UPPER]
        return particles

    @classmethod
    def from_measurement(
        cls, measurement: Measurement, range_prior: RangePrior, count: int, density: float, random: np.random.Generator
    ) -> "KernelParticleFilter":
        return cls._blank(count, density, range_prior.speed, random).reinitialized(measurement, range_prior, random)

    def reinitialized(
        self, measurement: Measurement, range_prior: RangePrior, random: np.random.Generator
    ) -> "KernelParticleFilter":
        """The same noise parameters, with the target anywhere along a bearing and heading any way."""
        rows = self.rows[systematic_resample(self.weights, random.random())]
        ranges, cos, sin = (
            range_prior.draw_ranges(len(rows), random),
            math.cos(measurement.direction),
            math.sin(measurement.direction),
        )
        along, across = (
            (steps.KERNEL_WIDTH * ranges) ** 2,
            (measurement.sigma * ranges) ** 2 + measurement.position_sigma**2,
        )
        rows[:, : steps.VV + 1] = 0.0
        rows[:, steps.X], rows[:, steps.Y] = measurement.x + ranges * cos, measurement.y + ranges * sin
        rows[:, steps.XX], rows[:, steps.YY] = along * cos**2 + across * sin**2, along * sin**2 + across * cos**2
        rows[:, steps.XY] = (along - across) * cos * sin
        rows[:, steps.UU] = rows[:, steps.VV] = rows[:, SPEED] ** 2
        return replace(self, rows=rows, weights=np.full(len(rows), 1 / len(rows)))

    def moments(self) -> tuple[Array, Array]:
        return steps.mixture_moments(self.rows, self.weights)

    def kernel_width(self) -> float:
        """The median kernel's standard deviation along an axis, in metres."""
        return math.sqrt(np.median(self.rows[:, steps.XX] + self.rows[:, steps.YY]) / 2)

    def predicted(self, elapsed: float, random: np.random.Generator) -> "KernelParticleFilter":
        rows, weights = self.rows, self.weights
        if np.square(weights).sum() > 2 / len(weights):
            rows = rows.take(systematic_resample(weights, random.random()), axis=0)
            weights = np.full(len(rows), 1 / len(rows))
        if self.speed is None:
            return replace(self, rows=steps.predict(rows, elapsed), weights=weights)
        # New hyperparameters are drawn near the learnt speed, but not so near that a parked target could never set off.
        speed = self.speed * max(float(weights @ rows[:, SPEED]) / self.speed, 0.1) ** 0.8
        parts = min(math.ceil(elapsed / _NOISE_SOJOURN_S), _MOST_SUBSTEPS)
        for _ in range(parts):
            rows = steps.predict(rows, elapsed / parts)
            changing = np.flatnonzero(random.random(len(rows)) > math.exp(-elapsed / parts / _NOISE_SOJOURN_S))
            rows[changing] = _switch_process_noise(rows[changing], speed, random)
        return replace(self, rows=rows, weights=weights)

    def copied(self) -> "KernelParticleFilter":
        return replace(self, rows=self.rows.copy())

    def updated(
        self, measurement: Measurement, random: np.random.Generator
    ) -> tuple["KernelParticleFilter", float, bool]:
        """The filter after a measurement, the measurement's log likelihood, and whether it was accepted.

        This overwrites the particles, so call it on one that has just been `predicted` or `copied`.
        """
        rows, weights = self.rows, self.weights.copy()
        # The likelihood with the target outside the sensor's annulus of detection, and within it.
        hidden, visible, accepted = 1.0, 1 - measurement.detection_probability, True
        if not math.isnan(measurement.direction):
            hidden, visible = measurement.false_fraction, 1.0
            accepted = steps.update_bearing(rows, weights, measurement, random) > weights.sum() / 2
        if measurement.blind_range and accepted:
            steps.update_disc(rows, weights, measurement, measurement.blind_range, hidden, visible)
        if measurement.reach < UNLIMITED_M and accepted:
            steps.update_disc(rows, weights, measurement, measurement.reach, visible, hidden)
        total = float(weights.sum())
        return replace(self, rows=rows, weights=weights / total), math.log(total), accepted

    def with_range_weights(
        self, measurement: Measurement, range_prior: RangePrior, strength: float, most: float
    ) -> "KernelParticleFilter":
        """Weighted by the range prior, to a power of no more than `most`.

        The power is `strength`, or what it takes to bring a range that has spread back to the usual width.
        """
        deviations = range_prior.deviations(
            np.hypot(self.rows[:, steps.X] - measurement.x, self.rows[:, steps.Y] - measurement.y)
        )
        variance = self.weights @ (deviations - self.weights @ deviations) ** 2
        strength = min(max(strength, 1 - 1 / max(variance, 1)), most)
        weights = self.weights * np.exp(-strength * np.minimum(deviations**2, 100) / 2)
        return replace(self, weights=weights / weights.sum())


def _switch_process_noise(rows: Array, speed: float, random: np.random.Generator) -> Array:
    """The particles with new process noise and jittered hyperparameters, so that resampling can select among them."""
    drift = random.standard_normal((3, len(rows)))
    present = (rows[:, U] ** 2 + rows[:, V] ** 2 + rows[:, steps.UU] + rows[:, steps.VV]) / 2
    rows[:, SPEED] = np.sqrt(0.9 * rows[:, SPEED] ** 2 + 0.1 * present) * np.exp(0.1 * drift[0])
    rows[:, CORRELATION_TIME] = (rows[:, CORRELATION_TIME] * np.exp(0.3 * drift[1])).clip(2.0, 1e9)
    rows[:, NOISE_FACTOR] = (rows[:, NOISE_FACTOR] * np.exp(0.2 * drift[2] - 0.05)).clip(1.0, 10.0)
    renewed = random.random(len(rows)) < _REDRAW_SHARE
    if count := int(renewed.sum()):
        rows[renewed, SPEED : CORRELATION_TIME + 1] = _draw_hyperparameters(count, speed, random)
    _draw_process_noise(rows, random)
    return rows
