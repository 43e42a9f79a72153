"""Resection: a robot's pose from its recent ranges and bearings to and from known points, with no first guess.

Odometry carries them to the present. The robust fit then runs from starts all round, and the best
result counts only if it is sharp, most measurements agree with it, and no other pose explains them nearly as well.
"""

import math

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import Struct, inner, shaped
from tracking_nodes.localization.events import BEARING, RANGE, SIGHTED_RANGE
from tracking_nodes.localization.filter.configuration import Configuration
from tracking_nodes.localization.models.beacon_range import BEACON, DISTANCE, LISTENER, RANGE_SCALE
from tracking_nodes.localization.models.sighting import ANGLE, DEPTH, TURNED
from tracking_nodes.localization.models.state import X, Y, wrapped
from tracking_nodes.localization.sightings.trail import Trail, to_base
from tracking_nodes.localization.solvers.fit import RIVAL_MARGIN, YAW, Fit, Row, begin, free, rivals, try_start

_MOST_SIGHTS, _HEADINGS, _SEEDS = 24, 6, 4
_OLDEST_S, _OLDEST_WITHOUT_ODOMETRY_S = 60.0, 1.0
_SAME_PLACE, _SAME_TIME_S = 0.25, 2.0
"""Sights of one source from so near, in metres plus radians, repeat each other."""
_SOME_REPEATS, _MANY_REPEATS = 3, 8
_CARRYING_ERROR, _CARRYING_TURN = 0.08, 0.05
"""In metres and in radians, for each metre or radian travelled since."""
_UNSEEN_SPEED, _UNSEEN_TURN_RATE = 0.5, 0.3
_LEAST_AGREEING = 0.75
_FAR_APART = 4.0
"""In standard deviations: a rival that is so far from the best is another pose."""
_FIRST_YAW_SIGMA, _LAST_YAW_SIGMA, _PATIENCE_S = 0.08, 0.25, 20.0
"""The heading's standard deviation that is accepted, in radians: at first, and after waiting so long."""
_LEAST_WAIT_S, _CONFIRMATION_S = 0.8, 3.0
"""How long a pose waits for repeats, and for more than the three measurements that determine it."""
_DETERMINING = 2.9
"""Three measurements, less a margin for the rounding of their weights."""


class Sight(Struct):
    """A range, a bearing or both between a point of the robot, as `reckoned_at` gives it, and a known one."""

    time: float
    source: int
    inward: bool
    """Whether the bearing was taken at the known point, towards the robot."""
    own: Array = shaped(3)
    other: Array = shaped(3)
    height: float
    range: float
    bearing: float
    range_variance: float
    bearing_variance: float
    other_variance: float
    """Of the known point's position, along one axis."""
    travelled: float
    repeats: int
    """The sights that it stands for."""
    begun: Array = shaped(2)
    """The time and `travelled` of the first sight that this one replaced."""
    carried: Array = shaped(5)
    """Room for `own` in the base's present frame, the variance that carrying adds to it, and the sight's weight."""


class Resection(Struct):
    count: int
    waiting_since: float
    sights: Array = shaped(_MOST_SIGHTS, of=Sight)
    rows: Array = shaped(2 * _MOST_SIGHTS, of=Row)
    fit: Fit


@inner
def new_sight(
    resection: Resection, source: int, time: float, travelled: float, distance: float, bearing: float
) -> Sight:
    """The record for the caller to complete: that which this one repeats, else a free one, else the oldest."""
    sights, place, repeats = resection.sights, 0, 0
    if resection.count == 0:
        resection.waiting_since = time
    for i in range(resection.count):
        sight: Sight = sights[i]
        near = time - sight.begun[0] < _SAME_TIME_S and travelled - sight.begun[1] < _SAME_PLACE
        unlike = abs(distance - sight.range) > _SAME_PLACE + 4 * math.sqrt(sight.range_variance)
        unlike |= abs(wrapped(bearing - sight.bearing)) > _SAME_PLACE + 4 * math.sqrt(sight.bearing_variance)
        if sight.source == source and near and not unlike:
            place, repeats = i, sight.repeats
            break
        if sight.time < sights[place].time:
            place = i
    if not repeats and resection.count < _MOST_SIGHTS:
        place, resection.count = resection.count, resection.count + 1
    sight = sights[place]
    if not repeats:
        sight.begun[0], sight.begun[1] = time, travelled
    sight.source, sight.time, sight.travelled, sight.repeats = source, time, travelled, repeats + 1
    sight.range, sight.bearing = distance, bearing
    return sight


@inner
def _needed_repeats(sights: Array) -> int:
    """Where most sights come again and again, one that does not has probably got the wrong name."""
    most = 0
    for sight in sights:
        most = max(most, sight.repeats)
    return 1 + (most >= _SOME_REPEATS) + (most >= _MANY_REPEATS)


