"""The default filter: a regularized particle filter whose kernels are kept and updated, not sampled.

Particles spread over what is not Gaussian: the range while it is unknown, which bearings were false, the process
noise, whether the target is still, and the size of the sensors' biases. Each kernel does the rest, the biases
themselves included, by Kalman's equations, so low process noise causes no sample impoverishment.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from tracking_nodes.bearings import kernel_steps as steps
from tracking_nodes.bearings.kernel_steps import (
    CORRELATION_TIME,
    DAMPING,
    DENSITY,
    NOISE_FACTOR,
    SPEED,
    STILL_FOR,
    U,
    V,
)
from tracking_nodes.bearings.measurement import UNLIMITED_M, Measurement, systematic_resample
from tracking_nodes.bearings.range_prior import DEVIATION_VARIANCE, RangePrior
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.records import Track
from tracking_nodes.core.tracks import state_of

_NOISE_SOJOURN_S = 8.0
"""The mean time for which a particle keeps its process noise."""
_REDRAW_SHARE = 0.04
"""The share of such changes that also redraw its hyperparameters, SPEED and CORRELATION_TIME."""
_STEADY_SHARE = 0.2
"""The prior probability that a target keeps its course for minutes or more."""
_STILL_SHARE = 0.1
"""The prior probability that a target is still when it is first seen."""
_STOPPING_SHARE, _SETTING_OFF_SHARE, _LEAST_SETTING_OFF = 0.03, 0.4, 0.03
"""At a change of process noise, the chance that a target stops, and that it sets off; the longer it has stood, the
smaller is the second."""
_BIAS_SPREAD, _LARGEST_BIAS = 1.2, 8.0
"""The biases' standard deviation is log-normal about the typical one, with this spread, up to this multiple."""
_MOST_SUBSTEPS = 8
_STEADY_DECADES = 2, 9
"""A steady target's correlation time is log-uniform between these powers of ten, in seconds."""
_USUAL_CORRELATION_S, _CORRELATION_SPREAD, _SPEED_SPREAD, _DAMPING_SPREAD = 12.0, 0.8, 0.6, 1.2
"""The other priors are log-normal; a spread is the logarithm's standard deviation."""
_SPEED_JITTER, _CORRELATION_JITTER, _NOISE_JITTER = 0.1, 0.3, 0.2
"""The same, of the hyperparameters' random walk at each change of process noise."""
_CORRELATION_LIMITS_S, _NOISE_FACTOR_LIMITS = (2.0, 1e9), (1.0, 10.0)
_UPPER = np.triu_indices(4)


def _draw_hyperparameters(count: int, speed: float, random: np.random.Generator) -> Array:
    """Rows of SPEED and CORRELATION_TIME, for a target of which only the order of its speed is known."""
    steady = random.random(count) < _STEADY_SHARE
    steady_times = 10 ** random.uniform(*_STEADY_DECADES, count)
    usual_times = random.lognormal(math.log(_USUAL_CORRELATION_S), _CORRELATION_SPREAD, count)
    correlation_time = np.where(steady, steady_times, usual_times)
    return np.column_stack([random.lognormal(math.log(speed), _SPEED_SPREAD, count), correlation_time])


def _draw_process_noise(rows: Array, random: np.random.Generator) -> None:
    rows[:, DAMPING] = random.lognormal(0, _DAMPING_SPREAD, len(rows)) / rows[:, CORRELATION_TIME]
    rows[:, DENSITY] = 2 * rows[:, SPEED] ** 2 * rows[:, DAMPING] * (rows[:, STILL_FOR] == 0)


def _bias_columns(rows: Array, *offsets: int) -> list[int]:
    return [steps.bias_column(bias) + offset for bias in range(steps.bias_count(rows)) for offset in offsets]


def _velocity_columns(rows: Array) -> list[int]:
    """The velocity, and its covariances with everything."""
    own = [U, V, steps.XU, steps.XV, steps.YU, steps.YV, steps.UU, steps.UV, steps.VV]
    return own + _bias_columns(rows, steps.WITH_U, steps.WITH_V)


def _stop(rows: Array, chosen: Array) -> None:
    rows[np.flatnonzero(chosen)[:, None], _velocity_columns(rows)] = 0.0
    rows[chosen, DENSITY], rows[chosen, STILL_FOR] = 0.0, 1.0


