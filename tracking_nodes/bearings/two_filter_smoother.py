"""The tracker over a whole log, and its two-filter smoother."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from tracking_nodes.bearings.range_prior import RangePrior
from tracking_nodes.bearings.still_target import still_target
from tracking_nodes.bearings.tracker import Tracker, TrackerSettings, fault_of
from tracking_nodes.core.health import Health
from tracking_nodes.core.records import Bearing, Track
from tracking_nodes.core.tracks import as_track, state_of

_REVERSED = np.array([1.0, 1.0, -1.0, -1.0])
_FIRST_BEARINGS = 32
_GATE_CHI_SQUARE = 30.0
"""Past this χ², with four degrees of freedom, one of the two passes is lost, and their product would mislead."""


def tracks_of(tracker: Tracker, bearings: Iterable[Bearing]) -> list[Track]:
    """One estimate for each instant that has bearings, from those that had arrived by then."""
    tracks = list[Track]()
    for _, together in itertools.groupby(bearings, lambda bearing: bearing.time):
        if sum(map(tracker.add, together)) and (track := tracker.track()):
            if tracks and tracks[-1].time == track.time:
                tracks.pop()
            tracks.append(track)
    return tracks


def with_range_prior(settings: TrackerSettings, bearings: Iterable[Bearing]) -> TrackerSettings:
    """For smoothing: even the first estimates may use the size of the scene, which only later bearings show."""
    opening = list(itertools.islice((each for each in bearings if not fault_of(each)), _FIRST_BEARINGS))
    if settings.typical_range or not opening:
        return settings
    return settings.updated({"typical_range": RangePrior.of_sensors(opening).typical})


def smoothed(tracks: Sequence[Track], bearings: Iterable[Bearing], settings: TrackerSettings) -> list[Track]:
    """Each estimate combined with what a second filter, run backwards in time, knows from the later bearings.

    A target that stood still throughout has one estimate, from all of them.
    """
    waiting = sorted((each for each in bearings if not fault_of(each)), key=lambda bearing: bearing.time)
    if place := still_target(waiting, settings):
        return [replace(place, time=track.time) for track in tracks]
    backward = {"target_prior": (), "bearing_filter": "kernel", "bearing_window": 0}
    tracker = Tracker(settings.updated(backward), Health())
    result = list(tracks)
    for index in sorted(range(len(tracks)), key=lambda index: -tracks[index].time):
        track = tracks[index]
        while waiting and waiting[-1].time > track.time:
            bearing = waiting.pop()
            tracker.add(replace(bearing, time=-bearing.time))
        if later := tracker.track(-track.time):
            result[index] = _combined(track, later)
    return result


def _combined(forward: Track, backward: Track) -> Track:
    mean, covariance = _REVERSED * state_of(backward), backward.covariance * np.outer(_REVERSED, _REVERSED)
    difference, weight = mean - state_of(forward), np.linalg.pinv(forward.covariance + covariance, hermitian=True)
    if difference @ weight @ difference > _GATE_CHI_SQUARE:
        return forward
    gain = forward.covariance @ weight
    state = state_of(forward) + gain @ difference
    return as_track(forward.time, state, forward.covariance - gain @ forward.covariance, forward.source)
