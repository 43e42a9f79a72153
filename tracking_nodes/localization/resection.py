"""Resection: a robot's pose from its recent ranges and bearings to and from known points, with no first guess.

The robust fit runs from starts all round. The best result counts only if it is sharp, most measurements agree with it,
and no other pose explains them nearly as well.
"""

import math

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import inner
from tracking_nodes.localization.events import BEARING, RANGE, SIGHTED_RANGE
from tracking_nodes.localization.filter.configuration import Configuration
from tracking_nodes.localization.models import priors
from tracking_nodes.localization.models.beacon_range import BEACON, RANGE_SCALE
from tracking_nodes.localization.models.sighting import DEPTH, seed
from tracking_nodes.localization.models.state import X, Y
from tracking_nodes.localization.recent import Search, gather
from tracking_nodes.localization.solvers.fit import POSE, RIVAL_MARGIN, YAW, begin, free, rivals, try_start

_HEADINGS, _VARIANTS = 6, 4
_FAR_APART = 4.0
"""In standard deviations: a rival that is so far from the best is another pose."""


@inner
def resect(heard: Array, config: Configuration, search: Search, waited: float) -> bool:
    """Whether there is a pose, which is then the best of `search.fit`. After waiting, a vaguer one will do."""
    rows, fit, newest = search.rows[: gather(heard, config, search, False)], search.fit, 0
    least = max(math.ceil(priors.RESECTION_AGREEING * len(rows)), POSE + (waited <= priors.CONFIRMATION_S))
    if len(rows) < least:
        return False
    begin(fit)
    sighted = config.models[SIGHTED_RANGE].first_parameter
    for state in (RANGE_SCALE, sighted, sighted + DEPTH):
        free(fit, state, 0.0, config.prior_variance[1, state])
    for i in range(len(rows)):
        this, best = heard[search.heard[i]], heard[search.heard[newest]]
        if (this.model == SIGHTED_RANGE, this.time) > (best.model == SIGHTED_RANGE, best.time):
            newest = i
    first, model = rows[newest], heard[search.heard[newest]].model
    for i in range(_HEADINGS * (1 if model == SIGHTED_RANGE else _VARIANTS)):
        yaw, variant = math.tau * (i % _HEADINGS) / _HEADINGS, (i // _HEADINGS) / _VARIANTS
        facing = first.facing + math.pi if first.inward else yaw
        x, y = seed(first.values[:], yaw, facing, model != BEARING, model != RANGE, variant)
        for row in rows:
            row.used = True
        try_start(fit, rows, x, y, yaw, least)
    found, reach = fit.solutions[fit.best], 1.0
    for row in rows:
        reach = max(
            reach, math.hypot(row.values[BEACON] - found.unknowns[X], row.values[BEACON + 1] - found.unknowns[Y])
        )
    spread, yaw_sigma = (
        math.sqrt(found.covariance[X, X] + found.covariance[Y, Y]),
        math.sqrt(found.covariance[YAW, YAW]),
    )
    limit = priors.RESECTION_YAW_SIGMA * (1 + min(waited / priors.RESECTION_PATIENCE_S, 2))
    distance, turn = rivals(fit, RIVAL_MARGIN)
    is_sharp = found.cost < math.inf and yaw_sigma < limit and spread < limit * reach * math.sqrt(2)
    return is_sharp and math.hypot(distance / spread, turn / yaw_sigma) < _FAR_APART
