"""Ranges or a map in another unit than metres, found by which factor lets the newest ranges meet in one place."""

from typing import NamedTuple

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Finding
from tracking_nodes.localization.events import is_pseudorange, is_range
from tracking_nodes.localization.models.beacon_range import BEACON, DISTANCE, LISTENER
from tracking_nodes.localization.multilateration import LEAST_RANGES, MOST_RANGES, Locator, range_rows

_METRES = {"feet": 0.3048, "inches": 0.0254, "centimetres": 0.01, "millimetres": 0.001}
_FITS, _TIMES_BETTER = 0.06, 3.0
"""A mean residual, as a share of the median range; and how much better than metres another unit must fit."""
_NEWEST = 200


class Unit(NamedTuple):
    """Of the ranges, or else of the map."""

    name: str
    of_ranges: bool

    @property
    def metres(self) -> float:
        return _METRES[self.name]

    @property
    def finding(self) -> Finding:
        what = "the ranges" if self.of_ranges else "the beacons' positions"
        remedy = f"convert them to metres (times {self.metres:g}), or let 'tracking calibrate' do it"
        return Finding("range_unit", (), f"{what} seem to be in {self.name}; {remedy}")


def suspected_unit(events: Array, locator: Locator, least: int = LEAST_RANGES) -> Unit | None:
    ranges = events[is_range(events) & ~is_pseudorange(events)][: -_NEWEST - 1 : -1]
    values = ranges["values"][np.unique(ranges["group"], return_index=True)[1][:MOST_RANGES]]
    if len(values) < least:
        return None

    def misfit(factor: float) -> float:
        distances, usual = factor * values[:, DISTANCE], factor * np.median(values[:, DISTANCE])
        rows = range_rows(
            distances, values[:, BEACON : BEACON + 3], values[0, LISTENER : LISTENER + 3], usual / 100, False
        )
        rows["kept_residual"] = usual
        locator(rows, len(rows))
        # A tag far enough away is equally far from all beacons, which ranges in a small unit are not.
        return float(
            np.mean(np.abs(rows["kept_residual"]))
            / min(usual, np.ptp(values[:, BEACON : BEACON + 2], axis=0).max() + 1e-9)
        )

    if (as_given := misfit(1.0)) < _FITS:
        return None
    units = [Unit(name, of_ranges) for name in _METRES for of_ranges in (True, False)]
    best, unit = min((misfit(each.metres if each.of_ranges else 1 / each.metres), each) for each in units)
    return unit if best < min(_FITS, as_given / _TIMES_BETTER) else None
