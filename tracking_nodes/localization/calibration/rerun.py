"""The filter again over its recent events, once a fit knows better than it did."""

import math

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.localization.beacon_map import BeaconMap
from tracking_nodes.localization.calibration import hypothesis as h
from tracking_nodes.localization.calibration.correction import Correction
from tracking_nodes.localization.calibration.fitting import Fit
from tracking_nodes.localization.estimator import PoseEstimator
from tracking_nodes.localization.events import ODOMETRY, TICK, Estimate, Event, joined
from tracking_nodes.localization.models import priors
from tracking_nodes.localization.models.beacon_range import DISTANCE
from tracking_nodes.localization.modes import vouch_for
from tracking_nodes.localization.multilateration import LEAST_RANGES
from tracking_nodes.localization.settings import FilterSettings

_MOST_EVENTS, _WORK_PER_EVENT_S = 5000, 15e-6
_SHOWS_SCALE = 12
"""Keyframes. At one place, three direct paths fit any scale."""
_COMPARED = 2
"""The keyframes at which a filter is compared with a fit."""
_VOUCHING_SLACK, _MOST_NOISE, _FAR_ASTRAY = 1.2, 2.0, 1e3
_FAR_SIGMAS = 4.0
"""A filter that is further astray is mended also by a fit that is itself in some doubt."""
_STILL_BLOCKED_S, _DETOUR_SIGMAS = 0.6, 10.0


class Rerunner:
    """`events` are the recent ones as they came, and `estimates` the filter's. `work` is the last rerun's CPU time."""

    def __init__(self, settings: FilterSettings, beacon_map: BeaconMap, correction: Correction) -> None:
        self._settings, self._map, self._started_with = settings, beacon_map, correction
        self.events, self.estimates, self.work = Event.zeros(0), Estimate.zeros(0), 0.0
        self._is_whole, self._vouched, self._tolerated = True, False, priors.ASTRAY_SIGMAS

    def remember(self, events: Array, estimates: list[Array]) -> None:
        self.estimates = joined([self.estimates[-_MOST_EVENTS // 5 :], *estimates])
        by_odometry = len(self.estimates) and (self.estimates["kind"] == ODOMETRY).all()
        events = joined([self.events, events[events["kind"] != TICK] if by_odometry else events])
        self.events, self._is_whole = events[-_MOST_EVENTS:], self._is_whole and len(events) <= _MOST_EVENTS

    def rerun(self, fit: Fit, doubt: float, correction: Correction, blocked: Array) -> PoseEstimator | None:
        """A filter to replace the running one, if that has had another set-up or has gone astray.

        `doubt` is how far the fit's rivals are from it, in metres, and `blocked` each path's prior.
        """
        self.work, sigma, slack = 0.0, self._settings.range_sigma, _VOUCHING_SLACK if self._vouched else 1.0
        # Radios with a scale or offsets of their own are left the filter's full calibration.
        vouches = fit.problem.has_odometry.any() and not fit.hypothesis.kinds & {h.SCALE, h.OFFSETS}
        direct = np.count_nonzero(fit.blocked_shares()[fit.problem.heard] < 1 / 4)
        shows_scale = direct > LEAST_RANGES or len(fit.problem.frames) >= _SHOWS_SCALE
        vouches = bool(vouches and shows_scale and fit.noise < slack and doubt < slack * sigma)
        changed, astray = (
            fit.tells_apart(self._started_with, correction) or vouches != self._vouched,
            _distance(self.estimates, fit),
        )
        if not changed and (
            astray < self._tolerated or fit.noise > _MOST_NOISE or doubt > sigma * max(astray / _FAR_SIGMAS, 1)
        ):
            return None
        settings = self._settings if self._is_whole else self._settings.updated({"initial_pose": ()})
        rerun, self.work = PoseEstimator(settings, self._map, Health()), _WORK_PER_EVENT_S * len(self.events)
        rerun.config["walled"][0, : len(blocked)] = blocked
        if vouches:
            vouch_for(rerun.config)
        estimates = rerun.feed(correction.corrected(self._with_hindsight(fit)))
        if not len(estimates) or (not changed and not _distance(estimates, fit) < astray / 2):
            self._tolerated = 2 * min(astray, _FAR_ASTRAY)
            return None
        self._started_with, self._vouched, self._tolerated = correction, vouches, priors.ASTRAY_SIGMAS
        self.estimates = estimates
        return rerun

    def _with_hindsight(self, fit: Fit) -> Array:
        """The events without the blocked ranges. The last of those are made plain instead, so that the filter knows."""
        events, blocked = joined([self.events]), fit.rejects(self.events)
        plain = blocked & (events["time"] > fit.problem.frames["end"][-1] - _STILL_BLOCKED_S)
        events["values"][plain, DISTANCE] += _DETOUR_SIGMAS * self._settings.range_sigma
        return events[plain | ~blocked]


def _distance(estimates: Array, fit: Fit) -> float:
    """Of a filter from the fit's last positions, in the fit's standard deviations."""
    if not len(estimates):
        return math.inf
    times, covariance = fit.problem.frames["time"][-_COMPARED:], fit.belief.covariance[:2, :2] - fit.setup_covariance()
    offsets = np.column_stack([np.interp(times, estimates["time"], each) for each in estimates["pose"].T[:2]])
    offsets -= fit.path[-_COMPARED:, :2]
    return float(np.sqrt(np.abs(offsets @ np.linalg.pinv(covariance) * offsets).sum(1).mean()))
