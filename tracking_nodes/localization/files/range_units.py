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
_NOWHERE = (np.nan, np.nan, np.nan)
_LEAST_DIFFERENCE = 1e-5
"""Of a TDoA, over the same distance: noise alone gives more, but seconds give a hundred-millionth."""


def _check_differences(rows: Array, beacons: Positions, stated: bool, remedy: str) -> None:
    """A TDoA is at most the distance between its two beacons."""
    rows = rows[:: len(rows) // _SAMPLED_PAIRS + 1]
    ends = [np.reshape([beacons.get(name, _NOWHERE) for name in rows[end]], (-1, 3)) for end in ("beacon", "reference")]
    apart = np.linalg.norm(ends[0] - ends[1], axis=1)
    if not stated and (pairs := apart > 0).sum() >= _LEAST_PAIRS:
        share = np.quantile(np.abs(rows["range"][pairs]) / apart[pairs], 0.75)
        if share > _LARGEST_DIFFERENCE / 2 or 0 < share < _LEAST_DIFFERENCE:
            raise InputError(
                f"the differences reach {share:.2g} times the distance between their beacons, so they are not in "
                f"metres (a nanosecond is 0.2998 m); {remedy}"
            )


def check_ranges(ranges: Array, beacons: Positions, stated: bool, remedy: str, health: Health) -> None:
    """Two ranges in a row and the distance between their beacons must form a triangle."""
    _check_differences(ranges[np.isfinite(ranges["range"]) & (ranges["reference"] != "")], beacons, stated, remedy)
    ranges = ranges[np.isfinite(ranges["range"]) & (ranges["range"] > 0) & (ranges["reference"] == "")]
    sample = np.arange(0, len(ranges) - 1, len(ranges) // (2 * _SAMPLED_PAIRS) * 2 + 1)
    first, second = ranges[sample], ranges[sample + 1]
    places = [np.reshape([beacons.get(name, _NOWHERE) for name in each["beacon"]], (-1, 3)) for each in (first, second)]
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
