"""The unknown constant of a round of pseudoranges: a bias that begins anew with each round.

The first pseudorange to be weighed only sets it, and cannot be doubted. So that is the one with the median residual.
"""

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import Struct, inner
from tracking_nodes.localization.events import MEASUREMENT, RANGE, Event
from tracking_nodes.localization.filter.configuration import Configuration
from tracking_nodes.localization.filter.imm import MOST_MODES, Imm
from tracking_nodes.localization.models.beacon_range import PSEUDO
from tracking_nodes.localization.models.measurement import linearize_at
from tracking_nodes.localization.models.state import X, Y
from tracking_nodes.localization.recent import MOST_HEARD, Search

CLOCK_OWNER = 1
"""Among the COMMON biases, of which that of true ranges has the owner 0."""


class Clock(Struct):
    time: float
    """Of the present round."""
    first: int
    """The source that sets it."""
    gradient_x: float
    """The mean ∂h/∂x of the round, which the clock takes up."""
    gradient_y: float


@inner
def is_pseudo(event: Event) -> bool:
    return event.kind == MEASUREMENT and event.model == RANGE and event.values[PSEUDO] != 0


@inner
def begin_round(imm: Imm, config: Configuration, ring: Array, first: int, search: Search, out: Clock) -> int:
    """The place of the pseudorange to weigh first, of the round that begins at `first`. A tick or odometry follows."""
    likeliest, count, found, rows = 0, 0, search.fit.linearization, search.rows
    for k in range(MOST_MODES):
        likeliest = k if imm.probability[k] > imm.probability[likeliest] else likeliest
    place, out.time, out.gradient_x, out.gradient_y = first, ring[first % len(ring)].time, 0.0, 0.0
    event: Event = ring[place % len(ring)]
    while count < MOST_HEARD and event.kind == MEASUREMENT and event.time == out.time:
        if is_pseudo(event):
            linearize_at(config.models[RANGE], imm.modes[likeliest].mean[:], event.values[:], found)
            rows[count].residual, search.heard[count] = found.residual, place
            count += 1
            out.gradient_x += (found.jacobian[X] - out.gradient_x) / count
            out.gradient_y += (found.jacobian[Y] - out.gradient_y) / count
        place += 1
        event = ring[place % len(ring)]
    place = first
    for i in range(count):
        shorter = 0
        for j in range(count):
            shorter += rows[j].residual < rows[i].residual
        if shorter == (count - 1) // 2:  # of two in the middle the shorter, since a blocked path reads long
            place = search.heard[i]
    out.first = ring[place % len(ring)].source
    return place
