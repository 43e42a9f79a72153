"""One look at a running filter's set-up: the competition on its recent keyframes, and a rerun if that is called for."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Finding, Health
from tracking_nodes.localization.beacon_map import BeaconMap
from tracking_nodes.localization.calibration import hypothesis as h
from tracking_nodes.localization.calibration.competition import SOUND, Competition
from tracking_nodes.localization.calibration.correction import Correction
from tracking_nodes.localization.calibration.findings import findings_of
from tracking_nodes.localization.calibration.fitting import Fit, Problem, compiled
from tracking_nodes.localization.calibration.keyframes import Keyframes, start_path
from tracking_nodes.localization.calibration.units import suspected_unit
from tracking_nodes.localization.calibration.verdict import Verdict, verdict_of
from tracking_nodes.localization.estimator import PoseEstimator
from tracking_nodes.localization.events import MEASUREMENT, ODOMETRY, TICK, Estimate, Event, events_of, joined, row
from tracking_nodes.localization.line_of_sight import LineOfSight
from tracking_nodes.localization.models import priors
from tracking_nodes.localization.models.beacon_range import DISTANCE
from tracking_nodes.localization.modes import vouch_for
from tracking_nodes.localization.multilateration import LEAST_RANGES, Locator
from tracking_nodes.localization.settings import FilterSettings

_WINDOW = 150, 1200
"""The keyframes and the mean ranges that a review takes: some 60 m, for up to 50 ms of work."""
_RERUN_EVENTS, _WORK_PER_EVENT_S = 5000, 15e-6
_MOST_FAULTS, _COMPARED, _VOUCHING_SLACK = 2, 2, 1.2
_STILL_BLOCKED_S, _DETOUR_SIGMAS = 0.6, 10.0
_LEAST_COUNT = 8
"""Ranges at the first place. Among fewer, one outlier would pass for a fault."""
_GROWTH = 1.15
"""Between two competitions the evidence grows by this factor. Meanwhile only the incumbent is fitted."""
_LOST_M = 1e3
LOG = None


@dataclass(frozen=True)
class Review:
    correction: Correction
    faults: h.Faults = SOUND
    findings: list[Finding] = field(default_factory=list)
    doubt: Array | None = None
    """To be added to the position's covariance."""
    corrects: bool = False
    keyframes: int = 0
    is_news: bool = False
    """Whether the next should follow soon."""
    work: float = 0.0
    """Its nominal CPU time, in seconds."""
    rerun: PoseEstimator | None = None
    """A filter that has taken the corrected events, and is to replace the running one."""


