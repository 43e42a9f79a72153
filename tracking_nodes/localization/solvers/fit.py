"""The robust, multi-start fit of one pose to a few measurements of any model.

From each start it takes Gauss–Newton steps. It then judges each measurement by all the others, leaves out the worst
outlier, and fits again, until all that remain agree. The outlier mixture's likelihood ranks the results.
"""

import math

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import Struct, inner, shaped
from tracking_nodes.localization.models import priors
from tracking_nodes.localization.models.beacon_range import BEACON, LISTENER
from tracking_nodes.localization.models.measurement import MOST_VALUES, CompiledModel, Linearization, linearize_at
from tracking_nodes.localization.models.outliers import likelihoods, outlier_log_odds
from tracking_nodes.localization.models.state import (
    COS,
    EVEN_YAW_VARIANCE,
    MOST_MODELLED,
    MOST_STATES,
    SIN,
    X,
    Y,
    set_gradient,
    to_map,
    wrapped,
)
from tracking_nodes.localization.solvers.kalman import Gaussian, dot, project, update

YAW, POSE, MOST_UNKNOWNS, MOST_STARTS = 2, 3, 6, 24
RIVAL_MARGIN = 2 * math.log(20)
"""Of the cost: a solution within it is at least a twentieth as likely as the best."""
_MOST_STEPS, _SHORTEST_STEP, _CONVERGED = 25, 1e-3, 1e-3
_LEAST_REDUNDANCY, _MOSTLY_REDUNDANT = 0.02, 0.9
"""A measurement's redundancy is the share of its error that shows in its residual."""


class Row(Struct):
    """A measurement between a point of the robot, at LISTENER among its values, and a known one, at BEACON."""

    model: CompiledModel
    values: Array = shaped(MOST_VALUES)
    sigma: float
    place_variance: float
    """Of either point, along one axis."""
    yaw_variance: float
    """Of the direction in which the observer faced."""
    inward: bool
    """Whether it was measured at the known point, by an observer with the yaw `facing`."""
    facing: float
    source: int
    group: int
    """Its link and its known point, as an event has them."""
    kept: bool
    """Whether the best solution rests on it."""
    kept_residual: float
    used: bool
    """Whether the present trial rests on it."""

    residual: float
    """From here on, room to work in."""
    variance: float
    jacobian: Array = shaped(MOST_UNKNOWNS)
    log_odds: float


class Solution(Struct):
    unknowns: Array = shaped(MOST_UNKNOWNS)
    """x and y of the fit's `centre`, the yaw, and the freed states."""
    covariance: Array = shaped(POSE, POSE)
    conditional: Array = shaped(POSE, POSE)
    """The pose's covariance, were the freed states known."""
    cost: float
    """−2 ln of the posterior; infinite if too few measurements agree."""


class Fit(Struct):
    centre: Array = shaped(2)
    """The point of the robot that is placed. If the measurements begin there, its place does not depend on the yaw."""
    size: int
    freed: Array = shaped(MOST_UNKNOWNS, of=int)
    prior: Array = shaped(2, MOST_UNKNOWNS)
    """Means and variances."""
    starts: int
    best: int
    solutions: Array = shaped(MOST_STARTS, of=Solution)

    state: Array = shaped(MOST_MODELLED)
    """From here on, room to work in."""
    values: Array = shaped(MOST_VALUES)
    linearization: Linearization
    belief: Gaussian
    jacobian: Array = shaped(MOST_STATES)
    cross: Array = shaped(MOST_STATES)


@inner
def begin(fit: Fit) -> None:
    """Forget all solutions, and free only the pose."""
    fit.size, fit.starts, fit.best, fit.centre[0], fit.centre[1] = POSE, 0, 0, 0.0, 0.0
    for i in range(MOST_MODELLED):
        fit.state[i] = 0.0


@inner
def free(fit: Fit, state: int, mean: float, variance: float) -> None:
    """Let the fit find another state too, such as a scale. Without a variance it is merely set."""
    fit.state[state] = mean
    if variance > 0:
        fit.freed[fit.size], fit.prior[0, fit.size], fit.prior[1, fit.size] = state, mean, variance
        fit.size += 1


