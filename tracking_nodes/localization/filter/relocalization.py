"""Finding the robot: at the start, and whenever the measurements stop fitting.

A candidate pose comes from a fix of the recent ranges, or from outside. The first one starts the filter. A later one
replaces the estimate only if the measurements go on contradicting the filter, so that a burst of wrong ranges passes.
"""

import math

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import Struct, inner, shaped
from tracking_nodes.localization.events import RANGE, Event
from tracking_nodes.localization.filter.configuration import Configuration
from tracking_nodes.localization.filter.ekf import Gaussian
from tracking_nodes.localization.models.beacon_range import BEACON, DISTANCE, LISTENER, RANGE_BIAS, RANGE_SCALE
from tracking_nodes.localization.models.state import COS, MOVING, SIN, UNKNOWN_HEADING_VARIANCE, X, Y, Z
from tracking_nodes.localization.multilateration import FOUND, MOST_RANGES, Fix, FixRange, locate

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
_CONFIRMATION_S = 3.0
"""How long the first fix waits for ranges enough that one outlier cannot have made it."""
_OLDEST_S, _OLDEST_WITHOUT_ODOMETRY_S = 30.0, 2.0
_CARRYING_ERROR, _UNSEEN_SPEED = 0.1, 0.5
"""Of an older range: a share of the distance that odometry carries it, or m/s without odometry."""
_WIDEST_ARC = 0.7
"""Of a fix's standard deviation, in radians as seen from its farthest beacon. Beyond, it is a ring and no Gaussian."""
_FIX_INFLATION = 16.0
"""Of a fix's covariance. It only says where to linearize; its ranges then update the filter."""
_USABLE_HEADING_VARIANCE = 2.0


class HeardRange(Struct):
    time: float
    source: int
    group: int
    sigma: float
    cost: float
    """Of the filter's failure to explain it."""
    values: Array = shaped(LISTENER + 3)
    reckoned: Array = shaped(3)


class Candidate(Struct):
    """The position is that of the point (forward, left) of the robot."""

    pose: Array = shaped(3)
    covariance: Array = shaped(3, 3)
    forward: float
    left: float


class Relocalizer(Struct):
    heard: Array = shaped(MOST_RANGES, of=HeardRange)
    """The newest two ranges of each link."""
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


class FixWorkspace(Struct):
    ranges: Array = shaped(MOST_RANGES, of=FixRange)
    fixes: Array = shaped(3, of=Fix)
    count: int
    """The ranges of the last candidate."""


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
def _cost(inlier: float, residual: float) -> float:
    return (1 - inlier) * (_LONG_COST if residual > 0 else 1.0)


@inner
def remember(finder: Relocalizer, event: Event, inlier: float, innovation: float, reckoned: Array) -> None:
    heard, place, twin = finder.heard, 0, -1
    for i in range(MOST_RANGES):
        if heard[i].source == event.source:
            if twin >= 0:
                place = i if heard[i].time < heard[twin].time else twin
                break
            twin = i
        if heard[i].time < heard[place].time:
            place = i
    kept: HeardRange = heard[place]
    kept.time, kept.source, kept.group, kept.sigma = event.time, event.source, event.group, event.sigma
    kept.cost = _cost(inlier, innovation)
    for i in range(len(kept.values)):
        kept.values[i] = event.values[i]
    for i in range(3):
        kept.reckoned[i] = reckoned[i]


@inner
def take_candidate(candidate: Candidate, event: Event) -> None:
    place, candidate.forward, candidate.left = 3, 0.0, 0.0
    for i in range(3):
        candidate.pose[i] = event.values[i]
        for j in range(i, 3):
            candidate.covariance[i, j] = candidate.covariance[j, i] = event.values[place]
            place += 1


