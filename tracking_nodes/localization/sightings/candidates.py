"""Poses from sightings alone, for the filter to start from, or to be found again by."""

import math

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import Struct, bound_to_types, inner, kernel
from tracking_nodes.localization.events import BEARING, CANDIDATE, MEASUREMENT, ODOMETRY, Event
from tracking_nodes.localization.models.beacon_range import BEACON, DISTANCE, LISTENER
from tracking_nodes.localization.models.sighting import ANGLE
from tracking_nodes.localization.settings import FilterSettings
from tracking_nodes.localization.sightings.resection import Resection, new_sight, resect
from tracking_nodes.localization.sightings.trail import LONGEST_CARRY_S, Trail, extend, reckoned_at

_FIRST_PERIOD_S, _PERIOD_S = 0.2, 1.5
"""Between attempts: until one has succeeded, and from then on."""
_INFLATION = 4.0
"""Of the covariance, since the errors of the sights are not independent."""


class Finder(Struct):
    range_variance: float
    mount_variance: float
    odometry_timeout: float
    tried_at: float
    odometry_at: float
    has_news: bool
    has_found: bool
    trail: Trail
    resection: Resection


@inner
def _note(finder: Finder, event: Event) -> None:
    values, trail = event.values, finder.trail
    distance = values[DISTANCE] or math.nan
    sight = new_sight(finder.resection, event.source, event.time, trail.travelled, distance, values[ANGLE])
    time = min(event.time, finder.odometry_at + LONGEST_CARRY_S)
    sight.own[0], sight.own[1], sight.own[2] = reckoned_at(trail, time, values[LISTENER], values[LISTENER + 1])
    sight.other[0], sight.other[1] = values[BEACON], values[BEACON + 1]
    sight.height = values[BEACON + 2] - values[LISTENER + 2]
    sight.range_variance, sight.bearing_variance = finder.range_variance, event.sigma**2
    finder.has_news = True


@kernel
def _find(finders: Array, configs: Array, events: Array, candidates: Array) -> int:
    """Each candidate's serial is the index of the event that it goes before."""
    finder: Finder = finders[0]
    found = 0
    for index in range(len(events)):
        event: Event = events[index]
        if event.kind == MEASUREMENT and event.model == BEARING:
            _note(finder, event)
        if event.kind == ODOMETRY:
            if event.time < finder.odometry_at - LONGEST_CARRY_S:
                finder.trail.count, finder.resection.count, finder.has_found = 0, 0, False
            if extend(finder.trail, event, finder.odometry_timeout, 0.0):
                finder.odometry_at = event.time
        elif event.kind < ODOMETRY or event.time - finder.odometry_at <= finder.odometry_timeout:
            continue
        if finder.has_news and abs(event.time - finder.tried_at) >= (
            _PERIOD_S if finder.has_found else _FIRST_PERIOD_S
        ):
            finder.tried_at, finder.has_news = event.time, False
            if found < len(candidates) and resect(
                finder.resection, configs[0], finder.trail, event.time, event.kind == ODOMETRY
            ):
                out: Event = candidates[found]
                out.time, out.kind, out.serial, finder.has_found = event.time, CANDIDATE, index, True
                best, place = finder.resection.fit.solutions[finder.resection.fit.best], 3
                for i in range(3):
                    out.values[i] = best.unknowns[i]
                    for j in range(i, 3):
                        out.values[place], place = _INFLATION * best.covariance[i, j], place + 1
                out.values[8] += finder.mount_variance
                found += 1
    return found


class Candidates:
    """Watches the filter's events, once it is `in_use`."""

    def __init__(self, settings: FilterSettings, config: Array) -> None:
        self._finder, self._config, self.in_use = Finder.zeros(), config, False
        self._finder["range_variance"] = settings.range_sigma**2
        self._finder["mount_variance"] = settings.bearing_mount_sigma**2
        self._finder["odometry_timeout"] = settings.odometry_timeout
        self._finder["tried_at"] = self._finder["odometry_at"] = -math.inf
        self._find = bound_to_types(_find, self._finder, config, Event.zeros(0), Event.zeros(0))

    def first_bearing(self, events: Array) -> int | None:
        """Its index, if these events have the very first."""
        models = [] if self.in_use else events["model"].tolist()
        return models.index(BEARING) if BEARING in models else None

    def among(self, events: Array) -> Array:
        """The events, with a candidate before some of those that ask for an estimate."""
        if not self.in_use:
            return events
        candidates = Event.zeros(len(events))
        found = self._find(self._finder, self._config, np.require(events, Event.dtype, ("C", "W")), candidates)
        return np.insert(events, candidates["serial"][:found], candidates[:found]) if found else events
