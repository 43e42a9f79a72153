"""Finding the robot: at the start, and whenever the measurements stop fitting.

A candidate pose comes from a fix of the recent ranges, or from outside. The first one starts the filter. A later one
replaces the estimate only if the measurements go on contradicting the filter, so that a burst of wrong ranges passes.
"""

import math

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import Struct, inner, shaped
from tracking_nodes.localization.filter.configuration import Configuration
from tracking_nodes.localization.filter.recent_ranges import FixWorkspace, HeardRange, best_fix
from tracking_nodes.localization.filter.start import Candidate, take_fix
from tracking_nodes.localization.multilateration import LEAST_RANGES, MOST_RANGES
from tracking_nodes.localization.solvers.kalman import Gaussian

FITTING, _LOST = 0.15, 0.35
"""Shares of rejected measurements, below which the filter fits and above which it looks for a candidate."""
_MISFIT_MEMORY = 8.0
_RETRY_S = 0.5
_PATIENCE_S, _NLOS_PATIENCE_S = 2.0, 8.0
"""How long candidates must contradict the filter; longer while blocked paths could explain what is rejected."""
_TOO_SHORT = 0.08
"""The share of ranges rejected as short, above which blocked paths are no explanation."""
_SETTLED_S = 8.0
"""A filter that has not yet fitted for so long gets that much less patience, and its calibration is not kept."""
_LONG_COST, _LEAST_GAIN = 0.35, 1.3
"""The likelihood ratio test, in units of a link that reads short. One that reads long may merely be blocked, and costs
less. A fix must gain more than any one link can give, or a blocked link would always find some fix."""
_CONFIRMATION_S, _CONFIRMING_BEACONS = 3.0, 5
"""The first fix waits so long for so many beacons, or one less if each is heard twice: no outlier can make those."""


class Relocalizer(Struct):
    heard: Array = shaped(MOST_RANGES, of=HeardRange)
    misfit: float
    """The running share of rejected measurements."""
    too_short: float
    noted_at: float
    fitted_at: float
    fitted_for: float
    tried_at: float
    contradicted_since: float
    """Infinite while there is no candidate."""
    candidate: Candidate
    disputes: int
    disputed_at: float
    relocalizations: int


@inner
def note_fit(finder: Relocalizer, time: float, inlier: float, innovation: float) -> None:
    finder.misfit += (1 - inlier - finder.misfit) / _MISFIT_MEMORY
    finder.too_short += ((1 - inlier) * (innovation < 0) - finder.too_short) / _MISFIT_MEMORY
    finder.fitted_for += min(time - finder.noted_at, 1.0) * (finder.misfit < _LOST)
    finder.noted_at = time
    if finder.misfit < FITTING:
        finder.fitted_at, finder.contradicted_since = time, math.inf


@inner
def is_lost(finder: Relocalizer) -> bool:
    return finder.misfit > _LOST


@inner
def hears_ranges(finder: Relocalizer, time: float) -> bool:
    """While it does, only they may overrule the filter; two sensors that disagree would otherwise take turns."""
    newest = -math.inf
    for i in range(MOST_RANGES):
        newest = max(newest, finder.heard[i].time)
    return time - newest < _NLOS_PATIENCE_S


@inner
def cost_of(inlier: float, residual: float) -> float:
    return (1 - inlier) * (_LONG_COST if residual > 0 else 1.0)


@inner
def _support(finder: Relocalizer, ranges: Array) -> tuple[int, bool, float]:
    """Of a fix: its beacons, whether each has two ranges, and how much better than the filter it explains the links."""
    beacons, twice, gain = 0.0, True, 0.0
    for row in ranges:
        same_beacon = same_link = 0.0
        for other in ranges:
            same_beacon += other.kept * (finder.heard[other.source].group == finder.heard[row.source].group)
            same_link += finder.heard[other.source].source == finder.heard[row.source].source
        if row.kept:
            beacons, twice = beacons + 1 / same_beacon, twice and same_beacon > 1
        gain += (finder.heard[row.source].cost - cost_of(row.kept, row.kept_residual)) / same_link
    return round(beacons), twice, gain


@inner
def _is_whole_round(finder: Relocalizer, ranges: Array, mapped: int) -> bool:
    """Whether no further beacon is to be expected: all are heard, a link has repeated, or the ranges came at once.

    While the scale is unknown, five ranges can hide a wrong one, and the sound beacons would then seem blocked.
    """
    repeated, at_once = False, True
    for i in range(len(ranges)):
        kept: HeardRange = finder.heard[ranges[i].source]
        for j in range(i):
            other: HeardRange = finder.heard[ranges[j].source]
            repeated, at_once = repeated or other.source == kept.source, at_once and other.time == kept.time
    return repeated or at_once or len(ranges) >= mapped


@inner
def find_first_fix(finder: Relocalizer, config: Configuration, belief: Gaussian, work: FixWorkspace) -> bool:
    """Whether the recent ranges give a fix to start from."""
    search, mapped = work.search, config.beacons
    search.rejects = True
    if search.time - finder.tried_at < _RETRY_S:
        return False
    if not best_fix(finder.heard[:], config, belief, work):
        finder.tried_at = search.time if work.count >= LEAST_RANGES else finder.tried_at
        return False
    finder.contradicted_since = min(finder.contradicted_since, search.time)
    beacons, twice, _ = _support(finder, work.ranges[: work.count])
    confirmed = beacons >= _CONFIRMING_BEACONS or (twice and beacons >= min(mapped, _CONFIRMING_BEACONS - 1))
    confirmed = confirmed and _is_whole_round(finder, work.ranges[: work.count], mapped)
    take_fix(finder.candidate, work.fit)
    return confirmed or search.time - finder.contradicted_since >= _CONFIRMATION_S


@inner
def find_better_fix(finder: Relocalizer, config: Configuration, belief: Gaussian, work: FixWorkspace) -> bool:
    """Whether the recent ranges give a fix that explains them better than the filter does."""
    search = work.search
    if search.time - finder.tried_at < _RETRY_S:
        return False
    finder.tried_at = search.time
    # Ranges from before the trouble mislead if the robot was carried away, so they serve only if they all fit.
    for rejects in (False, True):
        search.rejects, search.since = rejects, max(search.since, finder.fitted_at + 1e-6) if rejects else search.since
        if best_fix(finder.heard[:], config, belief, work):
            _, _, gain = _support(finder, work.ranges[: work.count])
            if gain >= _LEAST_GAIN or (gain > 2 * _LONG_COST and finder.misfit > 1 - FITTING):
                take_fix(finder.candidate, work.fit)
                return True
    if search.time - finder.disputed_at > _PATIENCE_S:
        finder.contradicted_since = math.inf
    return False


@inner
def is_settled(finder: Relocalizer) -> bool:
    return finder.fitted_for >= _SETTLED_S


@inner
def overrules(finder: Relocalizer, time: float) -> bool:
    """Note that a candidate contradicts the filter. Returns whether candidates have done so for long enough."""
    if finder.contradicted_since == math.inf:
        finder.contradicted_since = time
        finder.disputes += 1
    finder.disputed_at = time
    blocked = finder.too_short < _TOO_SHORT and finder.misfit < 1 - FITTING
    patience = _NLOS_PATIENCE_S if blocked and is_settled(finder) else _PATIENCE_S
    return time - finder.contradicted_since >= patience * min(finder.fitted_for / _SETTLED_S, 1.0)