@inner
def _gather(
    finder: Relocalizer,
    belief: Gaussian,
    scale: float,
    here: Array,
    time: float,
    since: float,
    moving: bool,
    out: Array,
) -> int:
    """The ranges heard `since`, calibrated and carried to the present; by odometry, unless `moving` unseen."""
    cos, sin, count = math.cos(here[2]), math.sin(here[2]), 0
    for i in range(MOST_RANGES):
        kept: HeardRange = finder.heard[i]
        if kept.time < since:
            continue
        row: FixRange = out[count]
        values, dx, dy = kept.values, kept.reckoned[0] - here[0], kept.reckoned[1] - here[1]
        turn_cos, turn_sin = math.cos(kept.reckoned[2] - here[2]), math.sin(kept.reckoned[2] - here[2])
        row.x, row.y, row.source = values[BEACON], values[BEACON + 1], i
        row.height = values[BEACON + 2] - values[LISTENER + 2] - belief.mean[Z]
        row.forward = cos * dx + sin * dy + turn_cos * values[LISTENER] - turn_sin * values[LISTENER + 1]
        row.left = cos * dy - sin * dx + turn_sin * values[LISTENER] + turn_cos * values[LISTENER + 1]
        row.range = (values[DISTANCE] - belief.mean[RANGE_BIAS]) / (1 + scale)
        carried = _UNSEEN_SPEED * (time - kept.time) if moving else _CARRYING_ERROR * math.hypot(dx, dy)
        p = belief.covariance
        # A fix absorbs about half of an error that all ranges share.
        shared = p[RANGE_BIAS, RANGE_BIAS] + p[RANGE_SCALE, RANGE_SCALE] * row.range**2
        shared += p[Z, Z] * min((row.height**2 + p[Z, Z]) / (row.range**2 + 1e-9), 1.0)
        row.variance = kept.sigma**2 + carried**2 + shared / 4
        count += 1
    return count


@inner
def _support(finder: Relocalizer, ranges: Array) -> tuple[float, bool, float]:
    """Of a fix: its beacons, whether each has two ranges, and how much better than the filter it explains the links."""
    beacons, twice, gain = 0.0, True, 0.0
    for row in ranges:
        same_beacon = same_link = 0.0
        for other in ranges:
            same_beacon += other.used * (other.x == row.x and other.y == row.y)
            same_link += finder.heard[other.source].source == finder.heard[row.source].source
        if row.used:
            beacons, twice = beacons + 1 / same_beacon, twice and same_beacon > 1
        gain += (finder.heard[row.source].cost - _cost(row.used, row.residual)) / same_link
    return beacons, twice, gain


@inner
def find_candidate(
    finder: Relocalizer,
    config: Configuration,
    belief: Gaussian,
    here: Array,
    time: float,
    started: bool,
    has_odometry: bool,
    work: FixWorkspace,
) -> bool:
    """Whether the recent ranges give a fix to start from, or one that fits them better than the filter does."""
    if time - finder.tried_at < _RETRY_S:
        return False
    oldest, fix = time - (_OLDEST_S if has_odometry else _OLDEST_WITHOUT_ODOMETRY_S), work.fixes[0]
    # The ranges' scale may be far off, and those from before the trouble mislead if the robot was carried away.
    for stretch, all_ages in ((0.0, True), (0.0, False), (1.5, False), (-1.5, False), (0.0, False)):
        scale = belief.mean[RANGE_SCALE] + stretch * math.sqrt(config.prior_variance[1, RANGE_SCALE])
        since = oldest if all_ages else max(oldest, finder.fitted_at + 1e-6)
        count = _gather(finder, belief, scale, here, time, since, not has_odometry, work.ranges)
        ranges = work.ranges[:count]
        if count < 3:
            return False
        finder.tried_at = time
        if locate(ranges, count if all_ages else 3, work.fixes[:]) != FOUND:
            continue
        farthest = 0.0
        for row in ranges:
            farthest = max(farthest, row.used * row.range)
        if fix.covariance[0] + fix.covariance[3] > (_WIDEST_ARC * farthest) ** 2:
            continue
        beacons, twice, gain = _support(finder, ranges)
        if started:
            accepted = gain >= _LEAST_GAIN or (gain > 2 * _LONG_COST and finder.misfit > 1 - FITTING)
        else:
            finder.contradicted_since, finder.tried_at = min(finder.contradicted_since, time), -math.inf
            confirmed = beacons > 4.5 or (twice and beacons > min(config.beacons, 4) - 0.5)
            accepted = confirmed or time - finder.contradicted_since >= _CONFIRMATION_S
            if not accepted:
                break  # a less likely scale could pass only by keeping an outlier
        if accepted:
            candidate, place, work.count = finder.candidate, 0, count
            candidate.pose[0], candidate.pose[1], candidate.pose[2] = fix.x, fix.y, fix.yaw
            candidate.forward, candidate.left = fix.forward, fix.left
            for i in range(3):
                for j in range(i, 3):
                    candidate.covariance[i, j] = candidate.covariance[j, i] = _FIX_INFLATION * fix.covariance[place]
                    place += 1
            return True
    if started and time - finder.disputed_at > _PATIENCE_S:
        finder.contradicted_since = math.inf
    return False


