"""Resection: a robot's pose from its recent ranges and bearings to and from known points, with no first guess.

Odometry carries them to the present. Gauss–Newton with a Cauchy loss then runs from starts all round, and the best
result counts only if it is sharp, most measurements agree with it, and no other pose explains them nearly as well.
"""

import math

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import Struct, inner, shaped
from tracking_nodes.localization.filter.odometry import wrapped
from tracking_nodes.localization.models.sighting import DEPTH_SIGMA, foreshortening
from tracking_nodes.localization.multilateration import symmetric_inverse, symmetric_product
from tracking_nodes.localization.sightings.trail import Trail, to_base

_MOST_SIGHTS, _HEADINGS, _SEEDS, _ITERATIONS = 24, 6, 4, 12
_OLDEST_S, _OLDEST_WITHOUT_ODOMETRY_S = 60.0, 1.0
_SAME_PLACE, _SAME_TIME_S = 0.25, 2.0
"""Sights of one source from so near, in metres plus radians, repeat each other."""
_SOME_REPEATS, _MANY_REPEATS = 3, 8
_CARRYING_ERROR, _CARRYING_TURN = 0.08, 0.05
"""In metres and in radians, for each metre or radian travelled since."""
_UNSEEN_SPEED, _UNSEEN_TURN_RATE = 0.5, 0.3
_RANGE_ERROR = 0.03
"""A share of the range, for a scale that is not yet calibrated."""
_CAUCHY_SQUARE, _GATE = 6.0, 3.0**2
_LEAST_AGREEING, _RIVAL_MARGIN = 0.75, 5.0
_FIRST_YAW_SIGMA, _LAST_YAW_SIGMA, _PATIENCE_S = 0.08, 0.25, 20.0
"""The heading's standard deviation that is accepted, in radians: at first, and after waiting so long."""
_LEAST_WAIT_S, _CONFIRMATION_S = 0.8, 3.0
"""How long a pose waits for repeats, and for more than the three measurements that determine it."""
_DETERMINING = 2.9
"""Three measurements, less a margin for the rounding of their weights."""
_LONGEST_TURN = 0.6
"""Of one Gauss–Newton step, in radians."""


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


class Solution(Struct):
    pose: Array = shaped(3)
    covariance: Array = shaped(6)
    """The upper triangle."""
    cost: float
    agreeing: float
    """The measurements that fit, with repeats counted once."""
    weighed: float
    reach: float


class Resection(Struct):
    count: int
    waiting_since: float
    sights: Array = shaped(_MOST_SIGHTS, of=Sight)
    trials: Array = shaped(_HEADINGS * _SEEDS, of=Solution)
    best: Solution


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
def _refine(sights: Array, out: Solution) -> None:
    pose = out.pose
    for iteration in range(_ITERATIONS):
        a = b = c = d = e = f = gx = gy = gz = 0.0
        out.cost = out.agreeing = out.weighed = out.reach = 0.0
        cos, sin = math.cos(pose[2]), math.sin(pose[2])
        for i in range(len(sights)):
            sight: Sight = sights[i]
            carried = sight.carried
            if carried[4] == 0:
                continue
            arm_x, arm_y = cos * carried[0] - sin * carried[1], sin * carried[0] + cos * carried[1]
            dx, dy = sight.other[0] - pose[0] - arm_x, sight.other[1] - pose[1] - arm_y
            square = dx * dx + dy * dy + 1e-6
            distance, out.reach = math.sqrt(square + sight.height**2), max(out.reach, math.sqrt(square))
            loose = sight.other_variance + (_CARRYING_ERROR * carried[3]) ** 2
            for is_bearing in (False, True):
                if not math.isfinite(sight.bearing if is_bearing else sight.range):
                    continue
                if is_bearing:
                    facing = sight.other[2] + math.pi if sight.inward else pose[2] + carried[2]
                    residual = wrapped(sight.bearing + facing - math.atan2(dy, dx))
                    hx, hy, hz = dy / square, -dx / square, 0.0 if sight.inward else -1.0
                    variance = sight.bearing_variance + loose / square + (hz * _CARRYING_TURN * carried[3]) ** 2
                else:
                    residual, hx, hy, hz = sight.range - distance, -dx / distance, -dy / distance, 0.0
                    depth = DEPTH_SIGMA * foreshortening(sight.bearing) if math.isfinite(sight.bearing) else 0.0
                    variance = sight.range_variance + loose + (_RANGE_ERROR**2 + depth**2) * sight.range**2
                hz += hy * arm_x - hx * arm_y
                normalized = residual * residual / variance
                w = carried[4] / variance / (1 + normalized / _CAUCHY_SQUARE) ** (iteration > 1)
                a, b, c, d = a + w * hx * hx, b + w * hx * hy, c + w * hx * hz, d + w * hy * hy
                e, f = e + w * hy * hz, f + w * hz * hz
                gx, gy, gz = gx + w * hx * residual, gy + w * hy * residual, gz + w * hz * residual
                out.cost += carried[4] * _CAUCHY_SQUARE * math.log1p(normalized / _CAUCHY_SQUARE)
                out.agreeing, out.weighed = out.agreeing + carried[4] * (normalized < _GATE), out.weighed + carried[4]
        covariance = symmetric_inverse(a + 1e-4, b, c, d + 1e-4, e, f + 1e-2)
        for i in range(6):
            out.covariance[i] = covariance[i]
        step = symmetric_product(covariance, gx, gy, gz)
        if iteration > 1 and step[0] * gx + step[1] * gy + step[2] * gz < 1e-2:
            return
        share = 1 / max(1.0, abs(step[2]) / _LONGEST_TURN, math.hypot(step[0], step[1]) / (out.reach + 1e-9))
        for i in range(3):
            pose[i] += share * step[i]


