"""The evader's Voronoi cell: the part of the arena that is nearer to it than to any pursuer. Points are complex."""

import math
from collections.abc import Iterable


def shared_edge_centre(
    evader: complex, pursuer: complex, others: Iterable[complex], arena: tuple[float, ...]
) -> complex | None:
    """The middle of the cell's edge that faces `pursuer`; None if the others hide the evader from it.

    By Leibniz's rule the cell's area shrinks fastest when the pursuer moves towards that point.
    """
    if evader == pursuer:
        return None
    middle, along = (pursuer + evader) / 2, 1j * (evader - pursuer)
    x_min, y_min, x_max, y_max = arena
    # Half-planes, each as its outward normal and a point on its border.
    sides = [(1 + 0j, complex(x_max)), (-1 + 0j, complex(x_min)), (1j, 1j * y_max), (-1j, 1j * y_min)]
    low, high = -math.inf, math.inf
    for normal, point in (*sides, *((each - evader, (each + evader) / 2) for each in others)):
        slope, room = _dot(along, normal), _dot(point - middle, normal)
        if slope > 0:
            high = min(high, room / slope)
        elif slope < 0:
            low = max(low, room / slope)
        elif room < 0:
            return None
    return middle + along * (low + high) / 2 if low < high else None


def _dot(first: complex, second: complex) -> float:
    return first.real * second.real + first.imag * second.imag
