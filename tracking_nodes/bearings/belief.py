"""What is believed after some bearings, and how one more changes it. A belief never changes, so it can be kept."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from tracking_nodes.bearings.kernel_filter import KernelCloud
from tracking_nodes.bearings.particles import UNLIMITED_M, Sight
from tracking_nodes.bearings.records import Bearing
from tracking_nodes.bearings.scale import Scale
from tracking_nodes.bearings.sir import SirCloud
from tracking_nodes.bearings.target import PriorSettings
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import largest_sigma, wrap
from tracking_nodes.core.records import Track
from tracking_nodes.core.sampling import SeedSettings
from tracking_nodes.core.settings import setting
from tracking_nodes.core.tracks import as_track

_REACH_PERIOD_S = 10.0
"""That a target is in sight says as much about its range as the first bearing did, once this time has passed and the
view has moved by `_REACH_TRAVEL` of the usual range. Repeated from one place, it would only pass for knowledge."""
_REACH_INTERVAL_S = 2.0
_REACH_TRAVEL = 0.2
_GOOD_FIX = 0.15
_LOST_RANGES = 3.0
_POSE_ERROR_MEMORY_S = 2.0
_LASTING, _LASTING_S, _ECHO_DRIFT = 0.8, 3.0, 0.05
"""How likely a false source is to be seen again at once, how long it lasts, and how fast (rad/s) it moves."""
_MOST_REMEMBERED = 50


@dataclass(frozen=True)
class FilterSettings(PriorSettings, SeedSettings):
    bearing_filter: str = setting(
        "kernel", "", "the default, or the paper's", choices=("kernel", "sir", "regularized_sir")
    )
    bearing_particles: int = setting(0, "", "0 takes 2,000, or 10,000 for the paper's filter", low=0, high=200_000)
    bearing_sigma: float = setting(0.02, "rad", "standard deviation of a bearing", low=1e-6, high=0.5)
    target_noise: float = setting(0.0, "m²/s³", "density of the target's acceleration; 0 learns it", low=0, high=1e6)
    typical_range: float = setting(0.0, "m", "first guess of the range; 0 takes it from the sensors' spread", low=0)
    blind_range: float = setting(0.0, "m", "a nearer target is not seen", low=0)
    bearing_reach: float = setting(UNLIMITED_M, "m", "a farther target is not seen", low=0)
    bearing_detection: float = setting(0.9, "", "probability that a look sees a target between them", low=0.01, high=1)
    false_bearings: float = setting(0.05, "", "share of bearings that point anywhere", low=0, high=0.9)
    target_prior_time: float = setting(-1.0, "s", "when the prior holds; if negative, at the tracker's start")

    def check(self) -> None:
        super().check()
        if self.bearing_filter != "kernel" and not (self.target_prior and self.target_noise):
            raise InputError("the paper's filter needs target_prior and target_noise; give both, or use the default")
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

    def sight(self, bearing: Bearing) -> Sight:
        direction = math.nan if bearing.missed else bearing.yaw + bearing.bearing
        sigma = math.hypot(bearing.sigma or self.bearing_sigma, bearing.yaw_sigma)
        model = self.blind_range, self.bearing_detection, self.false_bearings
        return Sight(
            float(bearing.x),
            float(bearing.y),
            float(direction),
            sigma,
            float(bearing.position_sigma),
            *model,
            reach=self.bearing_reach,
        )


@dataclass(frozen=True)
class Belief:
    """`scale` is None after a prior; `weighed` last brought it to bear. `evidence` and `believed` judge the last look.

    `pose_variance` (m²) is what the sensors' own pose errors add; they persist, so averaging does not remove them.
    """

    settings: FilterSettings
    time: float
    cloud: KernelCloud | SirCloud
    scale: Scale | None = None
    weighed: Bearing | None = None
    looks: int = 0
    evidence: float = 0.0
    believed: bool = True
    pose_variance: float = 0.0
    last_seen: dict[str, Bearing] = field(default_factory=dict)

    @classmethod
    def from_prior(cls, settings: FilterSettings, prior: Track) -> "Belief":
        random, count, density = _random(settings, 0), settings.particle_count, settings.target_noise
        if settings.bearing_filter == "kernel":
            return cls(settings, prior.time, KernelCloud.from_prior(prior, count, density, random))
        regularized = settings.bearing_filter == "regularized_sir"
        return cls(settings, prior.time, SirCloud.from_prior(prior, count, density, regularized, random))

    @classmethod
    def from_bearing(cls, settings: FilterSettings, bearing: Bearing, scale: Scale) -> "Belief":
        sight, count = settings.sight(bearing), settings.particle_count
        cloud = KernelCloud.from_sight(sight, scale, count, settings.target_noise, _random(settings, 0))
        return cls(settings, bearing.time, cloud, scale, bearing, evidence=-math.log(math.tau))

    def track(self, time: float) -> Track:
        """The estimate at the belief's time, or carried on to a later one."""
        cloud = self.cloud
        if time > self.time:
            cloud = cloud.predicted(time - self.time, _random(self.settings, self.looks + 1))
        mean, covariance = cloud.moments()
        covariance[(0, 1), (0, 1)] += self.pose_variance
        return as_track(time, mean, covariance, "bearings")

    def after(self, bearing: Bearing) -> "Belief":
        random, sight = _random(self.settings, self.looks + 1), self._sight(bearing)
        elapsed = max(bearing.time - self.time, 0.0)
        cloud = self.cloud.predicted(elapsed, random) if elapsed else self.cloud.copied()
        moved = replace(self, time=self.time + elapsed, looks=self.looks + 1, last_seen=self._remembering(bearing))
        unweighed = bearing.time - self.weighed.time if self.weighed else 0.0
        due = not bearing.missed and unweighed >= _REACH_INTERVAL_S
        if not (due and self.scale and self.weighed and isinstance(cloud, KernelCloud)):
            return moved._judged(bearing, elapsed, *cloud.updated(sight, random))
        moved = replace(moved, weighed=bearing)
        if elapsed > _REACH_INTERVAL_S and cloud.kernel_width() > _LOST_RANGES * self.scale.typical:
            cloud = cloud.scattered(sight, self.scale, random)
            return moved._judged(bearing, elapsed, cloud, -math.log(math.tau), True)
        cloud, evidence, believed = cloud.updated(sight, random)
        travel = math.hypot(bearing.x - self.weighed.x, bearing.y - self.weighed.y) / self.scale.typical
        cloud = cloud.within_reach(sight, self.scale, travel / _REACH_TRAVEL, min(unweighed / _REACH_PERIOD_S, 1.0))
        mean, covariance = cloud.moments()
        distance = math.hypot(mean[0] - sight.x, mean[1] - sight.y)
        if believed and largest_sigma(covariance) < _GOOD_FIX * distance:
            moved = replace(moved, scale=self.scale.having_seen(distance, min(unweighed, 5.0)))
        return moved._judged(bearing, elapsed, cloud, evidence, believed)

    def _remembering(self, bearing: Bearing) -> dict[str, Bearing]:
        has_room = bearing.sensor in self.last_seen or len(self.last_seen) < _MOST_REMEMBERED
        return self.last_seen | {bearing.sensor: bearing} if has_room and not bearing.missed else self.last_seen

    def _sight(self, bearing: Bearing) -> Sight:
        sight, names = self.settings.sight(bearing), list(self._remembering(bearing))
        if bearing.missed or bearing.sensor not in names or not sight.false_fraction:
            return sight
        sight = sight._replace(bit=1 << names.index(bearing.sensor))
        if (last := self.last_seen.get(bearing.sensor)) is None:
            return sight
        elapsed = bearing.time - last.time
        sigma = math.hypot(1.5 * sight.sigma, _ECHO_DRIFT * elapsed)
        echo = math.exp(-((wrap(sight.direction - last.yaw - last.bearing) / sigma) ** 2) / 2) / sigma
        return sight._replace(lasting=_LASTING * math.exp(-elapsed / _LASTING_S), echo=echo / math.sqrt(math.tau))

    def _judged(
        self, bearing: Bearing, elapsed: float, cloud: KernelCloud | SirCloud, evidence: float, believed: bool
    ) -> "Belief":
        variance = self.pose_variance
        if believed and not bearing.missed and (variance or bearing.position_sigma or bearing.yaw_sigma):
            mean = cloud.moments()[0]
            sideways = bearing.yaw_sigma * math.hypot(mean[0] - bearing.x, mean[1] - bearing.y)
            share = max(1 - math.exp(-elapsed / _POSE_ERROR_MEMORY_S), 0.1) if variance else 1.0
            variance += share * (bearing.position_sigma**2 + sideways**2 - variance)
        return replace(self, cloud=cloud, evidence=evidence, believed=believed, pose_variance=variance)


def _random(settings: FilterSettings, look: int) -> np.random.Generator:
    """Numbers for one look alone, so that a rewind repeats them."""
    return np.random.default_rng([settings.seed, 2, look])
