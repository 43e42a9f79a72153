"""The pseudo-measurement that holds a known heading vector on the unit circle.

h(x) = |(cos ψ, sin ψ)| = 1
"""

import math

from tracking_nodes.core.geometry import Array
from tracking_nodes.localization.models.measurement import Linearization, MeasurementModel
from tracking_nodes.localization.models.state import COS, SIN

UNIT_HEADING_SIGMA = 0.03
"""Loose enough that the turning of its tangent adds no false knowledge of the angle."""


def linearize(state: Array, values: Array, first: int, out: Linearization) -> None:
    length = math.sqrt(state[COS] * state[COS] + state[SIN] * state[SIN] + 1e-12)
    out.residual = 1 - length
    out.jacobian[COS], out.jacobian[SIN] = state[COS] / length, state[SIN] / length


UNIT_HEADING_MODEL = MeasurementModel("unit heading", linearize, has_outliers=False)
