"""Finds ranges or beacon positions that are not in metres, by their geometry."""

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.files.plausibility import LONGEST_RANGE
from tracking_nodes.files.tables import Positions

_SAMPLED_PAIRS, _LEAST_PAIRS = 1000, 10
_LARGEST_DIFFERENCE, _LEAST_SUM = 4.0, 0.2
"""Of two ranges, over the distance between their beacons. In a true triangle both limits would be 1."""


def check_ranges(ranges: Array, beacons: Positions, stated: bool, remedy: str, health: Health) -> None:
    """Two ranges in a row and the distance between their beacons must form a triangle."""
    ranges = ranges[np.isfinite(ranges["range"]) & (ranges["range"] > 0)]
    nowhere = (np.nan, np.nan, np.nan)
    sample = np.arange(0, len(ranges) - 1, len(ranges) // (2 * _SAMPLED_PAIRS) * 2 + 1)
    first, second = ranges[sample], ranges[sample + 1]
    places = [np.reshape([beacons.get(name, nowhere) for name in each["beacon"]], (-1, 3)) for each in (first, second)]
    apart = np.linalg.norm(places[0] - places[1], axis=1)
    if (pairs := apart > 0).sum() >= _LEAST_PAIRS:
        excess = np.median(np.abs(first["range"] - second["range"])[pairs] / apart[pairs])
        if not stated and excess > _LARGEST_DIFFERENCE:
            raise InputError(
                f"ranges differ by {excess:.0f} times the distance between their beacons, "
                f"so they look like centimetres or millimetres; {remedy}"
            )
        if (reach := np.median((first["range"] + second["range"])[pairs] / apart[pairs])) < _LEAST_SUM:
            raise InputError(
                f"the beacons are {1 / reach:.0f} times farther apart than the ranges reach, so their positions "
                "look like centimetres or millimetres; call the map's columns x_cm, y_cm and z_cm, or _mm"
            )
    if not stated and len(ranges) and (typical := np.median(ranges["range"])) > LONGEST_RANGE:
        health.warn(
            "unit ranges", f"a typical range is {typical:.0f}, which looks like centimetres or millimetres; {remedy}"
        )
