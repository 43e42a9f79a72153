"""A drive in few numbers: a keyframe for each short stretch of the path, with the mean range of each link.

Errors that follow the place repeat while a robot stands, so evidence is counted by the metre and not by the message.
"""

import math

import numpy as np

from tracking_nodes.core.geometry import Array, rotated
from tracking_nodes.core.jit import Struct, kernel, shaped
from tracking_nodes.localization.beacon_map import BeaconMap
from tracking_nodes.localization.events import GYRO, MEASUREMENT, ODOMETRY, Event, is_pseudorange, is_range, joined
from tracking_nodes.localization.filter.reckoning import COLUMNS, Reckoner
from tracking_nodes.localization.models import priors
from tracking_nodes.localization.models.beacon_range import DISTANCE
from tracking_nodes.localization.settings import FilterSettings
from tracking_nodes.localization.tdoa.levelling import Leveller

_LONGEST_S, _LONGEST_WITHOUT_ODOMETRY_S = 10.0, 1.5
"""Only the last so many seconds of a stretch are averaged."""
_SPIKE_SIGMAS, _RATE_S, _CONTEXT_S = 3.0, 0.2, 3.0


class Keyframe(Struct):
    time: float
    """The mean of its ranges' times, which lie between `start` and `end`."""
    start: float
    end: float
    has_odometry: bool
    reckoned: Array = shaped(3)
    """The odometry's pose, with a yaw that does not wrap."""
    unseen: float
    """The variance of all motion so far that odometry has missed."""
    rates: Array = shaped(2)
    """The speed and the turn rate."""
    unexplained: float
    """Metres that the robot has moved since the keyframe before, by its ranges and not by its odometry."""
    gyro: float
    """The sum of the gyro's turns so far, or NaN."""


class MeanRange(Struct):
    keyframe: int
    source: int
    distance: float
    count: float
    delay: float
    """Its time less the keyframe's."""
    carried: Array = shaped(4)
    """The base's mean x, y, cos yaw and sin yaw while it was measured, in the keyframe's frame."""
    has_clock: bool
    """Whether it lacks a constant, which its tag's others at this keyframe share."""


class _Link(Struct):
    stretch: int
    first: float
    """Its first range in that stretch."""
    moved: bool


@kernel
def _cut(
    ranges: Array, links: Array, progress: Array, spacing: float, state: Array, stretches: Array, jumps: Array
) -> None:
    """A stretch ends when odometry's `progress` or most links' ranges have changed by `spacing`."""
    stretch, begun, heard, moved, change = 1, 0, 0, 0, 0.0
    for i in range(len(ranges)):
        link: _Link = state[links[i]]
        if link.stretch == stretch and not link.moved and abs(ranges[i] - link.first) > spacing:
            link.moved, moved, change = True, moved + 1, change + abs(ranges[i] - link.first)
        by_ranges = moved > max(heard / 2, 1)
        if by_ranges or progress[i] - progress[begun] > spacing:
            jumps[stretch] = by_ranges * max(change / max(moved, 1) - (progress[i] - progress[begun]), 0.0)
            stretch, begun, heard, moved, change = stretch + 1, i, 0, 0, 0.0
        if link.stretch != stretch:
            link.stretch, link.first, link.moved, heard = stretch, ranges[i], False, heard + 1
        stretches[i] = stretch - 1


def _without_spikes(ranges: Array, sigma: float) -> Array:
    """Leave out those that stand above or below both of their link's neighbours."""
    order = np.argsort(ranges["source"], kind="stable")
    values, sources = ranges["values"][order, DISTANCE], ranges["source"][order]
    before, after = values[1:-1] - values[:-2], values[1:-1] - values[2:]
    spikes = (sources[:-2] == sources[2:]) & (before * after > 0)
    spikes &= np.minimum(abs(before), abs(after)) > _SPIKE_SIGMAS * math.sqrt(2) * sigma
    return np.delete(ranges, order[1:-1][spikes])


