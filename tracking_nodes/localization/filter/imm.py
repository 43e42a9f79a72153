"""The interacting multiple model filter (Blom and Bar-Shalom, 1988): an EKF for each motion model and noise level.

The process noise thus follows the robot, and the modes without odometry take over when odometry is wrong. A mode
lasts an exponential time, and the next is drawn from a prior. Mixing then needs only the combination of all modes.
"""

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import Struct, inner, shaped
from tracking_nodes.localization.models.state import MOST_STATES
from tracking_nodes.localization.solvers.kalman import Gaussian

MOST_MODES = 10
_LEAST_PROBABILITY = 1e-12


class Imm(Struct):
    size: int
    """The states in use."""
    probability: Array = shaped(MOST_MODES)
    """Zero for a mode that is out of use."""
    modes: Array = shaped(MOST_MODES, of=Gaussian)
    offset: Array = shaped(MOST_STATES)
    """Room for `blend`."""


@inner
def combine(imm: Imm, size: int, out: Gaussian) -> None:
    """The Gaussian with the moments of the mixture, over the first `size` states."""
    total = 0.0
    for k in range(MOST_MODES):
        if imm.probability[k] > 0:
            total += imm.probability[k]
            blend(out, imm.modes[k], size, imm.probability[k] / total, imm.offset)


@inner
def marginal(imm: Imm, state: int) -> tuple[float, float]:
    """The mean of one state, and its mean variance within the modes."""
    mean = variance = 0.0
    for k in range(MOST_MODES):
        mean += imm.probability[k] * imm.modes[k].mean[state]
        variance += imm.probability[k] * imm.modes[k].covariance[state, state]
    return mean, variance


@inner
def mix(imm: Imm, combined: Gaussian, prior: Array, switching: float) -> None:
    """Let the share `switching` of the probability move from `combined` to the modes, in proportion to `prior`."""
    for k in range(MOST_MODES):
        arriving, mode = switching * prior[k], imm.modes[k]
        imm.probability[k] = (1 - switching) * imm.probability[k] + arriving
        if arriving > 0:
            blend(mode, combined, imm.size, arriving / imm.probability[k], imm.offset)


@inner
def blend(own: Gaussian, other: Gaussian, size: int, share: float, offset: Array) -> None:
    """Give `own` the moments of a mixture of itself and `share` of the other."""
    keep = 1 - share
    for i in range(size):
        offset[i] = own.mean[i] - other.mean[i]
        own.mean[i] = keep * own.mean[i] + share * other.mean[i]
    for i in range(size):
        spread = keep * share * offset[i]
        for j in range(size):
            own.covariance[i, j] = keep * own.covariance[i, j] + share * other.covariance[i, j] + spread * offset[j]


@inner
def normalize(imm: Imm) -> None:
    """After each probability was multiplied by its mode's likelihood."""
    total = 0.0
    for k in range(MOST_MODES):
        total += imm.probability[k]
    for k in range(MOST_MODES):
        if imm.probability[k] > 0:
            imm.probability[k] = max(imm.probability[k] / total, _LEAST_PROBABILITY)
