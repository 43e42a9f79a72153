"""A person's track from their steps and Wi-Fi fixes."""

import math
from dataclasses import dataclass, replace

from tracking_nodes.core.component import Component
from tracking_nodes.core.records import Track
from tracking_nodes.phone.fusion import LATEST_FIX_S, TRACK_PERIOD_S, Fusion
from tracking_nodes.phone.messages import Step, WifiFix
from tracking_nodes.phone.nodes._phone import AreaSettings, load_area
from tracking_nodes.phone.settings import FusionSettings

_RAREST_FIX_S = 60.0


@dataclass(frozen=True)
class PhoneFusionSettings(AreaSettings, FusionSettings):
    """The map gives the ground that a person can walk on."""


class PhoneFusion(Component[PhoneFusionSettings]):
    """Publishes the track five times a second from the first fix on. Its covariance grows when the phone is silent."""

    defaults = PhoneFusionSettings()

    def __init__(self, settings: PhoneFusionSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self._clock_offset = 0.0
        self._last_fix = math.inf
        self._track = self.output("track", Track, "the person's position and velocity")
        self.input("steps", Step, "from dead reckoning", self._on_step)
        self.input("wifi_fix", WifiFix, "from fingerprinting", self._on_fix, expected=False)
        self.every(TRACK_PERIOD_S, self._publish)

    def start(self) -> None:
        area = load_area(self.settings)
        self._fusion = Fusion(self.settings, area, self.health)
        for floor in set(area.radio_map.floors.tolist()):
            area.position_prior(floor, self.settings.use_plan)

    def _update_clock_offset(self, stamp: float) -> None:
        if math.isfinite(stamp) and abs(self.now - self._clock_offset - stamp) > LATEST_FIX_S:
            self._clock_offset = self.now - stamp if abs(self.now - stamp) > LATEST_FIX_S else 0.0
        warning = f"the phone's stamps are {self._clock_offset:.0f} s off; allowing for it, but synchronize the clocks"
        self.health.warn_if(self._clock_offset, "clock", warning)

    def _on_step(self, step: Step) -> None:
        self._update_clock_offset(step.time)
        self._fusion.on_step(step)

    def _on_fix(self, fix: WifiFix) -> None:
        self._update_clock_offset(fix.time)
        self._last_fix = self.now
        self.health.clear("no fix")
        self._fusion.on_fix(fix)

    def _publish(self) -> None:
        self._last_fix = min(self._last_fix, self.now)
        if self.now - self._last_fix > _RAREST_FIX_S:
            self.health.warn("no fix", f"no Wi-Fi fix for {_RAREST_FIX_S:g} s; check that the phone sends scans")
        if track := self._fusion.track(self.now - self._clock_offset):
            self.health.values["floor"] = self._fusion.floor
            self._track(replace(track, time=self.now))
