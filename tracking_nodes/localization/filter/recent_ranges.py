"""The newest two ranges of each link, and the fix that they give once odometry has carried them to the present."""

import math

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import Struct, inner, shaped
from tracking_nodes.localization.events import RANGE, Event
from tracking_nodes.localization.filter.configuration import Configuration
from tracking_nodes.localization.models.beacon_range import BEACON, DISTANCE, LISTENER, RANGE_BIAS, RANGE_SCALE
from tracking_nodes.localization.models.state import Z
from tracking_nodes.localization.multilateration import FOUND, GATE, LEAST_RANGES, MOST_RANGES, Fix, FixRange, locate
from tracking_nodes.localization.solvers.kalman import Gaussian

_SCALE_STEP = 0.75
_SCALES = tuple(_SCALE_STEP * steps for steps in (0, 1, -1, 2, -2, 3, -3))
"""Of the ranges, in standard deviations of the prior. With coarser steps one wrong range passes for a wrong scale."""
_OLDEST_S, _OLDEST_WITHOUT_ODOMETRY_S = 30.0, 2.0
_CARRYING_ERROR, _UNSEEN_SPEED = 0.1, 0.5
"""Of an older range: a share of the distance that odometry carries it, or m/s without odometry."""
_WIDEST_ARC = 0.7
"""Of a fix's standard deviation, in radians as seen from its farthest beacon. Beyond, it is a ring and no Gaussian."""


class HeardRange(Struct):
    time: float
    source: int
    group: int
    sigma: float
    cost: float
    """Of the filter's failure to explain it."""
    values: Array = shaped(LISTENER + 3)
    reckoned: Array = shaped(3)


class Search(Struct):
    """For a fix at `time`, from the ranges heard `since`."""

    time: float
    since: float
    here: Array = shaped(3)
    """The sum of odometry's steps at that time."""
    has_odometry: bool
    scale_sigma: float
    rejects: bool
    """Whether ranges may be left out."""


class FixWorkspace(Struct):
    search: Search
    ranges: Array = shaped(MOST_RANGES, of=FixRange)
    fixes: Array = shaped(3, of=Fix)
    count: int
    """The ranges of the last candidate."""


@inner
def remember(heard: Array, event: Event, cost: float, reckoned: Array) -> None:
    place, twin = 0, -1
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
    kept.cost = cost
    for i in range(len(kept.values)):
        kept.values[i] = event.values[i]
    for i in range(3):
        kept.reckoned[i] = reckoned[i]


@inner
def prepare(search: Search, config: Configuration, time: float, here: Array, has_odometry: bool) -> None:
    search.time, search.has_odometry = time, has_odometry
    search.since = time - (_OLDEST_S if has_odometry else _OLDEST_WITHOUT_ODOMETRY_S)
    search.scale_sigma = math.sqrt(config.prior_variance[1, RANGE_SCALE])
    for i in range(3):
        search.here[i] = here[i]


@inner
def _gather(heard: Array, belief: Gaussian, scale: float, search: Search, out: Array) -> int:
    """The ranges of the search, calibrated and carried to the present."""
    here, unsearched = search.here, _SCALE_STEP / 2 * search.scale_sigma
    cos, sin, count = math.cos(here[2]), math.sin(here[2]), 0
    for i in range(MOST_RANGES):
        kept: HeardRange = heard[i]
        if kept.time < search.since:
            continue
        row: FixRange = out[count]
        values, dx, dy = kept.values, kept.reckoned[0] - here[0], kept.reckoned[1] - here[1]
        turn_cos, turn_sin = math.cos(kept.reckoned[2] - here[2]), math.sin(kept.reckoned[2] - here[2])
        row.x, row.y, row.source = values[BEACON], values[BEACON + 1], i
        row.height = values[BEACON + 2] - values[LISTENER + 2] - belief.mean[Z]
        row.forward = cos * dx + sin * dy + turn_cos * values[LISTENER] - turn_sin * values[LISTENER + 1]
        row.left = cos * dy - sin * dx + turn_sin * values[LISTENER] + turn_cos * values[LISTENER + 1]
        row.range = (values[DISTANCE] - belief.mean[RANGE_BIAS]) / (1 + scale)
        carried = (
            _CARRYING_ERROR * math.hypot(dx, dy) if search.has_odometry else _UNSEEN_SPEED * (search.time - kept.time)
        )
        p = belief.covariance
        # A fix absorbs about half of an error that all ranges share.
        shared = p[RANGE_BIAS, RANGE_BIAS] + min(p[RANGE_SCALE, RANGE_SCALE], unsearched**2) * row.range**2
        shared += p[Z, Z] * min((row.height**2 + p[Z, Z]) / (row.range**2 + 1e-9), 1.0)
        row.variance = kept.sigma**2 + carried**2 + shared / 4
        count += 1
    return count


@inner
def best_fix(heard: Array, belief: Gaussian, work: FixWorkspace) -> bool:
    """Put the likeliest fix into `work`, over some scales of the ranges, which may be far off."""
    best, least_cost, fix, search = 0.0, math.inf, work.fixes[0], work.search
    for trial in range(len(_SCALES) + 1):
        stretch = _SCALES[trial] if trial < len(_SCALES) else best  # the last trial restores the best
        scale = belief.mean[RANGE_SCALE] + stretch * search.scale_sigma
        work.count = _gather(heard, belief, scale, search, work.ranges)
        ranges = work.ranges[: work.count]
        if locate(ranges, LEAST_RANGES if search.rejects else work.count, work.fixes[:]) == FOUND:
            cost, farthest = fix.chi_square + stretch * stretch, 0.0
            for row in ranges:
                cost, farthest = cost + GATE * (1 - row.used), max(farthest, row.used * row.range)
            if cost < least_cost and fix.covariance[0] + fix.covariance[3] < (_WIDEST_ARC * farthest) ** 2:
                best, least_cost = stretch, cost
    return least_cost < math.inf


@inner
def recall(heard: Array, row: FixRange, out: Event) -> None:
    """A range of the fix as a measurement of the present, from where its listener was."""
    kept: HeardRange = heard[row.source]
    out.model, out.source, out.group, out.sigma = RANGE, kept.source, kept.group, kept.sigma
    for i in range(len(kept.values)):
        out.values[i] = kept.values[i]
    out.values[LISTENER], out.values[LISTENER + 1] = row.forward, row.left