@inner
def _linearize_row(fit: Fit, row: Row, x: float, y: float, cos: float, sin: float) -> None:
    state, values, found = fit.state, fit.values, fit.linearization
    for i in range(MOST_VALUES):
        values[i] = row.values[i]
    forward, left = values[LISTENER] - fit.centre[0], values[LISTENER + 1] - fit.centre[1]
    state[X], state[Y], state[COS], state[SIN], values[LISTENER], values[LISTENER + 1] = x, y, cos, sin, forward, left
    if row.inward:  # the two ends change places
        arm_x, arm_y = to_map(state, forward, left)
        state[X], state[Y], state[COS], state[SIN] = (
            values[BEACON],
            values[BEACON + 1],
            math.cos(row.facing),
            math.sin(row.facing),
        )
        values[BEACON], values[BEACON + 1], values[LISTENER], values[LISTENER + 1] = x + arm_x, y + arm_y, 0.0, 0.0
    linearize_at(row.model, state[:], values[:], found)
    h = found.jacobian
    by_facing = h[SIN] * state[COS] - h[COS] * state[SIN]
    if row.inward:
        set_gradient(found.target[0], found.target[1], forward, left, h)
    row.residual, row.jacobian[X], row.jacobian[Y], row.jacobian[YAW] = (
        found.residual,
        h[X],
        h[Y],
        h[SIN] * cos - h[COS] * sin,
    )
    for i in range(POSE, fit.size):
        row.jacobian[i] = h[fit.freed[i]]
    row.variance = row.sigma * row.sigma + row.place_variance * (h[X] * h[X] + h[Y] * h[Y])
    row.variance += row.yaw_variance * by_facing * by_facing


@inner
def _linearize(fit: Fit, rows: Array, unknowns: Array) -> tuple[float, float]:
    """All rows. Returns the χ² of those in use, and that of the prior."""
    cos, sin, of_rows, of_prior = math.cos(unknowns[YAW]), math.sin(unknowns[YAW]), 0.0, 0.0
    for i in range(POSE, fit.size):
        fit.state[fit.freed[i]], offset = unknowns[i], unknowns[i] - fit.prior[0, i]
        of_prior += offset * offset / fit.prior[1, i]
    for i in range(len(rows)):
        row: Row = rows[i]
        _linearize_row(fit, row, unknowns[X], unknowns[Y], cos, sin)
        of_rows += row.used * row.residual * row.residual / row.variance
    return of_rows, of_prior


@inner
def _project(fit: Fit, row: Row) -> float:
    for i in range(fit.size):
        fit.jacobian[i] = row.jacobian[i]
    return project(fit.belief.covariance, fit.size, fit.jacobian, fit.cross)


@inner
def _descend(fit: Fit, rows: Array, unknowns: Array) -> float:
    """Gauss–Newton, each step by Kalman updates. A step that makes the fit worse is halved. Returns the prior's χ²."""
    step, size, reach = fit.belief.mean, fit.size, 1.0
    for i in range(len(rows)):
        reach = max(reach, abs(rows[i].values[BEACON] - unknowns[X]) + abs(rows[i].values[BEACON + 1] - unknowns[Y]))
    # These only bound the step where nothing else does, since they are centred on the present pose.
    fit.prior[1, X], fit.prior[1, Y], fit.prior[1, YAW] = reach * reach, reach * reach, EVEN_YAW_VARIANCE
    of_rows, of_prior = _linearize(fit, rows, unknowns)
    for _ in range(_MOST_STEPS):
        for i in range(size):
            step[i] = fit.prior[0, i] - unknowns[i] if i >= POSE else 0.0
            for j in range(size):
                fit.belief.covariance[i, j] = fit.prior[1, i] * (i == j)
        for i in range(len(rows)):
            if rows[i].used:
                variance = _project(fit, rows[i]) + rows[i].variance
                update(fit.belief, size, fit.cross, rows[i].residual - dot(fit.jacobian, step, size), variance, 1.0)
        before, length, change = of_rows + of_prior, 0.0, 1.0
        while True:
            for i in range(size):
                unknowns[i] += change * step[i]
            of_rows, of_prior = _linearize(fit, rows, unknowns)
            length += change
            if of_rows + of_prior <= before + 1e-9 or length < _SHORTEST_STEP:
                break
            change = -length / 2
        if not before - of_rows - of_prior > _CONVERGED:
            break
    return of_prior


