"""One look at a running filter's set-up: the competition on its recent keyframes, and a rerun if that is called for."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Finding
from tracking_nodes.localization.beacon_map import BeaconMap
from tracking_nodes.localization.calibration.competition import SOUND, Competition
from tracking_nodes.localization.calibration.correction import Correction
from tracking_nodes.localization.calibration.findings import findings_of
from tracking_nodes.localization.calibration.fitting import Problem, compiled
from tracking_nodes.localization.calibration.hypothesis import COMMON_OFFSET, SCALE, Faults
from tracking_nodes.localization.calibration.keyframes import Keyframes, start_path
from tracking_nodes.localization.calibration.rerun import Rerunner
from tracking_nodes.localization.calibration.units import suspected_unit
from tracking_nodes.localization.calibration.verdict import Verdict, verdict_of
from tracking_nodes.localization.estimator import PoseEstimator
from tracking_nodes.localization.events import MEASUREMENT, ODOMETRY, Event, events_of, joined, row
from tracking_nodes.localization.line_of_sight import LineOfSight
from tracking_nodes.localization.models import priors
from tracking_nodes.localization.multilateration import LEAST_RANGES, Locator
from tracking_nodes.localization.settings import FilterSettings

_WINDOW = 150, 1200
"""The keyframes and the mean ranges that a review takes: some 60 m, for up to 50 ms of work."""
_MOST_FAULTS = 2
_LEAST_COUNT = 8
"""Ranges at the first place. Among fewer, one outlier would pass for a fault."""
_GROWTH = 1.15
"""Between two competitions the evidence grows by this factor. Meanwhile only the incumbent is fitted."""
_LOST_M, _UNIT_SCALE = 1e3, 0.5


@dataclass(frozen=True)
class Review:
    correction: Correction
    corrects: bool = False
    faults: Faults = SOUND
    findings: list[Finding] = field(default_factory=list)
    doubt: Array | None = None
    """To be added to the position's covariance."""
    blocked: Array | float = 0.0
    """The prior probability that the path to each beacon is blocked."""
    walls_block: float = priors.WALL_BLOCKS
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
        self._keyframes, self._rerunner = Keyframes(settings, _WINDOW), Rerunner(settings, beacon_map, correction)
        self._last, self._misfits = Review(correction, not correction.is_none(beacon_map)), True
        self._path, self._seen, self._competes_at, self._likely_doubt = np.zeros((0, 3)), (0, 0.0), 0.0, 0.0

    @staticmethod
    def prepare() -> None:
        Keyframes(FilterSettings(), _WINDOW).add(events_of([row(0, ODOMETRY), row(0, MEASUREMENT)]))
        compiled(), Locator()

    def review(self, events: list[Array], estimates: list[Array], sight: LineOfSight | None) -> Review:
        """Of the events since the last one, as they came, and the filter's estimates from them."""
        keyframes, new = self._keyframes, joined([Event.zeros(0), *events])
        keyframes.add(new)
        self._rerunner.remember(new, estimates)
        in_doubt = self._last.doubt is not None and np.trace(self._last.doubt) > self._settings.range_sigma**2
        if not (self._has_news() or in_doubt) or (self._misfits and self._finds_unit()):
            return self._last
        problem = Problem(
            keyframes.frames, keyframes.ranges, self._config, self._settings, self._map, self._start_path(), sight
        )
        if len(problem.heard) <= LEAST_RANGES + problem.has_clock:
            return self._last
        last, competition = self._last, Competition(problem, self._last.faults)
        competition.refit(last.faults)
        if competes := in_doubt or keyframes.closed >= self._competes_at or not competition.holds(last.faults):
            self._competes_at = min(_GROWTH * keyframes.closed, keyframes.closed + _WINDOW[0] / 4)
            competition.run(last.faults, _MOST_FAULTS)
        verdict = verdict_of(competition)
        self._misfits = verdict.best.fit.noise > priors.CLEAN_NOISE or abs(verdict.correction.scale) > _UNIT_SCALE
        if not competes and last.doubt is not None and np.trace(last.doubt) > np.trace(verdict.doubt):
            verdict = replace(verdict, doubt=last.doubt, likely_doubt=self._likely_doubt)  # the rivals' still stands
        findings = findings_of(verdict, self._map) if competes or not last.faults else last.findings
        if not (misfit := verdict.best.fit.last_misfit()):
            return self._adopt(verdict, findings, competition.work)
        doubt, self._competes_at = verdict.doubt + misfit**2 * np.eye(2), 0.0
        self._last = replace(last, findings=last.findings or findings, doubt=doubt, keyframes=len(problem.frames))
        return replace(self._last, work=competition.work, is_news=True)

    def _adopt(self, verdict: Verdict, findings: list[Finding], work: float) -> Review:
        last, faults, fit, correction = self._last, verdict.best.faults, verdict.best.fit, verdict.for_a_filter()
        if not fit.problem.has_odometry.any() and fit.hypothesis.kinds <= {SCALE, COMMON_OFFSET}:
            correction = fit.problem.given  # a free path shows these poorly, and the filter has a state for each
        frames, blocked = fit.problem.frames, priors.EXPECTED_BLOCKED * fit.blocked_shares()
        self._path, self._likely_doubt = np.column_stack([frames["time"], fit.path[:, :2]]), verdict.likely_doubt
        if (
            self._keyframes.closed >= len(frames)
            and faults == last.faults
            and not fit.tells_apart(last.correction, correction)
        ):
            correction = last.correction  # a window that only slides on knows no better
        doubt = verdict.doubt if verdict.doubt.any() else None
        self._last = Review(
            correction,
            not correction.is_none(self._map),
            faults,
            findings,
            doubt,
            blocked,
            fit.walls_block(),
            len(frames),
        )
        rerun = self._rerunner.rerun(fit, verdict.likely_doubt, correction, blocked)
        return replace(
            self._last,
            rerun=rerun,
            work=work + self._rerunner.work,
            is_news=bool(rerun) or np.trace(verdict.doubt) > self._settings.range_sigma**2 or faults != last.faults,
        )

    def _has_news(self) -> bool:
        """A new keyframe, or twice the ranges in the open one."""
        keyframes, (closed, count) = self._keyframes, self._seen
        now = keyframes.ranges["count"][keyframes.ranges["keyframe"] == len(keyframes.frames) - 1].sum()
        if keyframes.closed > closed or now > max(2 * count, _LEAST_COUNT):
            self._seen = keyframes.closed, now
        return self._seen != (closed, count)

    def _finds_unit(self) -> bool:
        """Three ranges might fit another unit by chance, so they count only if the filter has no fix."""
        unit = suspected_unit(self._rerunner.events, Locator(), LEAST_RANGES + bool(len(self._rerunner.estimates)))
        if unit:
            self._last = replace(self._last, findings=[unit.finding], doubt=np.eye(2) * _LOST_M**2)
        elif any(each.cause == "range_unit" for each in self._last.findings):
            self._last = replace(self._last, findings=[], doubt=None)
        return bool(unit)

    def _start_path(self) -> Array:
        """The last fit's positions and then the filter's."""
        estimates = self._rerunner.estimates
        known = np.column_stack([estimates["time"], estimates["pose"][:, :2]])
        known = np.vstack([self._path, known[known[:, 0] > self._path[:, 0].max(initial=-math.inf)]])
        return start_path(self._keyframes.frames, known, self._map)
