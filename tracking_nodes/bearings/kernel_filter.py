"""The default filter: a regularized particle filter whose kernels are kept and updated, not sampled.

Particles spread over what is not Gaussian: the range while it is unknown, which bearings were false, and how lively
the target is. Each kernel does the rest by Kalman's equations, so low process noise cannot exhaust the particles.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from tracking_nodes.bearings import kernel_steps as steps
from tracking_nodes.bearings.kernel_steps import DAMPING, DENSITY, NOISE_FACTOR, PERSISTENCE, SPEED, U, V
from tracking_nodes.bearings.particles import UNLIMITED_M, Sight, systematic_choice
from tracking_nodes.bearings.scale import Scale
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.records import Track
from tracking_nodes.core.tracks import state_of

_MOOD_S = 8.0
"""The mean time for which a particle keeps its process noise."""
_NEW_HABITS = 0.04
"""The share of such changes that also forget what was usual."""
_STEADY_SHARE = 0.2
"""The prior probability that a target keeps its course for minutes or more."""
_MOST_SUBSTEPS = 8
_UPPER = np.triu_indices(4)


def _draw_habits(count: int, speed: float, random: np.random.Generator) -> Array:
    """Rows of SPEED and PERSISTENCE, for a target of which only the order of its speed is known."""
    steady = random.random(count) < _STEADY_SHARE
    persistence = np.where(steady, 10 ** random.uniform(2, 9, count), random.lognormal(math.log(12), 0.8, count))
    return np.column_stack([random.lognormal(math.log(speed), 0.6, count), persistence])


def _draw_moods(rows: Array, random: np.random.Generator) -> None:
    rows[:, DAMPING] = random.lognormal(0, 1.2, len(rows)) / rows[:, PERSISTENCE]
    rows[:, DENSITY] = 2 * rows[:, SPEED] ** 2 * rows[:, DAMPING]


@dataclass(frozen=True)
class KernelCloud:
    """Particles as in `kernel_steps`. With a `speed` (m/s, its order), they learn the process noise as they go."""

    rows: Array
    weights: Array
    speed: float | None

    @classmethod
    def _blank(cls, count: int, density: float, speed: float, random: np.random.Generator) -> "KernelCloud":
        # Freeing one large block makes glibc keep its heap, where each step would otherwise fault in fresh pages.
        np.empty((4 * count, steps.COLUMNS))
        rows = np.zeros((count, steps.COLUMNS))
        rows[:, SPEED : PERSISTENCE + 1] = _draw_habits(count, speed, random)
        rows[:, DENSITY], rows[:, NOISE_FACTOR] = density, 1.0
        if not density:
            _draw_moods(rows, random)
        return cls(rows, np.full(count, 1 / count), None if density else speed)

    @classmethod
    def from_prior(cls, prior: Track, count: int, density: float, random: np.random.Generator) -> "KernelCloud":
        """A `density` of 0 is unknown."""
        speed = math.sqrt((prior.vx**2 + prior.vy**2 + np.trace(prior.covariance[2:, 2:])) / 2)
        cloud = cls._blank(count, density, speed, random)
        cloud.rows[:, : V + 1], cloud.rows[:, steps.COVARIANCE] = state_of(prior), prior.covariance[_UPPER]
        return cloud

    @classmethod
    def from_sight(
        cls, sight: Sight, scale: Scale, count: int, density: float, random: np.random.Generator
    ) -> "KernelCloud":
        return cls._blank(count, density, scale.speed, random).scattered(sight, scale, random)

    def scattered(self, sight: Sight, scale: Scale, random: np.random.Generator) -> "KernelCloud":
        """The same traits, with the target anywhere along a bearing and heading any way."""
        rows = self.rows[systematic_choice(self.weights, random.random())]
        ranges, cos, sin = scale.draw_ranges(len(rows), random), math.cos(sight.direction), math.sin(sight.direction)
        along, across = (steps.KERNEL_WIDTH * ranges) ** 2, (sight.sigma * ranges) ** 2 + sight.position_sigma**2
        rows[:, : steps.VV + 1] = 0.0
        rows[:, steps.X], rows[:, steps.Y] = sight.x + ranges * cos, sight.y + ranges * sin
        rows[:, steps.XX], rows[:, steps.YY] = along * cos**2 + across * sin**2, along * sin**2 + across * cos**2
        rows[:, steps.XY] = (along - across) * cos * sin
        rows[:, steps.UU] = rows[:, steps.VV] = rows[:, SPEED] ** 2
        return replace(self, rows=rows, weights=np.full(len(rows), 1 / len(rows)))

    def moments(self) -> tuple[Array, Array]:
        return steps.mixture_moments(self.rows, self.weights)

    def kernel_width(self) -> float:
        """The median kernel's standard deviation along an axis, in metres."""
        return math.sqrt(np.median(self.rows[:, steps.XX] + self.rows[:, steps.YY]) / 2)

    def predicted(self, elapsed: float, random: np.random.Generator) -> "KernelCloud":
        rows, weights = self.rows, self.weights
        if np.square(weights).sum() > 2 / len(weights):
            rows = rows.take(systematic_choice(weights, random.random()), axis=0)
            weights = np.full(len(rows), 1 / len(rows))
        if self.speed is None:
            return replace(self, rows=steps.move(rows, elapsed), weights=weights)
        # New habits are drawn near the learnt speed, but not so near that a parked target could never set off.
        speed = self.speed * max(float(weights @ rows[:, SPEED]) / self.speed, 0.1) ** 0.8
        parts = min(math.ceil(elapsed / _MOOD_S), _MOST_SUBSTEPS)
        for _ in range(parts):
            rows = steps.move(rows, elapsed / parts)
            changing = np.flatnonzero(random.random(len(rows)) > math.exp(-elapsed / parts / _MOOD_S))
            rows[changing] = _changed(rows[changing], speed, random)
        return replace(self, rows=rows, weights=weights)

    def copied(self) -> "KernelCloud":
        return replace(self, rows=self.rows.copy())

    def updated(self, sight: Sight, random: np.random.Generator) -> tuple["KernelCloud", float, bool]:
        """The cloud after a look, the look's log likelihood, and whether it was believed.

        This uses up the cloud, so call it on one that has just been `predicted` or `copied`.
        """
        rows, weights = self.rows, self.weights.copy()
        # How likely this look is with the target out of the sensor's ring of sight, and within it.
        hidden, visible, believed = 1.0, 1 - sight.detection_probability, True
        if not math.isnan(sight.direction):
            hidden, visible = sight.false_fraction, 1.0
            believed = steps.weigh_bearing(rows, weights, sight, random) > weights.sum() / 2
        if sight.blind_range and believed:
            steps.weigh_disc(rows, weights, sight, sight.blind_range, hidden, visible)
        if sight.reach < UNLIMITED_M and believed:
            steps.weigh_disc(rows, weights, sight, sight.reach, visible, hidden)
        total = float(weights.sum())
        return replace(self, rows=rows, weights=weights / total), math.log(total), believed

    def within_reach(self, sight: Sight, scale: Scale, strength: float, most: float) -> "KernelCloud":
        """Weighted by how usual each particle's range is, to a power of no more than `most`.

        The power is `strength`, or what it takes to bring a range that has spread back to the usual width.
        """
        deviations = scale.deviations(np.hypot(self.rows[:, steps.X] - sight.x, self.rows[:, steps.Y] - sight.y))
        variance = self.weights @ (deviations - self.weights @ deviations) ** 2
        strength = min(max(strength, 1 - 1 / max(variance, 1)), most)
        weights = self.weights * np.exp(-strength * np.minimum(deviations**2, 100) / 2)
        return replace(self, weights=weights / weights.sum())


def _changed(rows: Array, speed: float, random: np.random.Generator) -> Array:
    """The particles with new moods, and with habits that have drifted, so that resampling can select among them."""
    drift = random.standard_normal((3, len(rows)))
    present = (rows[:, U] ** 2 + rows[:, V] ** 2 + rows[:, steps.UU] + rows[:, steps.VV]) / 2
    rows[:, SPEED] = np.sqrt(0.9 * rows[:, SPEED] ** 2 + 0.1 * present) * np.exp(0.1 * drift[0])
    rows[:, PERSISTENCE] = (rows[:, PERSISTENCE] * np.exp(0.3 * drift[1])).clip(2.0, 1e9)
    rows[:, NOISE_FACTOR] = (rows[:, NOISE_FACTOR] * np.exp(0.2 * drift[2] - 0.05)).clip(1.0, 10.0)
    renewed = random.random(len(rows)) < _NEW_HABITS
    if count := int(renewed.sum()):
        rows[renewed, SPEED : PERSISTENCE + 1] = _draw_habits(count, speed, random)
    _draw_moods(rows, random)
    return rows
