"""Ranges or a map in another unit than metres, found by the factor that lets rounds of ranges meet in one place."""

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
_ROUNDS, _ROUND = 4, 100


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
    """`least` beacons must be heard together."""
    ranges = events[is_range(events) & ~is_pseudorange(events)]
    parts = (
        ranges[start : start + _ROUND] for start in np.linspace(0, max(len(ranges) - _ROUND, 0), _ROUNDS).astype(int)
    )
    rounds = [part["values"][np.unique(part["group"], return_index=True)[1][:MOST_RANGES]] for part in parts]
    rounds = [values for values in rounds if len(values) >= least]

    def misfit(factor: float) -> float:
        return float(np.mean([_misfit(values, factor, locator) for values in rounds]))

    if not rounds or (as_given := misfit(1.0)) < _FITS / 2:
        return None
    units = [Unit(name, of_ranges) for name in _METRES for of_ranges in (True, False)]
    best, unit = min((misfit(each.metres if each.of_ranges else 1 / each.metres), each) for each in units)
    return unit if best < min(_FITS, as_given / _TIMES_BETTER) else None


def _misfit(values: Array, factor: float, locator: Locator) -> float:
    distances, beacons = factor * values[:, DISTANCE], values[:, BEACON : BEACON + 3]
    usual = float(np.median(distances))
    rows = range_rows(distances, beacons, values[0, LISTENER : LISTENER + 3], usual / 100, False)
    rows["kept_residual"] = usual
    locator(rows, len(rows))
    # From far enough away the beacons are one point, which any ranges would fit.
    return float(np.abs(rows["kept_residual"]).mean() / min(usual, np.ptp(beacons[:, :2], axis=0).max() + 1e-9))
