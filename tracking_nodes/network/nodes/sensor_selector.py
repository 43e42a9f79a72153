"""Chooses the sensors to wake."""

import math

import numpy as np

from tracking_nodes.core.compiling import taking_turns
from tracking_nodes.core.records import Track
from tracking_nodes.core.tracks import usable_track
from tracking_nodes.network.messages import ActiveSet, Belief
from tracking_nodes.network.nodes._network import NetworkComponent
from tracking_nodes.network.selection import Selection, find_selector, usable_belief
from tracking_nodes.network.selectors import SelectorSettings, check_search_size
from tracking_nodes.network.sensors import Network


class SensorSelector(NetworkComponent[SelectorSettings]):
    """Publishes the active set after each estimate: from beliefs while they come, else from any tracker's track.

    With neither, it sweeps the field.
    """

    defaults = SelectorSettings()

    def __init__(self, settings: SelectorSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self.selection: Selection | None = None
        self._estimate: Belief | Track | None = None
        self._estimate_arrival = self._belief_arrival = -math.inf
        self.input("belief", Belief, "the target's distribution", self._on_belief, expected=False)
        self.input("track", Track, "the target, from any estimator", self._on_track)
        self._active_set = self.output("active_set", ActiveSet, "who is to be awake", latched=True)
        self.every(settings.snapshot_period, self._search_if_stale)

    def start(self) -> None:
        find_selector(self.settings.selector)
        if self.settings.selector == "gns":
            from tracking_nodes.network.greedy_gns import greedy_gns

            with taking_turns("greedy GNS"):
                greedy_gns(np.ones((2, 2, 2)), 2)
        super().start()

    def use_network(self, network: Network) -> None:
        check_search_size(self.settings, len(network))
        self.selection = Selection(network, self.settings, self.health)

    def on_sensors_known(self, time: float) -> None:
        self._select(time)

    def reconfigure(self, settings: SelectorSettings) -> None:
        if self.selection is not None:
            check_search_size(settings, len(self.selection.network))
            self.selection.settings = settings
        super().reconfigure(settings)

    def _on_belief(self, belief: Belief) -> None:
        if usable_belief(belief, self.health):
            self._belief_arrival = self.now
            self._on_estimate(belief)

    def _on_track(self, track: Track) -> None:
        if self.is_stale(self._belief_arrival):
            self._on_estimate(usable_track(track, self.settings.unstated_sigma, 0.0, self.health))

    def _on_estimate(self, estimate: Belief | Track | None) -> None:
        if estimate is not None:
            self._estimate, self._estimate_arrival = estimate, self.now
            self._select(estimate.time)

    def _search_if_stale(self) -> None:
        if self.selection is None:
            self.count_without_map("snapshot periods")
        elif self.is_stale(self._estimate_arrival):
            self._select(self.now)

    def _select(self, time: float) -> None:
        if self.selection is None:
            return
        if self._estimate is None or self.is_stale(self._estimate_arrival):
            active = self.selection.search(time)
        elif isinstance(self._estimate, Belief):
            active = self.selection.from_belief(self._estimate)
        else:
            active = self.selection.from_track(self._estimate)
        self.health.values |= {"awake": len(active.sensors), "head": active.head}
        self._active_set(active)
