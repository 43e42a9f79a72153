"""The newest two ranges of each link, and the fix that they give once odometry has carried them to the present."""

import math

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import Struct, inner, shaped
from tracking_nodes.localization.events import RANGE, Event
from tracking_nodes.localization.filter.configuration import Configuration
from tracking_nodes.localization.models.beacon_range import DISTANCE, LISTENER, RANGE_BIAS, RANGE_SCALE
from tracking_nodes.localization.models.state import X, Y, Z
from tracking_nodes.localization.multilateration import FOUND, LEAST_RANGES, MOST_RANGES, locate
from tracking_nodes.localization.solvers.fit import Fit, Row, begin, free
from tracking_nodes.localization.solvers.kalman import Gaussian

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
    rejects: bool
    """Whether ranges may be left out."""


class FixWorkspace(Struct):
    search: Search
    ranges: Array = shaped(MOST_RANGES, of=Row)
    fit: Fit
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
def prepare(search: Search, time: float, here: Array, has_odometry: bool) -> None:
    search.time, search.has_odometry = time, has_odometry
    search.since = time - (_OLDEST_S if has_odometry else _OLDEST_WITHOUT_ODOMETRY_S)
    for i in range(3):
        search.here[i] = here[i]


@inner
def _gather(heard: Array, config: Configuration, search: Search, out: Array) -> int:
    """The ranges of the search, each from where its listener was in the base's present frame."""
    here, count = search.here, 0
    cos, sin = math.cos(here[2]), math.sin(here[2])
    for i in range(MOST_RANGES):
        kept: HeardRange = heard[i]
        if kept.time < search.since:
            continue
        row: Row = out[count]
        values, dx, dy = kept.values, kept.reckoned[0] - here[0], kept.reckoned[1] - here[1]
        turn_cos, turn_sin = math.cos(kept.reckoned[2] - here[2]), math.sin(kept.reckoned[2] - here[2])
        row.model, row.source, row.sigma, row.weight = config.models[RANGE], i, kept.sigma, 1.0
        for k in range(len(values)):
            row.values[k] = values[k]
        row.values[LISTENER] = cos * dx + sin * dy + turn_cos * values[LISTENER] - turn_sin * values[LISTENER + 1]
        row.values[LISTENER + 1] = cos * dy - sin * dx + turn_sin * values[LISTENER] + turn_cos * values[LISTENER + 1]
        carried = (
            _CARRYING_ERROR * math.hypot(dx, dy) if search.has_odometry else _UNSEEN_SPEED * (search.time - kept.time)
        )
        row.place_variance = carried * carried
        count += 1
    return count


@inner
def best_fix(heard: Array, config: Configuration, belief: Gaussian, work: FixWorkspace) -> bool:
    """Whether the ranges give a fix, which is then in `work`. It finds their scale and bias too, and the height."""
    fit, farthest = work.fit, 0.0
    work.count = _gather(heard, config, work.search, work.ranges)
    begin(fit)
    free(fit, RANGE_SCALE, belief.mean[RANGE_SCALE], config.prior_variance[1, RANGE_SCALE])
    free(fit, RANGE_BIAS, belief.mean[RANGE_BIAS], belief.covariance[RANGE_BIAS, RANGE_BIAS])
    free(fit, Z, belief.mean[Z], belief.covariance[Z, Z])
    if locate(fit, work.ranges[: work.count], LEAST_RANGES if work.search.rejects else work.count) != FOUND:
        return False
    for i in range(work.count):
        farthest = max(farthest, work.ranges[i].kept * work.ranges[i].values[DISTANCE])
    spread = fit.solutions[fit.best].covariance
    return math.sqrt(spread[X, X] + spread[Y, Y]) < _WIDEST_ARC * farthest


@inner
def recall(heard: Array, row: Row, out: Event) -> None:
    """A range of the fix as a measurement of the present."""
    kept: HeardRange = heard[row.source]
    out.model, out.source, out.group, out.sigma = RANGE, kept.source, kept.group, kept.sigma
    for i in range(len(row.values)):
        out.values[i] = row.values[i]
