"""Fuses steps and Wi-Fi fixes into a track."""

import cmath
import math
from collections import deque

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array, wrap
from tracking_nodes.core.health import Health
from tracking_nodes.core.records import Track
from tracking_nodes.phone.area import Area
from tracking_nodes.phone.dead_reckoning import STANDING_S, displacement, reckoned_path
from tracking_nodes.phone.grid import clipped
from tracking_nodes.phone.messages import Step, WifiFix
from tracking_nodes.phone.particle_filter import ParticleFilter
from tracking_nodes.phone.settings import FusionSettings
from tracking_nodes.phone.state_machine import StateMachine
from tracking_nodes.phone.survey import FARTHEST_M

TRACK_PERIOD_S = 0.2
LATEST_FIX_S = 10.0
"""A fix may be this much older than the last step; the steps since then are allowed for."""

_STEP_TIMEOUT_S = 2.5 * STANDING_S
_RANDOM_WALK_VARIANCE_PER_S = 2.0
_CORRELATION_TIME_S, _CORRELATION_LENGTH_M = 10.0, 4.5
_LONGEST_STEP_M = 3.0
_STEP_AHEAD_S = 0.6
_FIXES_TO_CHANGE_FLOOR = 3
_UNKNOWN_SPEED_VARIANCE, _LEAST_SPEED_VARIANCE = 0.7, 0.1


def _usable(fix: WifiFix) -> bool:
    (xx, xy), (yx, yy) = fix.covariance.tolist()
    plain = math.isfinite(fix.time) and abs(fix.x) + abs(fix.y) < FARTHEST_M
    if not (plain and 0 <= xx < FARTHEST_M and 0 <= yy < FARTHEST_M and xy * xy + yx * yx <= 2 * xx * yy):
        return False
    grid = fix.likelihood
    if grid is None:
        return True
    placed = 0 < grid.spacing < FARTHEST_M and abs(grid.origin) < FARTHEST_M and min(grid.values.shape) > 1
    return placed and bool((np.abs(grid.values) < 200).all())


