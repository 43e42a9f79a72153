"""Positions from pseudoranges alone, which the filter starts from, and relocalizes to if it is lost."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import bound_to_types, kernel
from tracking_nodes.core.records import UNKNOWN_VARIANCE
from tracking_nodes.localization.beacon_map import MOST_BEACONS, width_of
from tracking_nodes.localization.events import CANDIDATE, Event, Row, events_of, is_pseudorange, pose_row
from tracking_nodes.localization.models import priors
from tracking_nodes.localization.models.beacon_range import (
    BEACON,
    CLOCK_SIGMA_M,
    DISTANCE,
    LISTENER,
    PSEUDO,
    RANGE_BIAS,
)
from tracking_nodes.localization.models.state import X, Y
from tracking_nodes.localization.multilateration import LEAST_RANGES, MOST_RANGES, range_rows
from tracking_nodes.localization.solvers import fit as robust

_PERIOD_S = 0.5
_RING_STARTS = 7
"""Hyperbolas can cross twice, so the fit also starts from a ring outside the beacons."""


@kernel
def _locate(fits: Array, rows: Array, x: float, y: float, extent: float, least: int) -> bool:
    """Whether one position fits best, about beacons within `extent` of (x, y). The bias stands for the clock."""
    fit: robust.Fit = fits[0]
    robust.begin(fit)
    robust.free(fit, RANGE_BIAS, 0.0, CLOCK_SIGMA_M**2)
    for start in range(1 + _RING_STARTS):
        for each in rows:
            each.used = True
        reach, angle = 1.5 * extent * (start > 0), math.tau * start / _RING_STARTS
        robust.try_start(fit, rows, x + reach * math.cos(angle), y + reach * math.sin(angle), 0.0, least)
    best = fit.solutions[fit.best]
    spread = math.sqrt(best.covariance[X, X] + best.covariance[Y, Y])
    return best.cost < math.inf and spread < extent and robust.rivals(fit, robust.RIVAL_MARGIN)[0] < 2 * spread


def _on_one_clock(recent: Array) -> list[tuple[int, float]]:
    """The place and the value of each link's newest pseudorange. Shared links tie older rounds to the newest one."""
    rounds: dict[float, dict[int, tuple[int, float]]] = {}
    for place, (time, source, value) in enumerate(
        zip(recent["time"].tolist(), recent["source"].tolist(), recent["values"][:, DISTANCE].tolist(), strict=True)
    ):
        rounds.setdefault(time, {})[source] = place, value
    known, *older = reversed(rounds.values())
    for each in older:
        if len(known) < MOST_RANGES and each.keys() - known.keys() and (shared := each.keys() & known.keys()):
            shift = sum(known[link][1] - each[link][1] for link in shared) / len(shared)
            known = {link: (place, value + shift) for link, (place, value) in each.items()} | known
    return list(known.values())[-MOST_RANGES:]


class Starts:
    """Adds a CANDIDATE to the events, twice a second."""

    def __init__(self) -> None:
        self._recent, self._tried_at, self._fits = Event.zeros(0), -math.inf, robust.Fit.zeros()

    @cached_property
    def _locate(self) -> Any:
        return bound_to_types(_locate, self._fits, robust.Row.zeros(0), 0.0, 0.0, 0.0, 0)

    def added_to(self, events: Array) -> Array:
        # The first test is much the quicker, and most calls bring no TDoA.
        if not np.count_nonzero(events["values"][:, PSEUDO]) or not len(
            places := np.flatnonzero(is_pseudorange(events))
        ):
            return events
        heard, earlier, found = np.concatenate([self._recent, events[places]]), len(self._recent), {}
        times = events["time"][places]
        for last in np.flatnonzero(np.diff(times, append=math.inf)).tolist():
            if abs(times[last] - self._tried_at) >= _PERIOD_S:
                recent = heard[: earlier + last + 1][-2 * MOST_RANGES :]
                own = recent["source"] // MOST_BEACONS == recent["source"][-1] // MOST_BEACONS
                recent = recent[own & (np.abs(recent["time"] - times[last]) <= priors.OLDEST_WITHOUT_ODOMETRY_S)]
                if len(links := _on_one_clock(recent)) >= LEAST_RANGES:
                    self._tried_at = times[last]
                    if candidate := self._candidate(recent[[place for place, _ in links]], [v for _, v in links]):
                        found[places[last] + 1] = candidate
        self._recent = heard[-2 * MOST_RANGES :]
        return np.insert(events, list(found), events_of(found.values())) if found else events

    def _candidate(self, links: Array, values: list[float]) -> Row | None:
        """It is of the listener, so its covariance reaches the base."""
        beacons, listener = links["values"][:, BEACON : BEACON + 3], links["values"][0, LISTENER : LISTENER + 3]
        if width_of(beacons) < 2 * links["sigma"][0]:  # every place has a mirror image
            return None
        time, centre = float(links["time"].max()), beacons[:, :2].mean(0)
        extent = float(np.linalg.norm(beacons[:, :2] - centre, axis=1).max())
        rows = range_rows(np.array(values), beacons, listener * (0, 0, 1), links["sigma"][0])
        rows["place_variance"] = (priors.UNSEEN_SPEED * (time - links["time"])) ** 2
        # The clock takes up one of them, so it takes a fourth to check a fix.
        least = max(min(LEAST_RANGES + 1, len(rows)), len(rows) // 2 + 1)
        if not self._locate(self._fits, rows, float(centre[0]), float(centre[1]), extent, least):
            return None
        best = self._fits[0]["solutions"][self._fits[0]["best"]]
        covariance = np.diag([*[listener[:2] @ listener[:2]] * 2, UNKNOWN_VARIANCE])
        covariance[:2, :2] += priors.FIX_INFLATION * best["covariance"][:2, :2]
        return pose_row(time, CANDIDATE, (best["unknowns"][X], best["unknowns"][Y], 0.0), covariance)
