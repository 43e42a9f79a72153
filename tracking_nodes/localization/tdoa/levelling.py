"""Rounds of pseudoranges on one clock that moves smoothly, so that a link's can be averaged over a short stretch."""

import math

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.localization.models.beacon_range import DISTANCE

_STALE_PAIR_S = 0.25
"""Lone pairs pass a change from link to link, which lags by a few of their periods. At a stroll this is a decimetre."""


class Leveller:
    """Each round is shifted so that its links keep the sum of their last values. Noise then makes the clock no walk."""

    def __init__(self) -> None:
        self._last: dict[int, tuple[float, float]] = {}

    def __call__(self, pseudoranges: Array) -> Array:
        """In order of time, and without the lone pairs that come too seldom."""
        events = pseudoranges[np.argsort(pseudoranges["time"], kind="stable")]
        times, sources, values = (
            events["time"].tolist(),
            events["source"].tolist(),
            events["values"][:, DISTANCE].tolist(),
        )
        firsts, kept = np.flatnonzero(np.diff(events["time"], prepend=-math.inf)).tolist(), np.ones(len(events), bool)
        for first, end in zip(firsts, [*firsts[1:], len(events)], strict=False):
            known = [(*self._last[sources[i]], values[i]) for i in range(first, end) if sources[i] in self._last]
            shift = sum(last - value for _, last, value in known) / max(len(known), 1)
            if end - first <= 2 and (len(known) < 2 or times[first] - min(known)[0] > _STALE_PAIR_S):
                kept[first:end] = False
            for i in range(first, end):
                values[i] += shift
                self._last[sources[i]] = times[i], values[i]
        events["values"][:, DISTANCE] = values
        return events[kept]
