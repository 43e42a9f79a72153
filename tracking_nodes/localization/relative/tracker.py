"""Follows a tag from a small cluster of anchors. It takes the pose filter's events, and gives its estimates."""

import math
from collections import deque

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.localization import events as e
from tracking_nodes.localization.beacon_map import BeaconMap
from tracking_nodes.localization.relative.belief import NO_OUTCOMES, TagBelief
from tracking_nodes.localization.relative.trail import OdometryTrail
from tracking_nodes.localization.settings import FilterSettings

_MIRROR = (
    "the anchors stand in a line, so the tag may be on either side of it; the covariance spans both until the robot "
    "turns. Turn it, give initial_pose, or add an anchor off that line"
)


class TagTracker:
    """`Event`s in order of arrival in, `Estimate`s of the tag in the anchors' frame out.

    Odometry is that of the anchors. Ranges wait for the odometry that follows them, and each odometry message gets an
    estimate. Without odometry, each message of ranges does.
    """

    _SAME_TIME_S = 0.05
    """A range that is stamped up to this much before the last one weighed is taken as simultaneous with it."""

    def __init__(self, settings: FilterSettings, beacon_map: BeaconMap, health: Health) -> None:
        self.settings, self.beacon_map, self.health = settings, beacon_map, health
        self._reset()

    def _reset(self) -> None:
        self.belief, self._newest, self._counted = TagBelief(self.settings, self.beacon_map), -math.inf, (0, 0)
        self._trail = OdometryTrail(self.settings.rewind_window + self.settings.odometry_timeout, self.health)
        self._waiting: deque[tuple[float, Array]] = deque()

    def feed(self, events: Array, outcomes: Array = NO_OUTCOMES) -> Array:
        settings, times, kinds = self.settings, events["time"].tolist(), events["kind"].tolist()
        is_range = e.is_range(events) & ~e.is_pseudorange(events)
        self.health.count("measurements other than ranges, skipped", kinds.count(e.MEASUREMENT) - is_range.sum())
        estimates, written, first = e.Estimate.zeros(kinds.count(e.ODOMETRY) + kinds.count(e.TICK)), 0, 0
        for place in np.flatnonzero(events["kind"] >= e.ODOMETRY).tolist():
            time, kind = times[place], kinds[place]
            if time < self._newest - settings.rewind_window - settings.odometry_timeout:
                self.report()
                self.health.count("restarts after time jumped back")
                self._reset()
            if len(ranges := events[first:place][is_range[first:place]]):
                self._waiting.append((float(ranges["time"][0]), ranges))
            first, self._newest, trail = place, max(time, self._newest), self._trail
            last_odometry = trail.times[-1] if trail.times else -math.inf
            if kind == e.ODOMETRY and time > last_odometry:
                trail.add(time, tuple(events["values"][place, :3].tolist()))
            elif kind == e.ODOMETRY:
                self.health.count("repeated messages" if time == last_odometry else "messages too late")
                continue
            elif time - last_odometry <= settings.odometry_timeout:
                continue
            self._weigh_until(time, outcomes)
            if self.belief.is_known_at(time):
                self._write(time, kind, estimates[written : written + 1])
                written += 1
        return estimates[:written]

    def _weigh_until(self, time: float, outcomes: Array) -> None:
        rounds = sorted(self._waiting, key=lambda each: each[0])
        self._waiting = deque((each for each in rounds if each[0] > time), maxlen=10_000)
        for stamp, ranges in rounds:
            if stamp < self.belief.time - self._SAME_TIME_S:
                self.health.count("messages too late")
            elif stamp <= time:
                stamp = max(stamp, self.belief.time)
                self.belief.measure(stamp, self._trail.at(stamp, self.settings.odometry_timeout), ranges, outcomes)

    def _write(self, time: float, kind: int, out: Array) -> None:
        belief = self.belief
        pose = self._trail.at(time, self.settings.odometry_timeout)
        belief.write(belief.arcs() if time <= belief.time else belief.predict(time, pose), time, kind, out)

    def calibration(self) -> dict[str, tuple[float, float]]:
        return self.belief.calibration()

    def report(self) -> None:
        """Bring the counts, warnings and readings of `health` up to date."""
        belief, health = self.belief, self.health
        totals = int(belief.memory["noise"]["rejected"]), belief.restarts
        for what, total, counted in zip(("rejected ranges", "times found again"), totals, self._counted, strict=True):
            health.count(what, total - counted)
        self._counted, started = totals, len(belief.arcs()) > 0
        mirrored = started and not math.isnan(belief.memory["axis"]) and belief.is_ambiguous()
        health.warn_if(mirrored, "mirror", _MIRROR)
        state = "two mirror images" if mirrored else "tracking the tag"
        health.values["state"] = state if started else "waiting for ranges"
