"""The states that hold measurements' lasting errors.

Each group has a constant OFFSET, each source a SLOW error, and each sensor a slow error that is COMMON to its sources.
Errors that depend on the place repeat from one range to the next, so averaging does not remove them. As Gauss–Markov
states they are counted once, at any rate of measurement. Those heard most recently have the states.
"""

import math

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import Struct, inner
from tracking_nodes.localization.events import Bias, Outcome
from tracking_nodes.localization.filter.noise_estimation import VarianceComponent
from tracking_nodes.localization.models import priors

OFFSET, SLOW, COMMON, PARTS = range(4)


class Slot(Struct):
    """Who has a bias state, and what else is kept about that source."""

    model: int
    part: int
    """OFFSET, SLOW or COMMON."""
    owner: int
    """The group or the source."""
    heard_at: float
    travelled: float
    """The robot's distance driven at that time."""
    variance: float
    """Of the bias, were nothing measured."""
    scatter: VarianceComponent
    """Of this bias alone."""
    blocked: float
    residual: float
    """Of its last measurement, after the update, in stated standard deviations."""
    gradient_x: float
    """∂h/∂x at that time, over the stated standard deviation."""
    gradient_y: float


@inner
def find_slot(slots: Array, first: int, size: int, model: int, part: int, owner: int) -> int:
    """The state of a bias: its own, else the next free one, which is `size`, else that longest unheard."""
    oldest = first
    for state in range(first, size):
        slot: Slot = slots[state]
        if slot.owner == owner and slot.part == part and slot.model == model:
            return state
        if slot.heard_at < slots[oldest].heard_at:
            oldest = state
    state = size if size < len(slots) else oldest
    slot = slots[state]
    slot.model, slot.part, slot.owner, slot.heard_at = model, part, owner, -math.inf
    slot.travelled = slot.blocked = 0.0
    slot.scatter.squares = slot.scatter.redundancy = slot.residual = slot.gradient_x = slot.gradient_y = 0.0
    return state


@inner
def age(slot: Slot, time: float, travelled: float, stationary_variance: float, out: Bias) -> None:
    """The Gauss–Markov step from when the slot was last heard. A variance that was too small is made up at once."""
    seconds, metres = time - slot.heard_at, travelled - slot.travelled
    lifetimes = seconds / priors.SLOW_TIME_S + metres / priors.SLOW_DISTANCE_M
    out.keep = 1.0 if slot.part == OFFSET and seconds < math.inf else math.exp(-lifetimes)
    out.variance = max(stationary_variance - out.keep * out.keep * slot.variance, 0.0)
    slot.heard_at, slot.travelled = time, travelled
    slot.variance = out.stationary_variance = out.keep * out.keep * slot.variance + out.variance


@inner
def add_biases(outcome: Outcome, mean: Array, jacobian: Array) -> float:
    """The sum of a measurement's biases, which also join its Jacobian."""
    total = 0.0
    for bias in outcome.biases:
        if bias.state >= 0:
            jacobian[bias.state] = 1.0
            total += mean[bias.state]
    return total
