"""A measured pose: a fix (Gehrels, eqs. 23 to 26), or the pose of another localizer.

It is taken as independent components, each linear in the state: the position along the two axes of its ellipse, and
the heading vector across and along the measured direction. Nothing needs wrapping, and the heading may be unknown.

    h(x) = u · (x, y, cos ψ, sin ψ)
"""

import math
from collections.abc import Sequence

import numpy as np

from tracking_nodes.core.geometry import Array, Pose
from tracking_nodes.localization.models.measurement import Linearization, MeasurementModel
from tracking_nodes.localization.models.state import COS, SIN, X, Y

_USABLE_HEADING_VARIANCE = 1.0
_ALONG_HEADING_SIGMA = 0.2
"""The component along the heading only has to tell it from its opposite."""


def linearize(state: Array, values: Array, first: int, out: Linearization) -> None:
    out.residual = values[0]
    for place, index in enumerate((X, Y, COS, SIN)):
        out.jacobian[index] = values[1 + place]
        out.residual -= values[1 + place] * state[index]


def components(pose: Pose, covariance: Array, point: Sequence[float]) -> list[tuple[float, tuple[float, ...]]]:
    """The standard deviation and the values (z, then u) of each. The position is that of `point` on the robot."""
    (variances, axes), (forward, left) = np.linalg.eigh(covariance[:2, :2]), point
    found: list[tuple[float, tuple[float, ...]]] = [
        (math.sqrt(variance), (ux * pose[0] + uy * pose[1], ux, uy, ux * forward + uy * left, uy * forward - ux * left))
        for variance, (ux, uy) in zip(variances.tolist(), axes.T.tolist(), strict=True)
    ]
    if covariance[2, 2] < _USABLE_HEADING_VARIANCE:
        sigma, cos, sin = math.sqrt(covariance[2, 2]), math.cos(pose[2]), math.sin(pose[2])
        found.append((sigma + _ALONG_HEADING_SIGMA, (math.exp(-(sigma**2) / 2), 0.0, 0.0, cos, sin)))
        found.append((sigma, (0.0, 0.0, 0.0, -sin, cos)))
    return found


FIX_MODEL = MeasurementModel("fixes", linearize)
EXTERNAL_POSE_MODEL = MeasurementModel("external poses", linearize, correlated=True, has_common_error=False)
