"""`sensor_msgs/Range` topics in, `Ranges` out."""

import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from tracking_nodes.core.component import Component
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.records import Range, Ranges
from tracking_nodes.core.settings import Settings, setting
from tracking_nodes.logs.codecs.sensors import Distance
from tracking_nodes.logs.range_topics import name_sources
from tracking_nodes.logs.tables import read_positions

_ROS_TOPIC = re.compile(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)


@dataclass(frozen=True)
class AdapterSettings(Settings):
    range_topics: tuple[str, ...] = setting(
        ("range/{beacon}",), "", "`sensor_msgs/Range` topics; `{beacon}` stands for each name in the beacon map"
    )
    beacons: str = setting("", "", "CSV file of the beacons' positions: `beacon,x,y[,z]`", path=True)
    tags: str = setting("", "", "CSV file of the listeners' places on the robot: `tag,x,y[,z]`", path=True)


class RangeAdapter(Component[AdapterSettings]):
    """Feeds the filter from a driver with one topic per beacon. Topics and frames name beacons as they do in a bag."""

    defaults = AdapterSettings()

    def __init__(self, settings: AdapterSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self._ranges = self.output("ranges", Ranges, "each range, with its beacon's name")

    def start(self) -> None:
        if not self.settings.beacons:
            raise InputError("there is no beacon map; set beacons to a CSV file with the columns beacon,x,y,z")
        beacons = read_positions(Path(self.settings.beacons), "beacon")
        tags = read_positions(Path(self.settings.tags), "tag") if self.settings.tags else {}
        topics = sorted({each.replace("{beacon}", beacon) for each in self.settings.range_topics for beacon in beacons})
        named = name_sources([(topic, "") for topic in topics], beacons, tags)
        for topic in topics:
            if not _ROS_TOPIC.fullmatch(topic):
                raise InputError(f"{topic!r} cannot be a ROS topic; set range_topics, such as /uwb/anchor_{{beacon}}")
            # Beacons come and go with distance, so one silent topic is no fault; the filter warns if all are.
            handler = partial(self._on_distance, topic, named.get((topic, "")))
            self.input(topic, Distance, "ranges to one beacon", handler, expected=False)

    def _on_distance(self, topic: str, names: tuple[str, str] | None, distance: Distance) -> None:
        beacon, tag = names or (distance.frame.rpartition("/")[2] or topic, "")
        self._ranges(Ranges(distance.time, (Range(beacon, distance.range, tag),)))
