"""A particle filter for a walker, and its smoother."""

import math
from dataclasses import dataclass

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.sampling import systematic
from tracking_nodes.phone.area import Ground
from tracking_nodes.phone.grid import Grid, as_rows, clipped, scatter
from tracking_nodes.phone.records import Step, WifiFix
from tracking_nodes.phone.settings import FusionSettings

_HEADING_SIGMA = 0.13
_LENGTH_SIGMA = 0.1
_ERROR_MEMORY_STEPS = 40
_STEP_SIGMA_M = 0.2
_STANDING_SIGMA_M = 0.05
_GROUND_WEIGHT_PER_STEP = 0.2
_ODD_GRIP_SHARE = 0.8
_GRIP_SIGMA_PER_STEP = 0.03
_REGRIP_PER_STEP = 0.003
_ELSEWHERE_PER_SCAN = 3e-4
_MOST_DOUBT = 3.0
_PERSISTENT_SHARE = 0.5
_SMOOTHING_LAG = 150


@dataclass
class _Moment:
    """The particles at one time, and where each came from among those of the moment before."""

    time: float
    positions: Array
    parents: Array


def _median(positions: Array, weights: Array) -> complex:
    """Weiszfeld's geometric median, softened: it has the least mean error, and keeps to the likelier of two places."""
    centre = weights @ positions
    for _ in range(4):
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
    """Each particle is a position, slowly changing errors of heading and step length, and a grip.

    The grip is the angle from a step's heading to the way of walking. It is zero while the steps are aligned, and is
    learnt from the fixes otherwise: in a pocket, without a compass, on a map whose north is unknown, or once lost.
    """

    def __init__(self, settings: FusionSettings, ground: Ground, random: np.random.Generator) -> None:
        self._ground, self._random, self._count = ground, random, settings.walker_particles
        self._positions = np.zeros(self._count, complex)
        self._weights = np.full(self._count, 1 / self._count)
        self._errors = self._normal()
        self._grips = np.zeros(self._count, np.float32)
        self._aligned = True
        self._doubt = 0.0
        self._fix_covariance: Array | None = None
        self._parents = np.arange(self._count)
        self._moments: list[_Moment] = []
        self._settled: list[tuple[float, complex]] = []

    def _normal(self) -> Array:
        """A standard normal pair for each particle, as a complex number."""
        return self._random.standard_normal(2 * self._count, np.float32).view(np.complex64)

    def _follow_grip(self, aligned: bool) -> None:
        if aligned != self._aligned:
            self._aligned, self._grips = aligned, np.zeros(self._count, np.float32)
            self._regrip(0.0 if aligned else _ODD_GRIP_SHARE)
        elif not aligned:
            self._grips += _GRIP_SIGMA_PER_STEP * self._random.standard_normal(self._count, np.float32)
            self._regrip(_REGRIP_PER_STEP)

    def _regrip(self, share: float) -> None:
        changed = self._random.random(self._count) < share
        self._grips[changed] = self._random.uniform(-math.pi, math.pi, changed.sum())

    def on_step(self, step: Step) -> None:
        if not step.length or math.isnan(step.heading):
            # Steps in an unknown direction still tend to follow each other, so they spread more than a random walk.
            self.wander(_STANDING_SIGMA_M**2 + 3 * step.length**2)
            return
        self._follow_grip(step.aligned)
        kept = math.exp(-1 / _ERROR_MEMORY_STEPS)
        self._errors = kept * self._errors + math.sqrt(1 - kept**2) * self._normal()
        angles = step.heading + self._grips + _HEADING_SIGMA * self._errors.imag
        moves = step.length * (1 + _LENGTH_SIGMA * self._errors.real) * (np.cos(angles) + 1j * np.sin(angles))
        self._positions = clipped(self._positions + moves + _STEP_SIGMA_M * self._normal(), self._ground.bounds)
        self._weigh(self._weights * np.exp(_GROUND_WEIGHT_PER_STEP * self._ground.prior.at(self._positions)))

    def wander(self, variance: float) -> None:
        self._positions = clipped(self._positions + math.sqrt(variance) * self._normal(), self._ground.bounds)

    def on_fix(self, fix: WifiFix, moved_since: complex, novelty: float) -> None:
        """`novelty`, up to 1, is the share of the fix's error that the earlier ones did not have."""
        likelihood = _likelihood(fix)
        nodes, values = likelihood.nodes(), likelihood.values.ravel().astype(float)
        prior = np.exp(self._ground.prior.at(nodes)) * np.where(clipped(nodes, self._ground.bounds) == nodes, 1, 1e-9)
        if self._fix_covariance is None:
            self._fix_covariance = fix.covariance
            self._positions = self._draw(likelihood, prior * np.exp(values), self._count, moved_since)
            return
        self._fix_covariance = self._fix_covariance + 0.3 * novelty * (fix.covariance - self._fix_covariance)
        weights = self._weights * np.exp(novelty * likelihood.at(self._positions - moved_since))
        posterior = prior * np.exp(novelty * values)
        by_chance = posterior.sum() / prior.sum()
        # Page's test: doubt adds up while a blind guess explains the scans better than the particles do.
        self._doubt = max(0.0, self._doubt + math.log(by_chance / weights.sum()))
        lost = self._doubt > _MOST_DOUBT
        # The weakest particles make way for the chance that the person is somewhere else altogether.
        count = self._count // (2 if lost else 50)
        fresh = np.argpartition(weights, count)[:count]
        self._positions = self._positions.copy()
        self._positions[fresh] = self._draw(likelihood, posterior, count, moved_since)
        weights[fresh] = (0.5 if lost else _ELSEWHERE_PER_SCAN) * by_chance / count
        self._weigh(weights)
        if lost:
            self._doubt = 0.0
            self._regrip(0.5)

    def _draw(self, grid: Grid, posterior: Array, count: int, moved_since: complex) -> Array:
        jitter = (self._random.random(2 * count) - 0.5).view(complex) * grid.spacing
        return clipped(
            grid.nodes()[systematic(posterior, count, self._random.random())] + jitter + moved_since,
            self._ground.bounds,
        )

    def _weigh(self, weights: Array) -> None:
        self._weights = weights / weights.sum()
        if self._weights @ self._weights > 2 / self._count:
            chosen = systematic(self._weights, self._count, self._random.random())
            self._positions, self._errors = self._positions[chosen], self._errors[chosen]
            self._grips, self._parents = self._grips[chosen], self._parents[chosen]
            self._weights = np.full(self._count, 1 / self._count)

    def estimate(self) -> tuple[complex, Array]:
        """The position, and a covariance that includes the part of the radio map's error that no averaging removes."""
        assert self._fix_covariance is not None
        centre = _median(self._positions, self._weights)
        persistent = _PERSISTENT_SHARE * np.trace(self._fix_covariance) / 2
        return centre, scatter(self._positions, self._weights, centre) + persistent * np.eye(2)

    def remember(self, time: float) -> None:
        """Keep this moment for `smoothed`. The oldest are settled, since by then few of their particles have heirs."""
        self._moments.append(_Moment(time, self._positions, self._parents))
        self._parents = np.arange(self._count)
        if len(self._moments) >= 2 * _SMOOTHING_LAG:
            self._settled = self.smoothed()[:-_SMOOTHING_LAG]
            del self._moments[:-_SMOOTHING_LAG]

    def smoothed(self) -> list[tuple[float, complex]]:
        """(time, position) of each remembered moment, with its particles weighted by their heirs."""
        weights, path = np.bincount(self._parents, self._weights, self._count), []
        for moment in reversed(self._moments):
            alive = np.flatnonzero(weights)
            path.append((moment.time, _median(moment.positions[alive], weights[alive])))
            weights = np.bincount(moment.parents, weights, self._count)
        return self._settled + path[::-1]

    def grip(self) -> complex:
        """The mean turn from a reckoned step to the true one, as a factor; shorter than 1 while it is in doubt."""
        if not self._grips.any():
            return 1 + 0j
        return complex(self._weights @ np.cos(self._grips), self._weights @ np.sin(self._grips))