def _initialize_along_bearing(
    rows: Array, measurement: Measurement, range_prior: RangePrior, random: np.random.Generator
) -> None:
    """Put the target anywhere along a bearing, heading any way. It keeps its noise parameters and the biases."""
    ranges, unit, at = range_prior.draw_ranges(len(rows), random), measurement.bias_unit, measurement.bias
    bias, covariances = np.zeros(len(rows)), steps.bias_covariances(rows, at)
    if covariances.size:
        bias = rows[:, steps.bias_column(at) + steps.MEAN]
    cos, sin = np.cos(measurement.direction - unit * bias), np.sin(measurement.direction - unit * bias)
    angular = measurement.sigma**2 + (unit**2 * covariances[:, at] if covariances.size else 0.0)
    along, across = (steps.KERNEL_WIDTH * ranges) ** 2, angular * ranges**2 + measurement.position_sigma**2
    rows[:, _velocity_columns(rows)] = 0.0
    rows[:, steps.X], rows[:, steps.Y] = measurement.x + ranges * cos, measurement.y + ranges * sin
    rows[:, steps.XX], rows[:, steps.YY] = along * cos**2 + across * sin**2, along * sin**2 + across * cos**2
    rows[:, steps.XY] = (along - across) * cos * sin
    rows[:, steps.UU] = rows[:, steps.VV] = rows[:, SPEED] ** 2 * (rows[:, STILL_FOR] == 0)
    rows[:, _bias_columns(rows, steps.WITH_X)] = (unit * ranges * sin)[:, None] * covariances
    rows[:, _bias_columns(rows, steps.WITH_Y)] = (-unit * ranges * cos)[:, None] * covariances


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
        cls,
        measurement: Measurement,
        range_prior: RangePrior,
        count: int,
        density: float,
        bias_ratio: float,
        random: np.random.Generator,
    ) -> "KernelParticleFilter":
        particles = cls._blank(count, density, range_prior.speed, random).with_biases(bias_ratio, random)
        particles = particles._with_bias_for(measurement)
        if not density:
            _stop(particles.rows, random.random(count) < _STILL_SHARE)
        _initialize_along_bearing(particles.rows, measurement, range_prior, random)
        return particles

    def with_biases(self, ratio: float, random: np.random.Generator) -> "KernelParticleFilter":
        """A new filter whose sensors may be biased, typically by `ratio` times their σ."""
        if not ratio:
            return self
        rows = self.rows.copy()
        rows[:, steps.BIAS_SIGMA] = ratio * random.lognormal(0, _BIAS_SPREAD, len(rows)).clip(max=_LARGEST_BIAS)
        return replace(self, rows=steps.with_new_bias(rows))

    def held_still(self) -> "KernelParticleFilter":
        """A new filter whose target never moves."""
        rows = self.rows.copy()
        _stop(rows, np.ones(len(rows), bool))
        return replace(self, rows=rows, speed=None)

    def _with_bias_for(self, measurement: Measurement) -> "KernelParticleFilter":
        """With a bias for the measurement's sensor."""
        rows = self.rows
        while 0 < steps.bias_count(rows) <= measurement.bias:
            rows = steps.with_new_bias(rows)
        return replace(self, rows=rows)

    def reacquired(
        self, measurement: Measurement, range_prior: RangePrior, width: float, random: np.random.Generator
    ) -> tuple["KernelParticleFilter", float, bool]:
        """As `updated`, but kernels that have grown wider than `width` (m) start again along the bearing."""
        lost = self.rows[:, steps.XX] + self.rows[:, steps.YY] > 2 * width**2
        if not lost.any():
            return self.updated(measurement, random)
        rows, weights, accepted = self._with_bias_for(measurement).rows, self.weights / math.tau, 0.0
        if (share := float(self.weights[~lost].sum())) > 0:
            held = replace(self, rows=rows[~lost], weights=self.weights[~lost] / share)
            held, log_likelihood, taken = held.updated(measurement, random)
            rows[~lost], weights[~lost] = held.rows, held.weights * share * math.exp(log_likelihood)
            accepted = taken * float(weights[~lost].sum())
        _initialize_along_bearing(placed := rows[lost], measurement, range_prior, random)
        rows[lost], total = placed, float(weights.sum())
        return (
            replace(self, rows=rows, weights=weights / total),
            math.log(total),
            accepted + weights[lost].sum() > total / 2,
        )

    def biases(self) -> Array:
        """The mean and the standard deviation of each, in units of its sensor's σ."""
        means = self.rows[:, _bias_columns(self.rows, steps.MEAN)]
        columns = [steps.bias_column(bias + 1) - 1 for bias in range(means.shape[1])]
        mean = self.weights @ means
        return np.column_stack([mean, np.sqrt(self.weights @ (self.rows[:, columns] + (means - mean) ** 2))])

    def moments(self) -> tuple[Array, Array]:
        return steps.mixture_moments(self.rows, self.weights)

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
        rows, weights = self._with_bias_for(measurement).rows, self.weights.copy()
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
        strength = min(max(strength, 1 - DEVIATION_VARIANCE / max(variance, DEVIATION_VARIANCE)), most)
        weights = self.weights * np.exp(-strength * np.minimum(deviations**2, 100) / 2)
        return replace(self, weights=weights / weights.sum())


def _switch_process_noise(rows: Array, speed: float, random: np.random.Generator) -> Array:
    """The particles with new process noise and jittered hyperparameters, so that resampling can select among them."""
    drift = random.standard_normal((3, len(rows)))
    present = (rows[:, U] ** 2 + rows[:, V] ** 2 + rows[:, steps.UU] + rows[:, steps.VV]) / 2
    still, chance = rows[:, STILL_FOR] > 0, random.random(len(rows))
    present[still] = rows[still, SPEED] ** 2
    rows[:, SPEED] = np.sqrt(0.9 * rows[:, SPEED] ** 2 + 0.1 * present) * np.exp(_SPEED_JITTER * drift[0])
    rows[:, CORRELATION_TIME] = (rows[:, CORRELATION_TIME] * np.exp(_CORRELATION_JITTER * drift[1])).clip(
        *_CORRELATION_LIMITS_S
    )
    rows[:, NOISE_FACTOR] = (rows[:, NOISE_FACTOR] * np.exp(_NOISE_JITTER * drift[2] - 0.05)).clip(
        *_NOISE_FACTOR_LIMITS
    )
    renewed = random.random(len(rows)) < _REDRAW_SHARE
    if count := int(renewed.sum()):
        rows[renewed, SPEED : CORRELATION_TIME + 1] = _draw_hyperparameters(count, speed, random)
    setting_off = still & (chance < _LEAST_SETTING_OFF + _SETTING_OFF_SHARE / np.maximum(rows[:, STILL_FOR], 1))
    rows[:, STILL_FOR] = (rows[:, STILL_FOR] + still) * ~setting_off
    rows[setting_off, steps.UU] = rows[setting_off, steps.VV] = rows[setting_off, SPEED] ** 2
    _stop(rows, ~still & (chance < _STOPPING_SHARE))
    _draw_process_noise(rows, random)
    return rows
