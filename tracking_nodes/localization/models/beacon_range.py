"""The range from a listener at a on the robot to a beacon at b.

    h(x) = (1 + scale) |p + R(ψ) a − b| + bias

Each link from a listener to a beacon is a source, and each beacon a group. A blocked path (NLOS) reads long.
A pseudorange, which is what TDoA gives, has a further bias: an unknown that all those of one round share.
"""

import math

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import inner
from tracking_nodes.localization.models import priors
from tracking_nodes.localization.models.measurement import Linearization, MeasurementModel
from tracking_nodes.localization.models.state import FIRST_PARAMETER, X, Y, Z, set_gradient, to_map
from tracking_nodes.localization.settings import FilterSettings

DISTANCE, BEACON, LISTENER = 0, 1, 4
"""Where the values stand: the range, then x, y and z of the beacon and of the listener."""
PSEUDO = LISTENER + 3
"""1 for a pseudorange."""
CLOCK_SIGMA_M = 100.0
"""The prior of a round's unknown: far wider than any range's error, and narrow enough to leave them nine digits."""
RANGE_SCALE, RANGE_BIAS = FIRST_PARAMETER, FIRST_PARAMETER + 1
"""This model is the first, so its parameters have fixed places."""


@inner
def line_of_sight(state: Array, values: Array) -> tuple[float, float, float]:
    """From the listener to the beacon, in the map's axes."""
    arm_x, arm_y = to_map(state, values[LISTENER], values[LISTENER + 1])
    rise = values[BEACON + 2] - state[Z] - values[LISTENER + 2]
    return values[BEACON] - state[X] - arm_x, values[BEACON + 1] - state[Y] - arm_y, rise


@inner
def set_both_ends(values: Array, by_x: float, by_y: float, by_z: float, out: Linearization) -> None:
    """The Jacobians of the robot's pose and of the beacon's place, from the gradient in the line of sight."""
    out.target[0], out.target[1], out.target[2], out.jacobian[Z] = by_x, by_y, by_z, -by_z
    set_gradient(-by_x, -by_y, values[LISTENER], values[LISTENER + 1], out.jacobian)


@inner
def scaled_range(state: Array, values: Array, first: int, gain: float, out: Linearization) -> float:
    """Linearize the range, whose scale has `gain` added to it. Returns the distance."""
    dx, dy, dz = line_of_sight(state, values)
    distance, scale = math.sqrt(dx * dx + dy * dy + dz * dz + 1e-12), 1 + state[first] + gain
    out.residual = values[DISTANCE] - scale * distance - state[first + 1]
    out.curvature = slope = scale / distance
    set_both_ends(values, slope * dx, slope * dy, slope * dz, out)
    out.jacobian[first], out.jacobian[first + 1] = distance, 1.0
    return distance


def linearize(state: Array, values: Array, first: int, out: Linearization) -> None:
    scaled_range(state, values, first, 0.0, out)


def range_model(settings: FilterSettings) -> MeasurementModel:
    sigmas = {
        "range_scale": settings.range_scale_sigma,
        "range_bias_m": settings.range_bias_ratio * settings.range_sigma,
    }
    offsets = priors.OFFSET_RATIO * settings.beacon_bias_ratio
    return MeasurementModel(
        "ranges", linearize, sigmas, correlated=True, offset_ratio=offsets, long_share=priors.LONG_SHARE
    )
