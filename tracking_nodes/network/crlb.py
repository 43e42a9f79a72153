"""Global node selection: the sensors whose summed information, each (2, 2), has the least Cramér-Rao bound."""

import numpy as np

from tracking_nodes.core.geometry import Array

# Sensors in line with the target have no finite bound. This ranks them last, the strongest first.
_SINGULAR = 1e-12
_LEAST_TRACE = 1e-150
"""Makes the bound of no information at all huge, but finite."""


def planar_bound(xx: Array, xy: Array, yy: Array) -> Array:
    """The trace of the inverse of the matrix with these entries."""
    trace = xx + yy
    return (trace + _LEAST_TRACE) / (np.abs(xx * yy - xy * xy) + _SINGULAR * trace * trace + _LEAST_TRACE**2)


def error_bound(information: Array) -> Array:
    """The trace of the inverse (eq. 4), in m², of each matrix on the last two axes."""
    return planar_bound(information[..., 0, 0], information[..., 0, 1], information[..., 1, 1])