class Keyframes:
    """`frames` and `ranges` cover the events so far, or the newest `most` of each. The last frame is still open."""

    def __init__(self, settings: FilterSettings, most: tuple[int, int], spacing: float = 0.0) -> None:
        self._sigma, self._timeout, self._most = settings.range_sigma, settings.odometry_timeout, most
        self.spacing = max(spacing, priors.KEYFRAME_M, priors.KEYFRAME_SIGMAS * settings.range_sigma)
        self.frames, self.ranges, self.closed = Keyframe.zeros(0), MeanRange.zeros(0), 0
        """`closed` counts all frames that ever were."""
        self._reckoner, self._open, self._jump = Reckoner(self._timeout), Event.zeros(0), 0.0
        self._opened_at, self._level = -math.inf, Leveller()
        self.has_clock = False
        """Whether the ranges are TDoA's pseudoranges. Those count only where there are no true ones."""
        self._odometry, self._gyro = np.zeros((0, COLUMNS)), np.zeros((0, 2))

    def add(self, events: Array) -> None:
        """In order of arrival."""
        self._reckon(events)
        pseudo = is_pseudorange(events)
        true = is_range(events) & ~pseudo
        if not len(self.frames) and not len(self._open):
            self.has_clock = bool(pseudo.any() and not true.any())
        ranges = joined([self._open, self._level(events[pseudo]) if self.has_clock else events[true]])
        ranges = ranges[np.argsort(ranges["time"], kind="stable")]
        kept = self.frames[:-1]
        whole = _without_spikes(_without_spikes(ranges, self._sigma), self._sigma)
        ranges = whole[whole["time"] >= self._opened_at]
        if not len(ranges):
            return
        sources, links = np.unique(ranges["source"], return_inverse=True)
        stretches, jumps, progress = (
            np.zeros(len(ranges), int),
            np.zeros(len(ranges) + 1),
            self._odometry_at(ranges["time"])[:, 3],
        )
        distances = ranges["values"][:, DISTANCE].copy()
        _cut(distances, links, progress.copy(), self.spacing, _Link.zeros(len(sources)), stretches, jumps)
        frames, means = self._averaged(ranges["time"], distances, stretches, links, sources)
        jumps[0] = self._jump
        frames["unexplained"], self._jump = jumps[: len(frames)], jumps[len(frames) - 1]
        means["keyframe"] += len(kept)
        self.frames = joined([kept, frames])
        self.ranges = joined([self.ranges[self.ranges["keyframe"] < len(kept)], means])
        self.closed += len(frames) - 1
        self._forget(ranges[stretches == stretches[-1]], links[stretches == stretches[-1]])
        self._opened_at = self._open["time"][0]
        context = (whole["time"] < self._opened_at) & (whole["time"] > self._opened_at - _CONTEXT_S)
        self._open = joined([whole[context], self._open])

    def _reckon(self, events: Array) -> None:
        self._odometry = np.vstack([self._odometry, self._reckoner(events[events["kind"] == ODOMETRY])])
        turns = events[(events["kind"] == MEASUREMENT) & (events["model"] == GYRO)]
        sums = np.cumsum(turns["values"][:, 0]) + (self._gyro[-1, 1] if len(self._gyro) else 0.0)
        self._gyro = np.vstack([self._gyro, np.column_stack([turns["time"], sums])])

    def _odometry_at(self, times: Array) -> Array:
        """The `Reckoner`'s rows, without their times."""
        if not len(self._odometry):
            return np.zeros((len(times), COLUMNS - 1))
        time, *columns = self._odometry.T
        return np.column_stack([np.interp(times, time, column) for column in columns])

    def _covers(self, rows: Array, times: Array) -> Array:
        stamps = np.concatenate(
            [[-math.inf], rows[:, 0], [rows[-1, 0] + self._timeout / 2 if len(rows) else -math.inf, math.inf]]
        )
        after = stamps.searchsorted(times, "right")
        return stamps[after] - stamps[after - 1] <= self._timeout

    def _averaged(
        self, times: Array, distances: Array, stretches: Array, links: Array, sources: Array
    ) -> tuple[Array, Array]:
        frames = Keyframe.zeros(stretches[-1] + 1)
        frames["end"] = times[stretches.searchsorted(np.arange(len(frames)), "right") - 1]
        frames["has_odometry"] = self._covers(self._odometry, frames["end"])
        earliest = frames["end"] - np.where(frames["has_odometry"], _LONGEST_S, _LONGEST_WITHOUT_ODOMETRY_S)
        recent = times >= earliest[stretches]
        times, distances, stretches, links = times[recent], distances[recent], stretches[recent], links[recent]
        frames["start"] = times[stretches.searchsorted(np.arange(len(frames)))]
        frames["time"] = frames["end"] + np.bincount(stretches, times - frames["end"][stretches]) / np.bincount(
            stretches
        )
        before, at, after = (self._odometry_at(frames["time"] + shift) for shift in (-_RATE_S / 2, 0, _RATE_S / 2))
        frames["reckoned"], frames["unseen"], frames["gyro"] = at[:, :3], at[:, 4], math.nan
        frames["rates"] = np.column_stack([rotated(after - before, -at[:, 2])[:, 0], (after - before)[:, 2]]) / _RATE_S
        if (turning := self._covers(self._gyro, frames["time"])).any():
            frames["gyro"][turning] = np.interp(frames["time"][turning], *self._gyro.T)

        keys, own, counts = np.unique(stretches * len(sources) + links, return_inverse=True, return_counts=True)
        means, here = MeanRange.zeros(len(keys)), frames["reckoned"][stretches]
        moved = self._odometry_at(times)[:, :3] - here
        columns = (
            distances,
            times - frames["time"][stretches],
            *rotated(moved, -here[:, 2]).T,
            np.cos(moved[:, 2]),
            np.sin(moved[:, 2]),
        )
        means["distance"], means["delay"], *carried = (np.bincount(own, column) / counts for column in columns)
        means["keyframe"], means["source"], means["count"] = keys // len(sources), sources[keys % len(sources)], counts
        means["carried"], means["has_clock"] = np.transpose(carried), self.has_clock
        return frames, means

    def _forget(self, last: Array, links: Array) -> None:
        """Of the open frame's ranges, each link's first stays, since the frame ends by the change from that."""
        since, needed = self.frames["end"][-1] - _LONGEST_S, np.zeros(len(last), bool)
        needed[np.unique(links, return_index=True)[1]] = True
        self._open = last[needed | (last["time"] >= since)]
        for name in ("_odometry", "_gyro"):
            rows = getattr(self, name)
            first, recent = (max(rows[:, 0].searchsorted(time) - 1, 0) for time in (last["time"][0], since))
            setattr(self, name, np.vstack([rows[first : min(first + 2, recent)], rows[max(first, recent) :]]))
        frames, ranges = self._most
        first = max(len(self.frames) - frames, self.ranges["keyframe"][-ranges:][0])
        self.frames, self.ranges = self.frames[first:], self.ranges[self.ranges["keyframe"] >= first]
        self.ranges["keyframe"] -= first


def start_path(frames: Array, known: Array, beacon_map: BeaconMap) -> Array:
    """Positions for a fit to start from: between `known` rows of time, x and y, or without any amid the beacons."""
    known = known if len(known) else np.append(0, beacon_map.beacons[:, :2].mean(0))[None]
    return np.column_stack([np.interp(frames["time"], known[:, 0], column) for column in known.T[1:]])
