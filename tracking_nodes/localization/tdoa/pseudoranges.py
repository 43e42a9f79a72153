"""Differences become rounds of pseudoranges: distances that all lack the same unknown constant.

The reference gets 0, and each other beacon its difference. With the constant as a state this is exactly the
differences' correlated noise, whichever beacon is the reference. Each beacon keeps its own errors, so a blocked
reference is one outlier and not a whole round of them.
"""

import math

from tracking_nodes.core.health import Health
from tracking_nodes.core.tdoa import RangeDifferences
from tracking_nodes.localization.beacon_map import BeaconMap
from tracking_nodes.localization.events import TICK, Row, range_row, row
from tracking_nodes.localization.screening import LONGEST_RANGE_M, find_link, is_sound

_APART_S = 2e-6
"""The filter tells rounds apart by their stamps, so those of one instant are spaced by what a Unix time still shows."""

Link = tuple[int, int]
Difference = tuple[Link, Link, float]


def screen_differences(message: RangeDifferences, beacon_map: BeaconMap, health: Health) -> list[Difference]:
    """Each usable difference, after the links to its beacon and to its reference; the others are counted."""
    usable = []
    for each in message.differences:
        if not (is_sound(message.time) and abs(each.difference) < LONGEST_RANGE_M):
            health.count("invalid differences")
        elif (link := find_link(each.beacon, each.tag, beacon_map, health)) and (
            reference := find_link(each.reference, each.tag, beacon_map, health)
        ):
            if link == reference:
                health.count("differences of a beacon with itself")
            else:
                usable.append((link, reference, each.difference))
    return usable


class Pseudoranges:
    """A round is what the differences of one stamp link together, in one message or in several."""

    def __init__(self, health: Health) -> None:
        self._health, self._time = health, math.nan
        self._rounds: list[dict[Link, float]] = []

    def rows(self, time: float, differences: list[Difference], sigma: float, places: BeaconMap) -> list[Row]:
        if time != self._time or len(self._rounds) > len(places.beacons) * len(places.tags):
            self._time, self._rounds = time, []
        rows = []
        for link, reference, difference in differences:
            number = next((i for i, each in enumerate(self._rounds) if link in each or reference in each), -1)
            if number < 0:
                number = len(self._rounds)
                self._rounds.append({})
            known = self._rounds[number]
            if link in known and reference in known:
                self._health.count("differences that the others of their instant imply")
            base = known.get(reference, known.get(link, difference) - difference)
            for end, value in ((reference, base), (link, base + difference)):
                if end not in known:
                    known[end] = value
                    rows.append(range_row(time + number * _APART_S, *end, value, sigma, places, pseudo=True))
        return [*rows, row(time + (len(self._rounds) - 1) * _APART_S, TICK)]
