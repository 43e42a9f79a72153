"""Ray casting against the edges of obstacles."""

import math

import numpy as np

from tracking_nodes.core.geometry import Array


def ranges_along(edges: Array, x: float, y: float, angles: Array) -> Array:
    """Metres from a point, at each of `angles`, to the first of `edges`, (n, 5); infinite where it meets none.

    An edge with a radius is a disc.
    """
    cos, sin = np.cos(angles), np.sin(angles)
    ax, ay, bx, by, radius = (edges - (x, y, x, y, 0.0)).T[:, :, None]
    along, across = cos * ax + sin * ay, cos * ay - sin * ax
    end_along, end_across = cos * bx + sin * by, cos * by - sin * bx
    with np.errstate(divide="ignore", invalid="ignore"):
        crossing = along + (end_along - along) * across / (across - end_across)
        crossing[across * end_across > 0] = math.inf
        ranges = np.where(radius > 0, along - np.sqrt(radius**2 - across**2), crossing)
    nearest: Array = np.where(ranges >= 0, ranges, math.inf).min(axis=0, initial=math.inf)
    return nearest
