"""Ranges in, a fix out."""

from dataclasses import dataclass, replace

from tracking_nodes.core.compiling import taking_turns
from tracking_nodes.core.component import Component
from tracking_nodes.core.frames import FrameSettings
from tracking_nodes.core.records import Odometry, PoseEstimate, Ranges
from tracking_nodes.localization.files.beacon_maps import beacon_map_of, read_places
from tracking_nodes.localization.files.calibration_folder import with_calibration
from tracking_nodes.localization.settings import FixSettings


@dataclass(frozen=True)
class CricketFixSettings(FrameSettings, FixSettings):
    pass


class CricketFix(Component[CricketFixSettings]):
    """Finds the position, and with two tags the heading, by Bancroft's algorithm and least squares."""

    defaults = CricketFixSettings()

    def __init__(self, settings: CricketFixSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self.input("ranges", Ranges, "ranges to beacons, together or one at a time", self._on_ranges)
        self.input("odom", Odometry, "carries ranges to one instant", self._on_odometry, expected=False)
        self._fix = self.output("fix", PoseEstimate, "the base's pose from one round of ranges alone")

    def start(self) -> None:
        from tracking_nodes.localization.fixes import Fixer

        settings = with_calibration(self.settings)
        beacon_map = beacon_map_of(*read_places(settings, self.health))
        with taking_turns("fix"):
            self._fixer = Fixer(settings, beacon_map, self.health)

    def _on_odometry(self, odometry: Odometry) -> None:
        self._fixer.add_odometry(odometry)

    def _on_ranges(self, ranges: Ranges) -> None:
        if fix := self._fixer.add_ranges(ranges):
            self._fix(replace(fix, frame=self.settings.map_frame))
