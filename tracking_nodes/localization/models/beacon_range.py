"""The range from a listener at a on the robot to a beacon at b.

    h(x) = (1 + scale) |p + R(ψ) a − b| + bias

Each link from a listener to a beacon is a source, and each beacon a group. A blocked path (NLOS) reads long.
"""

import math

from tracking_nodes.core.geometry import Array
from tracking_nodes.localization.models.measurement import Linearization, MeasurementModel
from tracking_nodes.localization.models.state import COS, FIRST_PARAMETER, SIN, X, Y, Z, to_map
from tracking_nodes.localization.settings import FilterSettings

DISTANCE, BEACON, LISTENER = 0, 1, 4
"""Where the values stand: the range, then x, y and z of the beacon and of the listener."""
RANGE_SCALE, RANGE_BIAS = FIRST_PARAMETER, FIRST_PARAMETER + 1
"""This model is the first, so its parameters have fixed places."""
_LONG_SHARE = 0.92
"""A blocked path reads long; the rest allows for a beacon that has moved."""
_OFFSET_RATIO = 0.37
"""The usual offset of one beacon, in `range_sigma`, if none of that is white noise."""


def linearize(state: Array, values: Array, first: int, out: Linearization) -> None:
    forward, left = values[LISTENER], values[LISTENER + 1]
    arm_x, arm_y = to_map(state, forward, left)
    dx, dy = state[X] + arm_x - values[BEACON], state[Y] + arm_y - values[BEACON + 1]
    dz = state[Z] + values[LISTENER + 2] - values[BEACON + 2]
    distance = math.sqrt(dx * dx + dy * dy + dz * dz + 1e-12)
    scale = 1 + state[first]
    out.residual = values[DISTANCE] - scale * distance - state[first + 1]

    slope, jacobian = scale / distance, out.jacobian
    jacobian[X], jacobian[Y], jacobian[Z] = slope * dx, slope * dy, slope * dz
    jacobian[COS], jacobian[SIN] = slope * (dx * forward + dy * left), slope * (dy * forward - dx * left)
    jacobian[first], jacobian[first + 1] = distance, 1.0
    out.curvature = slope


def range_model(settings: FilterSettings) -> MeasurementModel:
    priors = {
        "range_scale": settings.range_scale_sigma,
        "range_bias_m": settings.range_bias_ratio * settings.range_sigma,
    }
    offsets = _OFFSET_RATIO * settings.beacon_bias_ratio
    return MeasurementModel("ranges", linearize, priors, correlated=True, offset_ratio=offsets, long_share=_LONG_SHARE)