@inner
def _judge(fit: Fit, rows: Array) -> bool:
    """Leave out the worst outlier, or else take back those that fit again. Returns whether anything changed."""
    worst = 0.0
    for i in range(len(rows)):
        row: Row = rows[i]
        explained = _project(fit, row)
        redundancy = max(1 - row.used * explained / row.variance, _LEAST_REDUNDANCY)
        row.log_odds = outlier_log_odds(
            row.model, row.residual / redundancy, row.variance + explained / redundancy, row.sigma
        )
        worst = max(worst, row.used * row.log_odds)
    changed = False
    for i in range(len(rows)):
        row = rows[i]
        if worst > 0 and row.used and row.log_odds > worst / 2:
            # Among many, those that hardly move the fit can go together.
            together = 1 - _project(fit, row) / row.variance > _MOSTLY_REDUNDANT
            row.used = not (together or (row.log_odds == worst and not changed))
            changed |= row.log_odds == worst
        elif worst <= 0 and not row.used and row.log_odds < 0:
            row.used = changed = True
    return changed


@inner
def try_start(fit: Fit, rows: Array, x: float, y: float, yaw: float, least: int) -> None:
    """Add the solution that this pose leads to, beginning with the rows that are `used`. So many must agree."""
    solution: Solution = fit.solutions[fit.starts]
    unknowns, best = solution.unknowns, fit.solutions[fit.best]
    unknowns[X], unknowns[Y], unknowns[YAW] = x, y, yaw
    for i in range(POSE, fit.size):
        unknowns[i] = fit.prior[0, i]
    agreeing = 0
    for _ in range(len(rows) + 1):
        solution.cost, before, agreeing = _descend(fit, rows, unknowns), agreeing, 0
        changed = _judge(fit, rows)
        for i in range(len(rows)):
            agreeing += rows[i].used
        if not changed or agreeing < min(least, before):
            break
    for i in range(len(rows)):
        row: Row = rows[i]
        blocked = row.model.outlier_rate
        for j in range(0 if row.used else i):  # a link that is wrong once is likely to be wrong again
            blocked = priors.STAYS_BLOCKED if rows[j].source == row.source and not rows[j].used else blocked
        causes = likelihoods(row.model, row.residual, row.variance, row.sigma, blocked)
        solution.cost -= 2 * math.log(causes[0] + causes[1] + causes[2])
    if agreeing < least or math.isnan(solution.cost):
        solution.cost = math.inf
    for i in range(POSE):
        for j in range(POSE):
            solution.covariance[i, j] = fit.belief.covariance[i, j]
    for state in range(POSE, fit.size):
        for i in range(fit.size):
            fit.cross[i] = fit.belief.covariance[state, i]
        update(fit.belief, fit.size, fit.cross, 0.0, fit.cross[state], 1.0)
    for i in range(POSE):
        for j in range(POSE):
            solution.conditional[i, j] = fit.belief.covariance[i, j]
    if not fit.starts or solution.cost < best.cost:
        fit.best = fit.starts
        for i in range(len(rows)):
            rows[i].kept, rows[i].kept_residual = rows[i].used, rows[i].residual
    fit.starts += 1


@inner
def rivals(fit: Fit, margin: float) -> tuple[float, float]:
    """How far from the best, in metres and in radians, are the solutions that cost at most `margin` more."""
    best, distance, turn = fit.solutions[fit.best], 0.0, 0.0
    for i in range(fit.starts):
        if fit.solutions[i].cost < best.cost + margin:
            other = fit.solutions[i].unknowns
            distance = max(distance, math.hypot(other[X] - best.unknowns[X], other[Y] - best.unknowns[Y]))
            turn = max(turn, abs(wrapped(other[YAW] - best.unknowns[YAW])))
    return distance, turn
