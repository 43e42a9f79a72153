"""Wi-Fi fingerprinting: a position fix from each scan (Couceiro, section 3.3.2)."""

import dataclasses
import math
from collections import defaultdict, deque
from collections.abc import Sequence

import numpy as np

from tracking_nodes.core.health import Health
from tracking_nodes.phone.area import Area
from tracking_nodes.phone.messages import Scan, Step, WifiFix
from tracking_nodes.phone.settings import MatchingSettings

_AVERAGING_S = 10.0


def averaged(scans: Sequence[Scan]) -> Scan:
    """Each access point's mean level over the scans that heard it, at the time of the last."""
    if len(scans) == 1:
        return scans[0]
    heard = defaultdict(list)
    for scan in scans:
        for address, level, age in zip(scan.addresses, scan.levels.tolist(), scan.ages.tolist(), strict=True):
            heard[address].append((level, age))
    levels, ages = np.array([np.mean(readings, axis=0) for readings in heard.values()]).reshape(-1, 2).T
    return Scan(scans[-1].time, tuple(heard), levels, ages)


def repeats(last: Scan, scan: Scan) -> bool:
    """Whether a scan is the last one again, as a phone that may not scan yet hands out."""
    same = last.addresses == scan.addresses and np.array_equal(last.levels, scan.levels)
    return same and bool(scan.addresses) and scan.time >= last.time


class Fingerprinter:
    """Matches one phone's scans against an area's radio map."""

    def __init__(self, settings: MatchingSettings, area: Area, health: Health) -> None:
        self._settings, self._area, self._health = settings, area, health
        self._map = area.radio_map
        self._recent: deque[Scan] = deque(maxlen=settings.scans_averaged)
        self._compass = math.nan

    def on_step(self, step: Step) -> None:
        self._compass = step.compass

    def on_scan(self, scan: Scan) -> WifiFix | None:
        if not math.isfinite(scan.time):
            self._health.count("scans without a finite time")
            return None
        if self._recent and repeats(self._recent[-1], scan):
            self._health.count("scans repeated from the phone's cache")
            return None
        self._recent.append(scan)
        query = averaged([each for each in self._recent if 0 <= scan.time - each.time <= _AVERAGING_S])
        fix = self._map.locate(query, self._settings, self._compass)
        if fix is None:
            self._health.count("scans with no known access point")
            message = (
                f"no access point of the last scan is in the map of {self._area.name!r}; check the area, or survey it"
            )
            self._health.warn("unknown access points", message)
            return None
        self._health.clear("unknown access points")
        if not self._settings.radio_field:
            return fix
        return dataclasses.replace(fix, likelihood=self._area.field(fix.floor).likelihood(query))