@inner
def _seed(sight: Sight, heading: float, variant: int, pose: Array) -> None:
    """A pose that fits this sight. The variants try what the sight leaves open."""
    distance = 0.5 * 3.0**variant
    if math.isfinite(sight.range):
        distance = math.sqrt(max(sight.range**2 - sight.height**2, 0.01))
    towards = heading + math.tau * variant / _SEEDS
    if math.isfinite(sight.bearing):
        towards = sight.bearing + (sight.other[2] + math.pi if sight.inward else heading + sight.carried[2])
    cos, sin, forward, left = math.cos(heading), math.sin(heading), sight.carried[0], sight.carried[1]
    pose[0] = sight.other[0] - distance * math.cos(towards) - cos * forward + sin * left
    pose[1] = sight.other[1] - distance * math.sin(towards) - sin * forward - cos * left
    pose[2] = heading


@inner
def resect(resection: Resection, trail: Trail, time: float, has_odometry: bool) -> bool:
    """Whether the sights give a pose, which is then in `best`."""
    newest = _carry(resection, trail, time, has_odometry)
    if newest < 0 or 0 <= time - resection.waiting_since < _LEAST_WAIT_S:
        return False
    sights, trials, winner = resection.sights[: resection.count], resection.trials, 0
    tried = _HEADINGS * (1 if math.isfinite(sights[newest].range + sights[newest].bearing) else _SEEDS)
    for i in range(tried):
        _seed(sights[newest], math.tau * (i % _HEADINGS) / _HEADINGS, i // _HEADINGS, trials[i].pose)
        _refine(sights, trials[i])
        if not trials[winner].cost <= trials[i].cost:
            winner = i
    best, found, waited = resection.best, trials[winner], time - resection.waiting_since
    spread = found.covariance[0] + found.covariance[3]
    limit = _FIRST_YAW_SIGMA + (_LAST_YAW_SIGMA - _FIRST_YAW_SIGMA) * min(waited / _PATIENCE_S, 1)
    if not (found.covariance[5] < limit**2 and spread < (limit * max(found.reach, 1.0)) ** 2 * 2):
        return False
    if found.agreeing < max(_LEAST_AGREEING * found.weighed, _DETERMINING + (waited <= _CONFIRMATION_S)):
        return False
    for i in range(tried):
        rival = trials[i].pose
        apart = ((rival[0] - found.pose[0]) ** 2 + (rival[1] - found.pose[1]) ** 2) / spread
        apart += wrapped(rival[2] - found.pose[2]) ** 2 / found.covariance[5]
        if apart > 2 * _GATE and trials[i].cost < found.cost + _RIVAL_MARGIN:
            return False
    for i in range(6):
        best.pose[i % 3], best.covariance[i] = found.pose[i % 3], found.covariance[i]
    return True