@inner
def _carry(resection: Resection, trail: Trail, time: float, has_odometry: bool) -> int:
    """Fill in `carried`. Returns the newest sight, preferring one with both range and bearing; −1 if all are old."""
    sights, newest, rank = resection.sights[: resection.count], -1, -math.inf
    needed = _needed_repeats(sights)
    for i in range(len(sights)):
        sight: Sight = sights[i]
        age, carried = time - sight.time, sight.carried
        carried[0], carried[1], carried[2] = to_base(trail, sight.own[0], sight.own[1], sight.own[2])
        carried[3], carried[4] = trail.travelled - sight.travelled, 0.0
        if not has_odometry:
            carried[3] = age * max(_UNSEEN_SPEED / _CARRYING_ERROR, _UNSEEN_TURN_RATE / _CARRYING_TURN)
        if sight.repeats < needed or not -_SAME_TIME_S < age < (
            _OLDEST_S if has_odometry else _OLDEST_WITHOUT_ODOMETRY_S
        ):
            continue
        for twin in sights:
            apart = abs(twin.travelled - sight.travelled) + abs(twin.other[0] - sight.other[0])
            apart += abs(twin.other[1] - sight.other[1])
            carried[4] += twin.source == sight.source and twin.repeats >= needed and apart < 2 * _SAME_PLACE
        carried[4] = 1 / carried[4]
        own_rank = _OLDEST_S * math.isfinite(sight.range + sight.bearing) - age
        if own_rank > rank:
            newest, rank = i, own_rank
    return newest


@inner
def _fill_rows(resection: Resection, config: Configuration) -> int:
    """One for each range and each bearing that counts. Returns their number."""
    count = 0
    for i in range(2 * resection.count):
        sight: Sight = resection.sights[i // 2]
        is_bearing, carried, has_bearing = i % 2 == 1, sight.carried, math.isfinite(sight.bearing)
        if carried[4] > 0 and (has_bearing if is_bearing else math.isfinite(sight.range)):
            row: Row = resection.rows[count]
            row.model = config.models[BEARING if is_bearing else SIGHTED_RANGE if has_bearing else RANGE]
            row.sigma = math.sqrt(sight.bearing_variance if is_bearing else sight.range_variance)
            row.weight, row.inward, row.facing, values = carried[4], sight.inward, sight.other[2], row.values
            values[DISTANCE], values[ANGLE], values[TURNED] = sight.range, sight.bearing, carried[2] * (not row.inward)
            values[BEACON], values[BEACON + 1], values[BEACON + 2] = sight.other[0], sight.other[1], sight.height
            values[LISTENER], values[LISTENER + 1] = carried[0], carried[1]
            row.place_variance = sight.other_variance + (_CARRYING_ERROR * carried[3]) ** 2
            row.yaw_variance = (not row.inward) * (_CARRYING_TURN * carried[3]) ** 2
            count += 1
    return count


@inner
def _seed(sight: Sight, heading: float, variant: int) -> tuple[float, float]:
    """A position that fits this sight at that heading. The variants try what the sight leaves open."""
    distance = 0.5 * 3.0**variant
    if math.isfinite(sight.range):
        distance = math.sqrt(max(sight.range**2 - sight.height**2, 0.01))
    towards = heading + math.tau * variant / _SEEDS
    if math.isfinite(sight.bearing):
        towards = sight.bearing + (sight.other[2] + math.pi if sight.inward else heading + sight.carried[2])
    cos, sin, forward, left = math.cos(heading), math.sin(heading), sight.carried[0], sight.carried[1]
    x = sight.other[0] - distance * math.cos(towards) - cos * forward + sin * left
    return x, sight.other[1] - distance * math.sin(towards) - sin * forward - cos * left


@inner
def resect(resection: Resection, config: Configuration, trail: Trail, time: float, has_odometry: bool) -> bool:
    """Whether the sights give a pose, which is then the best of `resection.fit`."""
    newest, waited = _carry(resection, trail, time, has_odometry), time - resection.waiting_since
    if newest < 0 or 0 <= waited < _LEAST_WAIT_S:
        return False
    fit, rows, sight = resection.fit, resection.rows[: _fill_rows(resection, config)], resection.sights[newest]
    begin(fit)
    sighted = config.models[SIGHTED_RANGE].first_parameter
    for state in (RANGE_SCALE, sighted, sighted + DEPTH):
        free(fit, state, 0.0, config.prior_variance[1, state])
    weighed, reach = 0.0, 1.0
    for row in rows:
        weighed += row.weight
    least = max(_LEAST_AGREEING * weighed, _DETERMINING + (waited <= _CONFIRMATION_S))
    if weighed < least:
        return False
    for i in range(_HEADINGS * (1 if math.isfinite(sight.range + sight.bearing) else _SEEDS)):
        heading = math.tau * (i % _HEADINGS) / _HEADINGS
        x, y = _seed(sight, heading, i // _HEADINGS)
        for row in rows:
            row.used = True
        try_start(fit, rows, x, y, heading, least)
    best = fit.solutions[fit.best]
    for row in rows:
        reach = max(reach, math.hypot(row.values[BEACON] - best.unknowns[X], row.values[BEACON + 1] - best.unknowns[Y]))
    spread, yaw_sigma = math.sqrt(best.covariance[X, X] + best.covariance[Y, Y]), math.sqrt(best.covariance[YAW, YAW])
    limit = _FIRST_YAW_SIGMA + (_LAST_YAW_SIGMA - _FIRST_YAW_SIGMA) * min(waited / _PATIENCE_S, 1)
    distance, turn = rivals(fit, RIVAL_MARGIN)
    is_sharp = best.cost < math.inf and yaw_sigma < limit and spread < limit * reach * math.sqrt(2)
    return is_sharp and math.hypot(distance / spread, turn / yaw_sigma) < _FAR_APART
