"""Fixes from a phone's Wi-Fi scans."""

from dataclasses import dataclass
from itertools import chain, repeat

from tracking_nodes.core.component import Component
from tracking_nodes.phone.fingerprinting import Fingerprinter
from tracking_nodes.phone.messages import Scan, Step, WifiFix, scan_of
from tracking_nodes.phone.nodes._phone import AreaSettings, load_area
from tracking_nodes.phone.settings import MatchingSettings


@dataclass(frozen=True)
class FingerprintingSettings(AreaSettings, MatchingSettings):
    """The map, and how to match against it."""


class Fingerprinting(Component[FingerprintingSettings]):
    """Matches each scan against the radio map."""

    defaults = FingerprintingSettings()

    def __init__(self, settings: FingerprintingSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self._fixes = self.output("wifi_fix", WifiFix, "where each scan puts the phone")
        # Scans may be 40 s apart, so silence is no fault here; the fusion node says when fixes are missing.
        self.input("wifi_scan", Scan, "the access points that the phone hears", self._on_scan, expected=False)
        self.input("steps", Step, "for the orientation category", self._on_step, expected=False)

    def start(self) -> None:
        area = load_area(self.settings)
        self._fingerprinter = Fingerprinter(self.settings, area, self.health)
        if self.settings.radio_field:
            for floor in set(area.radio_map.floors.tolist()):
                area.field(floor)

    def _on_step(self, step: Step) -> None:
        self._fingerprinter.on_step(step)

    def _on_scan(self, scan: Scan) -> None:
        if len(scan.levels) != len(scan.addresses):
            self.health.count("scans without one level for each address")
            return
        readings = zip(scan.addresses, scan.levels.tolist(), chain(scan.ages.tolist(), repeat(0.0)), repeat(""))
        if fix := self._fingerprinter.on_scan(scan_of(scan.time, readings, self.health)):
            self._fixes(fix)