class Reviewer:
    """`correction` is the one that the filter starts with."""

    def __init__(self, settings: FilterSettings, beacon_map: BeaconMap, config: Array, correction: Correction) -> None:
        self._settings, self._map, self._config = settings, beacon_map, config
        self._keyframes, self._last = (
            Keyframes(settings, _WINDOW),
            Review(correction, corrects=not correction.is_none(beacon_map)),
        )
        self._started_with, self._vouched, self._tolerated = correction, False, priors.ASTRAY_SIGMAS
        self._doubt = np.zeros((2, 2))
        self._events, self._is_whole, self._estimates = Event.zeros(0), True, Estimate.zeros(0)
        self._path, self._seen, self._competed, self._work = np.zeros((0, 3)), (0, 0.0), 0.0, 0.0

    @staticmethod
    def prepare() -> None:
        Keyframes(FilterSettings(), _WINDOW).add(events_of([row(0, ODOMETRY), row(0, MEASUREMENT)]))
        compiled(), Locator()

    def review(self, events: list[Array], estimates: list[Array], sight: LineOfSight | None) -> Review:
        """Of the events since the last one, as they came, and the filter's estimates from them."""
        keyframes, new = self._keyframes, joined([self._events[:0], *events])
        keyframes.add(new)
        self._remember(new, joined([self._estimates, *estimates]))
        if not self._has_news():
            return self._last
        if not self._last.keyframes:
            unit = suspected_unit(self._events, Locator(), LEAST_RANGES + bool(len(self._estimates)))
            self._last = replace(
                self._last, findings=[unit.finding] if unit else [], doubt=np.eye(2) * _LOST_M**2 if unit else None
            )
            if unit:
                return self._last
        path = self._start_path()
        problem = Problem(keyframes.frames, keyframes.ranges, self._config, self._settings, self._map, path, sight)
        if len(problem.heard) <= LEAST_RANGES:
            return self._last
        competition, last = Competition(problem, self._last.faults), self._last
        competition.refit(last.faults)
        if competes := keyframes.closed >= self._competed or not competition.holds(last.faults):
            self._competed = min(_GROWTH * keyframes.closed, keyframes.closed + _WINDOW[0] / 4)
            competition.run(last.faults, _MOST_FAULTS)
        verdict = verdict_of(competition)
        if misfit := verdict.best.fit.last_misfit():
            self._competed, findings = 0.0, last.findings or findings_of(verdict, self._map)
            self._last = replace(
                last, findings=findings, doubt=verdict.doubt + misfit**2 * np.eye(2), keyframes=len(problem.frames)
            )
            return replace(self._last, work=competition.work, is_news=True)
        self._path, self._work = (
            np.column_stack([problem.frames["time"], verdict.best.fit.path[:, :2]]),
            competition.work,
        )
        if not competes and np.trace(self._doubt) > np.trace(verdict.doubt) and not last.faults:
            verdict = replace(verdict, doubt=self._doubt)  # the rivals were not heard this time
        self._doubt = verdict.doubt
        correction, vouched = self._correction(verdict)
        doubt = verdict.doubt if verdict.doubt.any() else None
        findings = findings_of(verdict, self._map) if competes or not last.faults else last.findings
        self._last = Review(
            correction, verdict.best.faults, findings, doubt, not correction.is_none(self._map), len(problem.frames)
        )
        rerun = self._rerun(verdict.best.fit, correction, vouched)
        if LOG:
            LOG(competition, verdict, rerun, self)
        return replace(
            self._last, rerun=rerun, work=self._work, is_news=bool(rerun) or verdict.best.faults != last.faults
        )

    def _remember(self, events: Array, estimates: Array) -> None:
        by_odometry = len(estimates) and (estimates["kind"] == ODOMETRY).all()
        events = joined([self._events, events[events["kind"] != TICK] if by_odometry else events])
        self._events, self._is_whole = events[-_RERUN_EVENTS:], self._is_whole and len(events) <= _RERUN_EVENTS
        since = self._path[-_COMPARED:, 0].min() - 1 if len(self._path) else -math.inf
        self._estimates = estimates[estimates["time"] >= since][-_RERUN_EVENTS:]

    def _has_news(self) -> bool:
        """A new keyframe, or twice the ranges in the open one."""
        keyframes, (closed, count) = self._keyframes, self._seen
        now = keyframes.ranges["count"][keyframes.ranges["keyframe"] == len(keyframes.frames) - 1].sum()
        if keyframes.closed > closed or now > max(2 * count, _LEAST_COUNT):
            self._seen = keyframes.closed, now
        return self._seen != (closed, count)

    def _start_path(self) -> Array:
        """The last fit's positions and then the filter's."""
        estimates = self._estimates
        known = np.column_stack([estimates["time"], estimates["pose"][:, :2]])
        known = np.vstack([self._path, known[known[:, 0] > self._path[:, 0].max(initial=-math.inf)]])
        return start_path(self._keyframes.frames, known, self._map)

    def _correction(self, verdict: Verdict) -> tuple[Correction, bool]:
        """And whether the fit vouches for it."""
        fit, correction, kinds = verdict.best.fit, verdict.for_a_filter(), verdict.best.fit.hypothesis.kinds
        wheels = fit.problem.has_odometry.any()
        slides = self._keyframes.closed >= len(fit.problem.frames)
        if (
            slides
            and verdict.best.faults == self._last.faults
            and not self._differs(self._last.correction, correction, fit)
        ):
            correction = self._last.correction
        slack = _VOUCHING_SLACK if self._vouched else 1.0
        is_sure = np.trace(verdict.doubt) < (slack * self._settings.range_sigma) ** 2
        return correction, bool(wheels and is_sure and not kinds & {h.SCALE, h.OFFSETS} and fit.noise < slack)

    def _rerun(self, fit: Fit, correction: Correction, vouched: bool) -> PoseEstimator | None:
        changed = self._differs(self._started_with, correction, fit) or vouched != self._vouched
        astray = _distance(self._estimates, fit)
        is_sure = fit.noise < priors.CLEAN_NOISE and np.trace(self._doubt) < self._settings.range_sigma**2
        if not changed and (astray < self._tolerated or not is_sure):
            return None
        rerun = PoseEstimator(
            self._settings if self._is_whole else self._settings.updated({"initial_pose": ()}), self._map, Health()
        )
        if vouched:
            vouch_for(rerun.config)
        estimates = rerun.feed(correction.corrected(self._with_hindsight(fit)))
        self._work += _WORK_PER_EVENT_S * len(self._events)
        if not len(estimates) or (not changed and not _distance(estimates, fit) < astray / 2):
            self._tolerated = 2 * min(astray, _LOST_M)
            return None
        self._started_with, self._vouched, self._estimates, self._tolerated = (
            correction,
            vouched,
            estimates,
            priors.ASTRAY_SIGMAS,
        )
        return rerun

    def _with_hindsight(self, fit: Fit) -> Array:
        """The events without the blocked ranges. The last of those are made plain instead, so that the filter knows."""
        events, blocked = self._events.copy(), fit.rejects(self._events)
        plain = blocked & (events["time"] > fit.problem.frames["end"][-1] - _STILL_BLOCKED_S)
        events["values"][plain, DISTANCE] += _DETOUR_SIGMAS * self._settings.range_sigma
        return events[plain | ~blocked]

    def _differs(self, old: Correction, new: Correction, fit: Fit) -> bool:
        """Whether the two give other measurements at the robot's place."""
        if (old.gyro_gain, old.mirrored) != (new.gyro_gain, new.mirrored) or (old.tags != new.tags).any():
            return True
        heard, here = fit.problem.heard, np.append(fit.path[-1, :2], old.tags[:, 2].mean())
        before, now = (
            (1 + each.scale) * np.linalg.norm(each.beacons[heard] - here, axis=1) + each.offsets[heard]
            for each in (old, new)
        )
        return bool(np.abs(now - before).max() > priors.RERUN_SIGMAS * self._settings.range_sigma)


def _distance(estimates: Array, fit: Fit) -> float:
    """Of a filter from the fit's last positions, in the fit's standard deviations."""
    if not len(estimates):
        return math.inf
    times, covariance = fit.problem.frames["time"][-_COMPARED:], fit.belief.covariance[:2, :2] - fit.setup_covariance()
    offsets = np.column_stack([np.interp(times, estimates["time"], each) for each in estimates["pose"].T[:2]])
    offsets -= fit.path[-_COMPARED:, :2]
    return float(np.sqrt(np.abs(offsets @ np.linalg.pinv(covariance) * offsets).sum(1).mean()))
