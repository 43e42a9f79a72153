"""From bearings to a track: out-of-sequence measurements, track initiation, and a restart after divergence."""

import bisect
import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from tracking_nodes.bearings.belief import Belief, FilterSettings
from tracking_nodes.bearings.measurement import systematic_resample
from tracking_nodes.bearings.range_prior import RangePrior
from tracking_nodes.core.geometry import largest_sigma
from tracking_nodes.core.health import Health
from tracking_nodes.core.latest import is_finite
from tracking_nodes.core.records import Bearing, Track
from tracking_nodes.core.settings import setting

_HISTORY = 128
_MOST_REWOUND = 64
_LATE_IN_A_ROW = 8
_REJECTED_IN_A_ROW, _LONGEST_STREAK = 4, 32
_LEAST_LOST_S = 1.5
_RESTART_MARGIN = 6.0
"""The log likelihood ratio, over the recent bearings, by which a restarted filter must beat the running one."""
_RANGE_PRIOR_RATIO = 1.5
_FARTHEST_M, _LATEST_S = 1e8, 1e11
_WIDEST_RAD = 0.6
_UNOBSERVABLE_SHARE = 0.3
_UNOBSERVABLE_S = 15.0


@dataclass(frozen=True)
class TrackerSettings(FilterSettings):
    bearing_window: float = setting(2.0, "s", "later bearings, or any behind 64 newer ones, are dropped", low=0)


@dataclass
class _Update:
    bearing: Bearing
    before: Belief | None = None
    rewindable: bool = True
    log_likelihood: float = 0.0
    accepted: bool = True


def _order(bearing: Bearing) -> tuple[float, str, float]:
    return bearing.time, bearing.sensor, math.inf if bearing.missed else bearing.bearing


def fault_of(bearing: Bearing) -> str:
    """Why a bearing cannot be used; empty if it can."""
    sigmas = bearing.sigma, bearing.position_sigma, bearing.yaw_sigma
    numbers = bearing.time, bearing.x, bearing.y, bearing.yaw, 0.0 if bearing.missed else bearing.bearing, *sigmas
    if not all(map(math.isfinite, numbers)):
        return "bearings not finite"
    if min(sigmas) < 0 or max(map(abs, numbers[1:])) > _FARTHEST_M or abs(bearing.time) > _LATEST_S:
        return "bearings out of range"
    return "bearings too uncertain" if math.hypot(bearing.sigma, bearing.yaw_sigma) > _WIDEST_RAD else ""


