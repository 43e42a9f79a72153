"""A particle filter for a walker, and its fixed-lag smoother."""

import math
from dataclasses import dataclass

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.sampling import systematic
from tracking_nodes.phone.area import PositionPrior
from tracking_nodes.phone.grid import Grid, as_rows, clipped, scatter
from tracking_nodes.phone.messages import Step, WifiFix
from tracking_nodes.phone.settings import FusionSettings

_HEADING_SIGMA = 0.13
_LENGTH_SIGMA = 0.1
_ERROR_MEMORY_STEPS = 40
_STEP_SIGMA_M = 0.2
_STANDING_SIGMA_M = 0.05
_PRIOR_WEIGHT_PER_STEP = 0.2
_MISALIGNED_SHARE = 0.8
_MISALIGNMENT_SIGMA_PER_STEP = 0.03
_REDRAW_PER_STEP = 0.003
_KIDNAP_PER_SCAN = 3e-4
_CUSUM_THRESHOLD = 3.0
_PERSISTENT_SHARE = 0.5
_SMOOTHING_LAG = 150
_FIX_COVARIANCE_GAIN = 0.3
_MEDIAN_ITERATIONS = 4


@dataclass
class _Generation:
    """The particles at one time, and where each came from among those of the generation before."""

    time: float
    positions: Array
    parents: Array


def _geometric_median(positions: Array, weights: Array) -> complex:
    """Weiszfeld's geometric median, softened: it has the least mean error, and keeps to the likelier of two places."""
    centre = weights @ positions
    for _ in range(_MEDIAN_ITERATIONS):
        pulls = weights / (np.abs(positions - centre) + 1)
        centre = pulls @ positions / pulls.sum()
    return complex(centre)


def _likelihood(fix: WifiFix) -> Grid:
    """The fix's own, or else Student's t around it."""
    if fix.likelihood is not None:
        return fix.likelihood
    reach = 8 * math.sqrt(np.trace(fix.covariance) + 1)
    grid = Grid.covering((fix.x - reach, fix.y - reach, fix.x + reach, fix.y + reach), 0.1, 4000)
    offsets = as_rows(grid.nodes() - complex(fix.x, fix.y))
    squares = (offsets @ np.linalg.inv(fix.covariance + np.eye(2)) * offsets).sum(axis=1)
    return grid.holding(-3 * np.log1p(squares / 4))