class Fusion:
    """Feeds the chosen estimator, on the floor that the fixes agree on. `smooth` keeps what `smoothed` needs."""

    def __init__(self, settings: FusionSettings, area: Area, health: Health, smooth: bool = False) -> None:
        if smooth and settings.fusion != "particles":
            raise InputError("the state machine has no smoother; drop --smooth, or use fusion:=particles")
        self._settings, self._area, self._health, self._smooth = settings, area, health, smooth
        self._random = np.random.default_rng(settings.seed)
        self._restart()

    def _restart(self) -> None:
        self.floor: int | None = None
        self._estimator: ParticleFilter | StateMachine | None = None
        self._estimate: tuple[complex, Array] | None = None
        self._steps: deque[Step] = deque(maxlen=None if self._smooth else 64)
        self._earlier_floors: list[tuple[float, complex]] = []
        self._time = self._fix_time = self._moved_until = -math.inf
        self._walked, self._votes_elsewhere = 0.0, 0
        self._misalignment = 1 + 0j

    def use_area(self, area: Area) -> None:
        """Go on in a changed map of the same place. The track ends only if its floor has no fingerprint left."""
        self._area = area
        if self._estimator is None or self.floor is None or not len(area.surveyed(self.floor)):
            self._restart()
            return
        position_prior = area.position_prior(self.floor, self._settings.use_plan)
        self._bounds = position_prior.bounds
        self._estimator.use_prior(position_prior)

    def _advance_to(self, time: float) -> None:
        """Move on to a record's time; without steps for a while, the person may have gone anywhere near."""
        if time < self._time - LATEST_FIX_S:
            self._health.count("time jumped back")
            self._restart()
        self._time = max(self._time, time)
        if self._estimator is not None and self._without_steps(time) and time > self._moved_until:
            self._estimator.diffuse(_random_walk_variance(time - self._moved_until))
            self._walked += time - self._moved_until
            self._moved_until, self._estimate = time, None

    def _without_steps(self, time: float) -> bool:
        return not self._steps or time - self._steps[-1].time > _STEP_TIMEOUT_S

    def on_step(self, step: Step) -> None:
        if not (math.isfinite(step.time) and 0 <= step.length <= _LONGEST_STEP_M) or abs(step.heading) > 100:
            self._health.count("impossible steps")
            return
        self._advance_to(step.time)
        if self._steps and step.time <= self._steps[-1].time:
            self._health.count("steps repeated or out of order")
            return
        self._steps.append(step)
        self._walked += step.length
        self._moved_until = max(self._moved_until, step.time)
        if self._estimator is not None:
            self._estimator.on_step(step)
            self._changed()

    def on_fix(self, fix: WifiFix) -> None:
        if not _usable(fix) or fix.floor not in self._area.floors:
            self._health.count("fixes that are not finite or on no floor of the map")
            return
        self._advance_to(fix.time)
        if fix.time <= self._fix_time:
            self._health.count("fixes repeated or out of order")
            return
        # Wi-Fi errs in the same way at the same place, so a scan soon after the last one, and near it, adds little.
        elapsed = fix.time - self._fix_time
        tempering = -math.expm1(-elapsed / _CORRELATION_TIME_S - self._walked / _CORRELATION_LENGTH_M)
        self._fix_time, self._walked = fix.time, 0.0
        self._votes_elsewhere = 0 if fix.floor == self.floor else self._votes_elsewhere + 1
        if self._estimator is None or self._votes_elsewhere >= _FIXES_TO_CHANGE_FLOOR:
            self._estimator = self._enter(fix.floor)
        elif self._votes_elsewhere:
            self._health.count("fixes on another floor")
            return
        moved = sum((displacement(step) for step in self._steps if step.time > fix.time), 0j)
        self._estimator.on_fix(fix, moved * self._misalignment, tempering)
        self._changed()

    def _enter(self, floor: int) -> ParticleFilter | StateMachine:
        if isinstance(self._estimator, ParticleFilter):
            self._earlier_floors += self._estimator.smoothed()
        self.floor, self._votes_elsewhere, self._moved_until = floor, 0, self._time
        position_prior = self._area.position_prior(floor, self._settings.use_plan)
        self._bounds = position_prior.bounds
        if self._settings.fusion == "state_machine":
            return StateMachine(self._settings, position_prior)
        return ParticleFilter(self._settings, position_prior, self._random)

    def _changed(self) -> None:
        self._estimate = None
        if isinstance(self._estimator, ParticleFilter):
            self._misalignment = self._estimator.misalignment()
            if self._smooth:
                self._estimator.keep_generation(self._time)

    def track(self, time: float) -> Track | None:
        """The estimate predicted to `time`; None before the first fix. Asking changes nothing."""
        if self._estimator is None:
            return None
        self._estimate = self._estimate or self._estimator.estimate()
        position, spread = self._estimate
        ahead = max(0.0, time - self._moved_until)
        velocity, speed_variance = self._velocity(time)
        position = complex(clipped(np.array(position + velocity * min(ahead, _STEP_AHEAD_S)), self._bounds))
        covariance = speed_variance * np.eye(4)
        covariance[:2, :2] = spread + (_random_walk_variance(ahead) if self._without_steps(time) else 0.0) * np.eye(2)
        return Track(time, position.real, position.imag, velocity.real, velocity.imag, covariance, "phone")

    @property
    def heading(self) -> float:
        """The way that the person faces; NaN without motion sensors."""
        return wrap(self._steps[-1].heading + cmath.phase(self._misalignment)) if self._steps else math.nan

    def _velocity(self, time: float) -> tuple[complex, float]:
        """The mean over the last two steps, and its variance on each axis."""
        if self._without_steps(time) or len(self._steps) < 3 or math.isnan(self._steps[-1].heading):
            return 0j, _UNKNOWN_SPEED_VARIANCE
        first, second, last = self._steps[-3], self._steps[-2], self._steps[-1]
        if not last.length:
            return 0j, _LEAST_SPEED_VARIANCE
        reckoned = (displacement(second) + displacement(last)) / max(last.time - first.time, 0.5)
        from_heading = abs(reckoned) ** 2 * (1.1 - abs(self._misalignment) ** 2) / 2
        return reckoned * self._misalignment, _LEAST_SPEED_VARIANCE + from_heading

    def smoothed(self, times: Array) -> Array:
        """Positions as x + iy, each from all the data. Before the first fix they follow the steps backwards."""
        assert isinstance(self._estimator, ParticleFilter)
        known, positions = zip(*self._earlier_floors, *self._estimator.smoothed(), strict=True)
        early = reckoned_path(list(self._steps), np.minimum(np.append(times, known[0]), known[0]))
        return clipped(np.interp(times, known, positions) + (early[:-1] - early[-1]) * self._misalignment, self._bounds)


def _random_walk_variance(seconds: float) -> float:
    return _RANDOM_WALK_VARIANCE_PER_S * min(seconds, 3600.0)
