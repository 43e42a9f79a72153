"""Tracks a target from a sensor network's detections."""

import dataclasses
import math
from functools import lru_cache, partial

from tracking_nodes.core.records import Track
from tracking_nodes.core.tracks import is_found, usable_track
from tracking_nodes.files.names import resolve_name
from tracking_nodes.files.setups import SETUP_DESCRIPTION, Setup
from tracking_nodes.network.estimator import Estimator, TrackerSettings
from tracking_nodes.network.messages import NETWORK_SETUP, ActiveSet, Belief, Detections, SensorMap
from tracking_nodes.network.nodes._network import NetworkComponent
from tracking_nodes.network.sensors import Network
from tracking_nodes.network.tracking import Tracking

_FAULTY_ABOVE = 0.95
_MOST_NAMED = 10


class SensorTracker(NetworkComponent[TrackerSettings]):
    """Publishes the target's track after each snapshot. While no target is found, its position variance is over 10⁶."""

    defaults = TrackerSettings()

    def __init__(self, settings: TrackerSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self.tracking: Tracking | None = None
        self._pending_cue: Track | None = None
        self._arrival = -math.inf
        self._map_published = False
        self.input("detections", Detections, "the answers of each snapshot", self._on_detections)
        self.input("active_set", ActiveSet, "who should have answered", self._on_active_set, latched=True)
        self.input("cue", Track, "optional: where a target is; the track restarts there", self._on_cue, latched=True)
        self._belief = self.output("belief", Belief, "the target's distribution, from `tracker:=particle`")
        self._track = self.output("track", Track, "the target")
        self._sensor_map = self.output("sensor_map", SensorMap, "the file `sensors`, for the bag", latched=True)
        self.announce(NETWORK_SETUP, SETUP_DESCRIPTION, Setup.of(settings).to_text)
        self.every(settings.snapshot_period, self._tick)

    def use_network(self, network: Network) -> None:
        self.tracking = Tracking(network, self.settings, self.health)
        self._resolve_name = lru_cache(maxsize=2 * len(network) + 1000)(partial(resolve_name, known=network.numbers))

    def on_sensors_known(self, time: float) -> None:
        if self._pending_cue is not None:
            cue, self._pending_cue = self._pending_cue, None
            self._on_cue(cue)

    def _on_cue(self, cue: Track) -> None:
        if self.tracking is None:
            self._pending_cue = cue
        elif usable := usable_track(cue, self.settings.unstated_sigma, self.settings.typical_speed, self.health):
            self._arrival = self.now
            self._publish(self.tracking.restart(usable.time, usable))

    def _on_active_set(self, active: ActiveSet) -> None:
        if self.tracking is not None:
            self.tracking.note_active_set(active)

    def _on_detections(self, detections: Detections) -> None:
        if self.tracking is None:
            self.count_without_map("snapshots")
        elif self.tracking.update(
            dataclasses.replace(detections, sensors=tuple(map(self._resolve_name, detections.sensors)))
        ):
            self._arrival = self.now
            self._publish(self.tracking.estimator)

    def _tick(self) -> None:
        if not self._map_published:
            self._map_published = True
            if self.settings.sensors and self.sensor_map is not None:
                self._sensor_map(dataclasses.replace(self.sensor_map, time=self.now))
        if self.tracking is not None and self.now > self._arrival and self.is_stale(self._arrival):
            self._publish(self.tracking.predicted(self.now - self._arrival))

    def _publish(self, estimator: Estimator | None) -> None:
        if estimator is None:
            return
        track, belief = estimator.track(), estimator.belief()
        self.health.values["target"] = "found" if is_found(track) else "searching"
        if belief is not None:
            self._warn_of_faulty_sensors(belief)
            self._belief(belief)
        self._track(track)

    def _warn_of_faulty_sensors(self, belief: Belief) -> None:
        broken = sorted(name for name, probability in belief.fault_probabilities.items() if probability > _FAULTY_ABOVE)
        if broken:
            more = f" and {len(broken) - _MOST_NAMED} more" if len(broken) > _MOST_NAMED else ""
            self.health.warn("broken", f"sensors seem dead or stuck: {', '.join(broken[:_MOST_NAMED])}{more}")
        else:
            self.health.clear("broken")
