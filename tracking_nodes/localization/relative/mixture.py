"""A Gaussian sum (Alspach and Sorenson, 1972) whose components are short arcs, each with a mode of motion."""

import math

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import Struct, inner, shaped
from tracking_nodes.localization.models.polar_motion import ACROSS, ASPECT, BEARING, MOVING, SPIN, YAW_RATE
from tracking_nodes.localization.models.state import wrapped

MOST_ANCHORS = MOST_TAGS = 8
MOST_STATES = MOVING + 2 * MOST_ANCHORS
"""Each anchor has a slow error and then a constant offset."""
MOST_COMPONENTS = 64

WIDEST_BEARING, WIDEST_ASPECT = 0.4, 0.8
"""Standard deviations. Over such an arc the ranges of a cluster depart from a line by 8% of its radius, and the
aspect, which matters less, is iterated."""
_SPLIT_SIGMAS = 2.5


class Arc(Struct):
    weight: float
    mode: int
    mean: Array = shaped(MOST_STATES)
    covariance: Array = shaped(MOST_STATES, MOST_STATES)


class Mixture(Struct):
    size: int
    """The states in use."""
    count: int
    arcs: Array = shaped(MOST_COMPONENTS, of=Arc)
    offset: Array = shaped(MOST_STATES)
    """Room to work in."""


@inner
def copy(source: Arc, target: Arc, size: int) -> None:
    target.weight, target.mode = source.weight, source.mode
    for i in range(size):
        target.mean[i] = source.mean[i]
        for j in range(size):
            target.covariance[i, j] = source.covariance[i, j]


@inner
def absorb(mixture: Mixture, arc: Arc) -> None:
    """Add a component. It is merged, by its moments, with the nearest of its mode if together they are still short."""
    size, offset, nearest, least = mixture.size, mixture.offset, -1, math.inf
    for k in range(mixture.count):
        other: Arc = mixture.arcs[k]
        apart = max(
            abs(wrapped(arc.mean[BEARING] - other.mean[BEARING])) / WIDEST_BEARING,
            abs(wrapped(arc.mean[ASPECT] - other.mean[ASPECT])) / WIDEST_ASPECT,
        )
        if other.mode == arc.mode and apart < least:
            nearest, least = k, apart
    if least > 1 and mixture.count < MOST_COMPONENTS:
        copy(arc, mixture.arcs[mixture.count], size)
        mixture.count += 1
    elif nearest >= 0:
        own: Arc = mixture.arcs[nearest]
        own.weight += arc.weight
        share = arc.weight / own.weight
        for i in range(size):
            offset[i] = arc.mean[i] - own.mean[i]
        offset[BEARING], offset[ASPECT] = wrapped(offset[BEARING]), wrapped(offset[ASPECT])
        for i in range(size):
            own.mean[i] += share * offset[i]
            for j in range(size):
                change = arc.covariance[i, j] - own.covariance[i, j] + (1 - share) * offset[i] * offset[j]
                own.covariance[i, j] += share * change


@inner
def normalize(mixture: Mixture) -> None:
    total = 0.0
    for k in range(mixture.count):
        total += mixture.arcs[k].weight
    for k in range(mixture.count):
        mixture.arcs[k].weight /= total


@inner
def pieces(variance: float, widest: float) -> tuple[int, float]:
    """An angle is split into short arcs, so many to each side of its mean and so far apart."""
    if variance <= 2 * widest * widest:
        return 0, 0.0
    side = math.ceil(_SPLIT_SIGMAS * math.sqrt(variance - widest * widest) / (2 * widest))
    whole_ring = math.ceil((math.pi / widest - 1) / 2)
    return (side, 2 * widest) if side < whole_ring else (whole_ring, math.tau / (2 * whole_ring + 1))


@inner
def narrow(arc: Arc, size: int, angle: int, piece: int, widest: float, room: Array) -> None:
    """Make it that one of its `pieces`. The other states follow by their correlation."""
    variance = arc.covariance[angle, angle]
    side, spacing = pieces(variance, widest)
    if side == 0:
        return
    between, total = variance - widest * widest, 0.0
    for each in range(-side, side + 1):
        total += math.exp(-((each * spacing) ** 2) / (2 * between))
    arc.weight *= math.exp(-((piece * spacing) ** 2) / (2 * between)) / total
    for i in range(size):
        room[i] = arc.covariance[angle, i] / variance
    for i in range(size):
        arc.mean[i] += room[i] * piece * spacing
        for j in range(size):
            arc.covariance[i, j] -= room[i] * room[j] * between


@inner
def reflect(arc: Arc, size: int, angle: int, axis: float) -> None:
    """Mirror the BEARING in that direction, and all that turns with it; or else the ASPECT alone."""
    for state in (BEARING, ASPECT, ACROSS, SPIN, YAW_RATE):
        if angle == BEARING or state in (ASPECT, YAW_RATE):
            arc.mean[state] *= -1
            for i in range(size):
                arc.covariance[state, i] *= -1
                arc.covariance[i, state] *= -1
    arc.mean[angle] += 2 * axis