@inner
def recall(finder: Relocalizer, row: FixRange, out: Event) -> None:
    """A range of the fix as a measurement of the present, from where its listener was."""
    kept: HeardRange = finder.heard[row.source]
    out.model, out.source, out.group, out.sigma = RANGE, kept.source, kept.group, kept.sigma
    for i in range(len(kept.values)):
        out.values[i] = kept.values[i]
    out.values[LISTENER], out.values[LISTENER + 1] = row.forward, row.left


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


@inner
def reset_to_prior(belief: Gaussian, config: Configuration, has_odometry: bool, keep_calibration: bool) -> None:
    """A lost filter may have bent its calibration, so even where that is kept it is doubted anew."""
    for i in range(config.modelled):
        for j in range(config.modelled):
            belief.covariance[i, j] = 0.0
        belief.covariance[i, i] = config.prior_variance[int(has_odometry), i]
        if i < MOVING or not keep_calibration:
            belief.mean[i] = 0.0


@inner
def place_at(belief: Gaussian, candidate: Candidate) -> None:
    """Give a belief that is at its prior the candidate's pose."""
    mean, p, given = belief.mean, belief.covariance, candidate.covariance
    cos, sin, variance = math.cos(candidate.pose[2]), math.sin(candidate.pose[2]), given[2, 2]
    if variance < _USABLE_HEADING_VARIANCE:
        # The moments of the cosine and the sine of a Gaussian angle.
        length = math.exp(-variance / 2)
        radial, variance = (1 - length**2) ** 2 / 2, (1 - length**4) / 2
        mean[COS], mean[SIN] = length * cos, length * sin
        p[COS, COS], p[SIN, SIN] = variance * sin**2 + radial * cos**2, variance * cos**2 + radial * sin**2
        p[COS, SIN] = p[SIN, COS] = (radial - variance) * cos * sin
    else:
        p[COS, COS] = p[SIN, SIN] = UNKNOWN_HEADING_VARIANCE
    # The base is at the candidate's point less R(ψ) (forward, left), which is linear in the heading.
    slopes = ((-candidate.forward, candidate.left), (-candidate.left, -candidate.forward))
    for i in (X, Y):
        mean[i] = candidate.pose[i] + slopes[i][0] * mean[COS] + slopes[i][1] * mean[SIN]
        for j in (COS, SIN):
            p[i, j] = p[j, i] = slopes[i][0] * p[COS, j] + slopes[i][1] * p[SIN, j]
    for i in (X, Y):
        for j in (X, Y):
            p[i, j] = given[i, j] + slopes[j][0] * p[i, COS] + slopes[j][1] * p[i, SIN]
