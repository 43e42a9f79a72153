"""The posterior after some bearings, and its update by one more. A belief is immutable, so it can be kept."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from tracking_nodes.bearings.kernel_particle_filter import KernelParticleFilter
from tracking_nodes.bearings.measurement import GOOD_FIX_SHARE, UNLIMITED_M, Measurement
from tracking_nodes.bearings.motion_model import PriorSettings
from tracking_nodes.bearings.range_prior import RangePrior
from tracking_nodes.bearings.sir_particle_filter import SirParticleFilter
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import largest_sigma, wrap
from tracking_nodes.core.records import Bearing, Track
from tracking_nodes.core.sampling import SeedSettings
from tracking_nodes.core.settings import setting
from tracking_nodes.core.tracks import as_track

_RANGE_PRIOR_PERIOD_S = 10.0
"""A detection says as much about the target's range as the first bearing did, once this time has passed and the
view has moved by `_RANGE_PRIOR_TRAVEL` of the usual range. Repeated from one place, it would count twice."""
_RANGE_PRIOR_INTERVAL_S = 2.0
_RANGE_PRIOR_TRAVEL = 0.2
_LOST_RANGES = 3.0
"""After a gap, a kernel that is wider than this many typical ranges starts again along the bearing."""
_POSE_ERROR_MEMORY_S = 2.0
_CLUTTER_PERSISTENCE, _CLUTTER_LIFETIME_S, _CLUTTER_DRIFT = 0.8, 3.0, 0.05
"""How likely a false source is to be seen again at once, how long it lasts, and how fast (rad/s) it moves."""
_MOST_REMEMBERED, _IN_VIEW_S = 50, 5.0
MOST_BIASES = 8
"""The cost of an update grows with the square of this. The biases of later sensors count as noise."""


@dataclass(frozen=True)
class FilterSettings(PriorSettings, SeedSettings):
    bearing_filter: str = setting(
        "kernel", "", "the default, or the paper's", choices=("kernel", "sir", "regularized_sir")
    )
    bearing_particles: int = setting(0, "", "0 takes 2,000, or 10,000 for the paper's filter", low=0, high=200_000)
    bearing_sigma: float = setting(0.02, "rad", "standard deviation of a bearing", low=1e-6, high=0.5)
    bearing_bias_ratio: float = setting(
        0.5, "", "a sensor's typical bias over its σ; the filter learns the actual ones. 0 for none", low=0, high=100
    )
    target_noise: float = setting(0.0, "m²/s³", "density of the target's acceleration; 0 learns it", low=0, high=1e6)
    target_still: bool = setting(False, "", "the target is known never to move; otherwise the filter finds out")
    typical_range: float = setting(0.0, "m", "first guess of the range; 0 takes it from the sensors' spread", low=0)
    blind_range: float = setting(0.0, "m", "a nearer target is not seen", low=0)
    bearing_reach: float = setting(UNLIMITED_M, "m", "a farther target is not seen", low=0)
    bearing_detection: float = setting(0.9, "", "probability of detecting a target between them", low=0.01, high=1)
    false_bearings: float = setting(0.05, "", "share of bearings that do not come from the target", low=0, high=0.9)
    target_prior_time: float = setting(-1.0, "s", "when the prior holds; if negative, at the tracker's start")

    def check(self) -> None:
        super().check()
        if self.bearing_filter != "kernel" and not (self.target_prior and self.target_noise):
            raise InputError("the paper's filter needs target_prior and target_noise; give both, or use the default")
        if self.bearing_filter != "kernel" and self.target_still:
            raise InputError("the paper's filter has no still target; leave out target_still, or use the default")
        if self.bearing_reach <= self.blind_range:
            raise InputError(f"bearing_reach is not beyond blind_range ({self.blind_range:g} m); raise it")
        if 0 < self.bearing_particles < 50:
            raise InputError(f"bearing_particles is {self.bearing_particles}; use at least 50, or 0 for the default")

    @property
    def particle_count(self) -> int:
        return self.bearing_particles or (2000 if self.bearing_filter == "kernel" else 10_000)

    @property
    def misses_inform(self) -> bool:
        """Whether seeing nothing says anything about where the target is."""
        return self.blind_range > 0 or self.bearing_reach < UNLIMITED_M

    def sigma_of(self, bearing: Bearing) -> float:
        return float(bearing.sigma or self.bearing_sigma)

    def measurement(self, bearing: Bearing) -> Measurement:
        direction = math.nan if bearing.missed else bearing.yaw + bearing.bearing
        sigma = math.hypot(self.sigma_of(bearing), bearing.yaw_sigma)
        model = self.blind_range, self.bearing_detection, self.false_bearings
        return Measurement(
            float(bearing.x),
            float(bearing.y),
            float(direction),
            sigma,
            float(bearing.position_sigma),
            *model,
            reach=self.bearing_reach,
            bias_unit=self.sigma_of(bearing),
        )


@dataclass(frozen=True)
class Belief:
    """`log_likelihood` and `accepted` describe the last measurement.

    `range_prior` is None after a prior on the state; it was last applied at the bearing `prior_applied`.
    `pose_variance` (m²) is what the sensors' own pose errors add; they persist, so averaging does not remove them.
    """

    settings: FilterSettings
    time: float
    particles: KernelParticleFilter | SirParticleFilter
    range_prior: RangePrior | None = None
    prior_applied: Bearing | None = None
    updates: int = 0
    log_likelihood: float = 0.0
    accepted: bool = True
    pose_variance: float = 0.0
    last_seen: dict[str, Bearing] = field(default_factory=dict)

    @classmethod
    def from_prior(cls, settings: FilterSettings, prior: Track) -> "Belief":
        random, count, density = _random(settings, 0), settings.particle_count, settings.target_noise
        if settings.bearing_filter == "kernel":
            particles = KernelParticleFilter.from_prior(prior, count, density, random)
            particles = particles.with_biases(settings.bearing_bias_ratio, random)
            return cls(settings, prior.time, particles.held_still() if settings.target_still else particles)
        regularized = settings.bearing_filter == "regularized_sir"
        return cls(settings, prior.time, SirParticleFilter.from_prior(prior, count, density, regularized, random))

    @classmethod
    def from_bearing(cls, settings: FilterSettings, bearing: Bearing, range_prior: RangePrior) -> "Belief":
        measurement, count = settings.measurement(bearing)._replace(bias=1), settings.particle_count
        particles = KernelParticleFilter.from_measurement(
            measurement, range_prior, count, settings.target_noise, settings.bearing_bias_ratio, _random(settings, 0)
        )
        particles = particles.held_still() if settings.target_still else particles
        seen = {bearing.sensor: bearing}
        return cls(settings, bearing.time, particles, range_prior, bearing, 0, -math.log(math.tau), last_seen=seen)

    def track(self, time: float) -> Track:
        """The estimate at the belief's time, or predicted to a later one."""
        particles = self.particles
        if time > self.time:
            particles = particles.predicted(time - self.time, _random(self.settings, self.updates + 1))
        mean, covariance = particles.moments()
        covariance[(0, 1), (0, 1)] += self.pose_variance
        return as_track(time, mean, covariance, "bearings")

    def biases(self) -> dict[str, tuple[float, float]]:
        """For each sensor whose bias is estimated: what it adds to a bearing, and that figure's σ, in radians."""
        if not isinstance(self.particles, KernelParticleFilter):
            return {}
        found = zip(self.last_seen.values(), self.particles.biases()[1:], strict=False)
        return {seen.sensor: tuple(bias * self.settings.sigma_of(seen)) for seen, bias in found}

    def updated(self, bearing: Bearing) -> "Belief":
        random, measurement = _random(self.settings, self.updates + 1), self._measurement(bearing)
        elapsed = max(bearing.time - self.time, 0.0)
        particles = self.particles.predicted(elapsed, random) if elapsed else self.particles.copied()
        moved = replace(
            self, time=self.time + elapsed, updates=self.updates + 1, last_seen=self._last_seen_with(bearing)
        )
        since_applied = bearing.time - self.prior_applied.time if self.prior_applied else 0.0
        due = not bearing.missed and since_applied >= _RANGE_PRIOR_INTERVAL_S
        if not (due and self.range_prior and self.prior_applied and isinstance(particles, KernelParticleFilter)):
            return moved._with_update(bearing, elapsed, *particles.updated(measurement, random))
        moved = replace(moved, prior_applied=bearing)
        width = _LOST_RANGES * self.range_prior.typical if elapsed > _RANGE_PRIOR_INTERVAL_S else math.inf
        particles, log_likelihood, accepted = particles.reacquired(measurement, self.range_prior, width, random)
        travel = (
            math.hypot(bearing.x - self.prior_applied.x, bearing.y - self.prior_applied.y) / self.range_prior.typical
        )
        particles = particles.with_range_weights(
            measurement, self.range_prior, travel / _RANGE_PRIOR_TRAVEL, min(since_applied / _RANGE_PRIOR_PERIOD_S, 1.0)
        )
        mean, covariance = particles.moments()
        distance = math.hypot(mean[0] - measurement.x, mean[1] - measurement.y)
        if accepted and largest_sigma(covariance) < GOOD_FIX_SHARE * distance:
            moved = replace(moved, range_prior=self.range_prior.updated(distance, min(since_applied, 5.0)))
        return moved._with_update(bearing, elapsed, particles, log_likelihood, accepted)

    def _last_seen_with(self, bearing: Bearing) -> dict[str, Bearing]:
        has_room = bearing.sensor in self.last_seen or len(self.last_seen) < _MOST_REMEMBERED
        return self.last_seen | {bearing.sensor: bearing} if has_room and not bearing.missed else self.last_seen

    def _measurement(self, bearing: Bearing) -> Measurement:
        measurement, seen = self.settings.measurement(bearing), self._last_seen_with(bearing)
        if bearing.missed or bearing.sensor not in seen:
            return measurement
        number = list(seen).index(bearing.sensor)
        sensors = np.array([(each.x, each.y, self.settings.sigma_of(each)) for each in seen.values()], float)
        sensors[[bearing.time - each.time > _IN_VIEW_S for each in seen.values()], 2] = 0.0
        measurement = measurement._replace(
            sensor_bit=1 << number, bias=number + 1 if number < MOST_BIASES else 0, sensors=sensors[:MOST_BIASES]
        )
        if (last := self.last_seen.get(bearing.sensor)) is None or not measurement.false_fraction:
            return measurement
        elapsed = bearing.time - last.time
        sigma = math.hypot(1.5 * measurement.sigma, _CLUTTER_DRIFT * elapsed)
        clutter_density = math.exp(-((wrap(measurement.direction - last.yaw - last.bearing) / sigma) ** 2) / 2) / sigma
        return measurement._replace(
            clutter_persistence=_CLUTTER_PERSISTENCE * math.exp(-elapsed / _CLUTTER_LIFETIME_S),
            clutter_density=clutter_density / math.sqrt(math.tau),
        )

    def _with_update(
        self,
        bearing: Bearing,
        elapsed: float,
        particles: KernelParticleFilter | SirParticleFilter,
        log_likelihood: float,
        accepted: bool,
    ) -> "Belief":
        variance = self.pose_variance
        if accepted and not bearing.missed and (variance or bearing.position_sigma or bearing.yaw_sigma):
            mean = particles.moments()[0]
            sideways = bearing.yaw_sigma * math.hypot(mean[0] - bearing.x, mean[1] - bearing.y)
            share = max(1 - math.exp(-elapsed / _POSE_ERROR_MEMORY_S), 0.1) if variance else 1.0
            variance += share * (bearing.position_sigma**2 + sideways**2 - variance)
        return replace(
            self, particles=particles, log_likelihood=log_likelihood, accepted=accepted, pose_variance=variance
        )


def _random(settings: FilterSettings, update: int) -> np.random.Generator:
    """Random numbers for one measurement alone, so that a rewind repeats them."""
    return np.random.default_rng([settings.seed, 2, update])
