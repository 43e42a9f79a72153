"""Tracks one target from the bearings of any number of sensors."""

import math
from dataclasses import dataclass

from tracking_nodes.bearings.messages import BEARINGS_SETUP
from tracking_nodes.bearings.tracker import Tracker, TrackerSettings, compile_filter
from tracking_nodes.core.compiling import taking_turns
from tracking_nodes.core.component import Component
from tracking_nodes.core.geometry import largest_sigma
from tracking_nodes.core.records import Bearing, Track
from tracking_nodes.core.settings import setting
from tracking_nodes.files.setups import SETUP_DESCRIPTION, Setup


@dataclass(frozen=True)
class BearingTrackerSettings(TrackerSettings):
    track_period: float = setting(0.25, "s", "between bearings, a prediction is published this often", low=0.01)


class BearingTracker(Component[BearingTrackerSettings]):
    """Publishes after each bearing, and keeps publishing, with a growing covariance, while none comes."""

    defaults = BearingTrackerSettings()

    def __init__(self, settings: BearingTrackerSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self._tracker = Tracker(settings, self.health)
        self._published_at = self._stamp = -math.inf
        self._delay = 0.0
        self._track = self.output("bearings_track", Track, "the target")
        self.announce(BEARINGS_SETUP, SETUP_DESCRIPTION, Setup.of(settings).to_text)
        self.input("bearings", Bearing, "from all sensors", self._on_bearing)
        self.every(settings.track_period, self._predict)

    def start(self) -> None:
        with taking_turns("filter of bearings"):
            compile_filter(self.settings)

    def _reset_if_time_jumped_back(self) -> None:
        if self.now < self._published_at:
            self.health.count("time jumped back")
            self._tracker.reset()
            self._published_at = self._stamp = -math.inf
            self._delay = 0.0

    def _on_bearing(self, bearing: Bearing) -> None:
        self._reset_if_time_jumped_back()
        before = self._tracker.time
        if not self._tracker.add(bearing) or (newest := self._tracker.time) is None:
            return
        if before is not None and newest < before:
            self._stamp = -math.inf
        if newest != before:
            self._delay = self.now - newest
        self._publish(newest)

    def _predict(self) -> None:
        self._reset_if_time_jumped_back()
        self._tracker.begin(self.now)
        if self.now - self._published_at >= 0.99 * self.settings.track_period:
            # On the sensors' clock, which may differ from ours.
            self._publish(self.now - (self._delay if abs(self._delay) > self.settings.bearing_window else 0.0))

    def _publish(self, time: float) -> None:
        """Stamps never go back, or consumers would drop the track that a late bearing improved."""
        if track := self._tracker.track(max(time, self._stamp)):
            self._published_at, self._stamp = self.now, track.time
            self.health.values["sigma (m)"] = largest_sigma(track.covariance)
            self._track(track)