class Tracker:
    """Without a prior in its settings, its estimate rests on bearings alone."""

    def __init__(self, settings: TrackerSettings, health: Health) -> None:
        self.settings, self._health = settings, health
        self._late: list[Bearing] = []
        self.reset()

    def reset(self) -> None:
        self._belief: Belief | None = None
        self._history: list[_Update] = []
        self._streaks: dict[str, list[Bearing]] = defaultdict(list)
        self._initial_range_prior: RangePrior | None = None
        self._range_checked = -math.inf
        self._unobservable_seconds = 0.0

    @property
    def time(self) -> float | None:
        """Of the newest bearing used, or of the prior."""
        return self._belief.time if self._belief else None

    @property
    def log_likelihood(self) -> float:
        """Of the newest bearing used, given those before it."""
        return self._belief.log_likelihood if self._belief else 0.0

    def biases(self) -> dict[str, tuple[float, float]]:
        """What each sensor adds to its bearings, and that figure's standard deviation, in radians."""
        return self._belief.biases() if self._belief else {}

    def begin(self, time: float) -> None:
        """Take up the prior, if there is one and there is no belief yet."""
        stated = self.settings.target_prior_time
        if self._belief is None and (prior := self.settings.prior(time if stated < 0 else stated)):
            self._belief = Belief.from_prior(self.settings, prior)

    def track(self, time: float | None = None) -> Track | None:
        """The estimate after the newest bearing, or predicted to a later `time`; None before the first."""
        if self._belief is None:
            return None
        track = self._belief.track(self._belief.time if time is None else max(time, self._belief.time))
        if is_finite(track):
            return track
        self._health.count("track restarted after an overflow")
        self.reset()
        return None

    def add(self, bearing: Bearing) -> bool:
        """Take a bearing, in any order within the window. Returns whether it went into the filter."""
        if fault := fault_of(bearing):
            self._health.count(fault)
            return False
        self.begin(bearing.time)
        history = self._history
        if bearing.missed and not (self.settings.misses_inform and self._belief):
            return False
        place = bisect.bisect_left(history, _order(bearing), key=lambda update: _order(update.bearing))
        if place < len(history):
            if not history[place].rewindable or history[-1].bearing.time - bearing.time > self.settings.bearing_window:
                return self._too_late(bearing)
            if _order(history[place].bearing) == _order(bearing):
                self._health.count("bearings repeated")
                return False
            if history[-1].bearing.time > bearing.time:
                self._health.count("bearings late, and rewound for")
            self._belief = history[place].before
        self._late.clear()
        self._health.clear(f"late {bearing.sensor}")
        history.insert(place, update := _Update(bearing))
        if self._belief is None:
            self._initial_range_prior = self._range_prior_of(history)
        self._belief = self._run(self._belief, history[place:], self._initial_range_prior)
        self._revise_range_prior()
        self._check_divergence(update)
        self._prune_history()
        self._check_observability(update)
        return True

    def _range_prior_of(self, updates: list[_Update]) -> RangePrior:
        if self.settings.typical_range:
            return RangePrior(self.settings.typical_range)
        return RangePrior.of_sensors([update.bearing for update in updates])

    def _run(self, belief: Belief | None, updates: list[_Update], range_prior: RangePrior | None) -> Belief | None:
        """The belief after the updates, each of which records its result. With none before, they start one."""
        for update in updates:
            update.before = belief if update.rewindable else None
            if belief is not None:
                belief = belief.updated(update.bearing)
            elif not update.bearing.missed:
                belief = Belief.from_bearing(
                    self.settings, update.bearing, range_prior or self._range_prior_of(updates)
                )
            if belief is not None:
                update.log_likelihood, update.accepted = belief.log_likelihood, belief.accepted
        return belief

    def _revise_range_prior(self) -> None:
        """While all bearings are still at hand, start again whenever the sensors show the scene to be another size."""
        count = len(self._history)
        if self._initial_range_prior and (count <= 16 or count % 16 == 0):
            range_prior = self._range_prior_of(self._history)
            if (
                not 1 / _RANGE_PRIOR_RATIO
                < range_prior.typical / self._initial_range_prior.typical
                < _RANGE_PRIOR_RATIO
            ):
                self._initial_range_prior, self._belief = range_prior, self._run(None, self._history, range_prior)

    def _too_late(self, bearing: Bearing) -> bool:
        """Many in a row mean that time has jumped back."""
        self._late.append(bearing)
        if len(self._late) < _LATE_IN_A_ROW:
            self._health.count("bearings too late")
            message = f"bearings of {bearing.sensor} come too late; synchronize the clocks, or raise bearing_window"
            self._health.warn(f"late {bearing.sensor}", message)
            return False
        self._health.count("time jumped back")
        self._late.clear()
        self.reset()
        return self.add(bearing)

    def _check_divergence(self, update: _Update) -> None:
        """A sensor that is rejected again and again is either faulty, or right about a target that has been lost."""
        sensor = update.bearing.sensor
        if update.bearing.missed:
            return
        if update.accepted:
            self._streaks.pop(sensor, None)
            self._health.clear(f"rejected {sensor}")
            return
        self._health.count(f"bearings rejected from {sensor}")
        streak = self._streaks[sensor]
        streak.append(update.bearing)
        if len(streak) % _REJECTED_IN_A_ROW == 0 and streak[-1].time - streak[0].time >= _LEAST_LOST_S:
            since = streak[0].time
            if len(streak) >= _LONGEST_STREAK:
                streak.clear()
            if self.settings.bearing_filter != "kernel" or not self._restart(since):
                message = f"the bearings of {sensor} disagree with the track; check its pose, its clock and its units"
                self._health.warn(f"rejected {sensor}", message)

    def _check_observability(self, update: _Update) -> None:
        bearing, elapsed = update.bearing, update.bearing.time - self._range_checked
        if elapsed < 1 or bearing.missed or (track := self.track()) is None:
            return
        self._range_checked = bearing.time
        if largest_sigma(track.covariance) < _UNOBSERVABLE_SHARE * math.hypot(track.x - bearing.x, track.y - bearing.y):
            self._unobservable_seconds = 0.0
            self._health.clear("unobservable")
            return
        self._unobservable_seconds += min(elapsed, _UNOBSERVABLE_S / 5)
        if self._unobservable_seconds > _UNOBSERVABLE_S:
            message = (
                "the target's range is unobservable; add a sensor off the line of sight, or let this one manoeuvre"
            )
            self._health.warn("unobservable", message)

    def _restart(self, since: float) -> bool:
        """Reinitialize from the bearings since then, if a likelihood ratio test favours that."""
        recent = [update for update in self._history if update.bearing.time >= since]
        trial = [_Update(update.bearing, rewindable=update.rewindable) for update in recent]
        range_prior = (self._belief and self._belief.range_prior) or self._range_prior_of(self._history)
        belief = self._run(None, trial, range_prior)
        if (
            sum(update.log_likelihood for update in trial)
            < sum(update.log_likelihood for update in recent) + _RESTART_MARGIN
        ):
            return False
        self._health.count("track restarted")
        self.reset()
        self._belief, self._history = belief, trial
        return True

    def _prune_history(self) -> None:
        oldest = self._history[-1].bearing.time - self.settings.bearing_window
        for age, update in enumerate(reversed(self._history)):
            if not update.rewindable:
                break
            if age >= _MOST_REWOUND or update.bearing.time < oldest:
                update.before, update.rewindable = None, False
        if len(self._history) > _HISTORY:
            del self._history[0]
            self._initial_range_prior = None


def compile_filter(settings: TrackerSettings) -> None:
    """Run every compiled step once, so that no bearing has to wait for the compiler."""
    warm_up = Tracker(settings.updated({"target_prior_time": -1}), Health())
    for time, missed in ((1.0, False), (2.0, False), (3.0, True)):
        warm_up.add(Bearing(time, "", 0.0, 0.0, 0.0, 0.0, missed=missed))
    systematic_resample(np.ones(1), 0.0)