class ParticleFilter:
    """Each particle is a position, slowly changing errors of heading and step length, and a heading misalignment.

    The misalignment is the angle from a step's heading to the walking direction. It is zero while the steps are
    aligned, and is learnt from the fixes otherwise: in a pocket, without a compass, on a map whose north is unknown,
    or once lost.
    """

    def __init__(self, settings: FusionSettings, position_prior: PositionPrior, random: np.random.Generator) -> None:
        self._position_prior, self._random, self._count = position_prior, random, settings.walker_particles
        self._positions = np.zeros(self._count, complex)
        self._weights = np.full(self._count, 1 / self._count)
        self._errors = self._normal()
        self._misalignments = np.zeros(self._count, np.float32)
        self._aligned = True
        self._cusum = 0.0
        self._fix_covariance: Array | None = None
        self._parents = np.arange(self._count)
        self._generations: list[_Generation] = []
        self._settled: list[tuple[float, complex]] = []

    def use_prior(self, position_prior: PositionPrior) -> None:
        self._position_prior = position_prior

    def _normal(self) -> Array:
        """A standard normal pair for each particle, as a complex number."""
        return self._random.standard_normal(2 * self._count, np.float32).view(np.complex64)

    def _predict_misalignment(self, aligned: bool) -> None:
        if aligned != self._aligned:
            self._aligned, self._misalignments = aligned, np.zeros(self._count, np.float32)
            self._redraw_misalignment(0.0 if aligned else _MISALIGNED_SHARE)
        elif not aligned:
            self._misalignments += _MISALIGNMENT_SIGMA_PER_STEP * self._random.standard_normal(self._count, np.float32)
            self._redraw_misalignment(_REDRAW_PER_STEP)

    def _redraw_misalignment(self, share: float) -> None:
        changed = self._random.random(self._count) < share
        self._misalignments[changed] = self._random.uniform(-math.pi, math.pi, changed.sum())

    def on_step(self, step: Step) -> None:
        if not step.length or math.isnan(step.heading):
            # Steps in an unknown direction still tend to follow each other, so they spread more than a random walk.
            self.diffuse(_STANDING_SIGMA_M**2 + 3 * step.length**2)
            return
        self._predict_misalignment(step.aligned)
        kept = math.exp(-1 / _ERROR_MEMORY_STEPS)
        self._errors = kept * self._errors + math.sqrt(1 - kept**2) * self._normal()
        angles = step.heading + self._misalignments + _HEADING_SIGMA * self._errors.imag
        moves = step.length * (1 + _LENGTH_SIGMA * self._errors.real) * (np.cos(angles) + 1j * np.sin(angles))
        self._positions = clipped(self._positions + moves + _STEP_SIGMA_M * self._normal(), self._position_prior.bounds)
        self._reweight(
            self._weights * np.exp(_PRIOR_WEIGHT_PER_STEP * self._position_prior.log_prior.at(self._positions))
        )

    def diffuse(self, variance: float) -> None:
        self._positions = clipped(self._positions + math.sqrt(variance) * self._normal(), self._position_prior.bounds)

    def on_fix(self, fix: WifiFix, moved_since: complex, tempering: float) -> None:
        """`tempering`, the likelihood's exponent, is the share of the fix's error that earlier ones did not have."""
        likelihood = _likelihood(fix)
        nodes, values = likelihood.nodes(), likelihood.values.ravel().astype(float)
        prior = np.exp(self._position_prior.log_prior.at(nodes)) * np.where(
            clipped(nodes, self._position_prior.bounds) == nodes, 1, 1e-9
        )
        if self._fix_covariance is None:
            self._fix_covariance = fix.covariance
            self._positions = self._draw(likelihood, prior * np.exp(values), self._count, moved_since)
            return
        self._fix_covariance = self._fix_covariance + _FIX_COVARIANCE_GAIN * tempering * (
            fix.covariance - self._fix_covariance
        )
        weights = self._weights * np.exp(tempering * likelihood.at(self._positions - moved_since))
        posterior = prior * np.exp(tempering * values)
        marginal_likelihood = posterior.sum() / prior.sum()
        # Page's CUSUM test on the log likelihood ratio of the prior against the particles.
        self._cusum = max(0.0, self._cusum + math.log(marginal_likelihood / weights.sum()))
        lost = self._cusum > _CUSUM_THRESHOLD
        # Sensor resetting: the lightest particles are redrawn, in case the person is somewhere else altogether.
        count = self._count // (2 if lost else 50)
        fresh = np.argpartition(weights, count)[:count]
        self._positions = self._positions.copy()
        self._positions[fresh] = self._draw(likelihood, posterior, count, moved_since)
        weights[fresh] = (0.5 if lost else _KIDNAP_PER_SCAN) * marginal_likelihood / count
        self._reweight(weights)
        if lost:
            self._cusum = 0.0
            self._redraw_misalignment(0.5)

    def _draw(self, grid: Grid, posterior: Array, count: int, moved_since: complex) -> Array:
        jitter = (self._random.random(2 * count) - 0.5).view(complex) * grid.spacing
        return clipped(
            grid.nodes()[systematic(posterior, count, self._random.random())] + jitter + moved_since,
            self._position_prior.bounds,
        )

    def _reweight(self, weights: Array) -> None:
        self._weights = weights / weights.sum()
        if self._weights @ self._weights > 2 / self._count:
            chosen = systematic(self._weights, self._count, self._random.random())
            self._positions, self._errors = self._positions[chosen], self._errors[chosen]
            self._misalignments, self._parents = self._misalignments[chosen], self._parents[chosen]
            self._weights = np.full(self._count, 1 / self._count)

    def estimate(self) -> tuple[complex, Array]:
        """The position, and a covariance that includes the part of the radio map's error that no averaging removes."""
        assert self._fix_covariance is not None
        centre = _geometric_median(self._positions, self._weights)
        persistent = _PERSISTENT_SHARE * np.trace(self._fix_covariance) / 2
        return centre, scatter(self._positions, self._weights, centre) + persistent * np.eye(2)

    def keep_generation(self, time: float) -> None:
        """Keep this generation for `smoothed`. The oldest are fixed, as few of their particles have offspring."""
        self._generations.append(_Generation(time, self._positions, self._parents))
        self._parents = np.arange(self._count)
        if len(self._generations) >= 2 * _SMOOTHING_LAG:
            self._settled = self.smoothed()[:-_SMOOTHING_LAG]
            del self._generations[:-_SMOOTHING_LAG]

    def smoothed(self) -> list[tuple[float, complex]]:
        """(time, position) of each kept generation, with its particles weighted by their descendants."""
        weights, path = np.bincount(self._parents, self._weights, self._count), []
        for generation in reversed(self._generations):
            alive = np.flatnonzero(weights)
            path.append((generation.time, _geometric_median(generation.positions[alive], weights[alive])))
            weights = np.bincount(generation.parents, weights, self._count)
        return self._settled + path[::-1]

    def misalignment(self) -> complex:
        """The mean turn from a reckoned step to the true one, as a factor; shorter than 1 while it is uncertain."""
        if not self._misalignments.any():
            return 1 + 0j
        return complex(self._weights @ np.cos(self._misalignments), self._weights @ np.sin(self._misalignments))
