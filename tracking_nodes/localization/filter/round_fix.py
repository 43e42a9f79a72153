"""Where to linearize a round of ranges, if the prediction is too vague for the circles about the beacons to be lines.

An iterated EKF would converge to about the same point. It matters for a quick tag near a small cluster of beacons.
Odometry keeps the prediction near, and there a wrong round's own fix would draw the pose away.
"""

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import Struct, inner, shaped
from tracking_nodes.localization.events import MEASUREMENT, RANGE, Event
from tracking_nodes.localization.filter.configuration import Configuration
from tracking_nodes.localization.filter.imm import Imm, marginal
from tracking_nodes.localization.models import priors
from tracking_nodes.localization.models.beacon_range import DISTANCE, PSEUDO
from tracking_nodes.localization.models.state import X, Y
from tracking_nodes.localization.multilateration import FOUND, LEAST_RANGES, locate
from tracking_nodes.localization.recent import MOST_HEARD, Search
from tracking_nodes.localization.solvers.fit import begin


class RoundFix(Struct):
    """At `time`, the robot's point `centre` was at `place`."""

    time: float
    place: Array = shaped(2)
    centre: Array = shaped(2)


@inner
def fix_round(imm: Imm, config: Configuration, ring: Array, first: int, search: Search, out: RoundFix) -> None:
    """Of the ranges that share the stamp of the event at `first`. A tick or odometry follows them."""
    lead: Event = ring[first % len(ring)]
    sagitta = (marginal(imm, X)[1] + marginal(imm, Y)[1]) / (2 * lead.values[DISTANCE])
    count, event = 0, lead
    while count < MOST_HEARD and event.kind == MEASUREMENT and event.model == RANGE and event.time == lead.time:
        if sagitta < priors.CURVED_SIGMAS * lead.sigma or event.values[PSEUDO]:
            return
        row = search.rows[count]
        row.model, row.sigma, row.place_variance, row.yaw_variance = config.models[RANGE], event.sigma, 0.0, 0.0
        for i in range(len(row.values)):
            row.values[i] = event.values[i]
        count += 1
        event = ring[(first + count) % len(ring)]
    begin(search.fit)
    if count > LEAST_RANGES and locate(search.fit, search.rows[:count], LEAST_RANGES + 1) == FOUND:
        out.time = lead.time
        for i in (X, Y):
            out.place[i], out.centre[i] = search.fit.solutions[search.fit.best].unknowns[i], search.fit.centre[i]
