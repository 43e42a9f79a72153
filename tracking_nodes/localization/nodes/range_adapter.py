"""`sensor_msgs/Range` topics in, `Ranges` out."""

import re
from dataclasses import dataclass
from functools import lru_cache, partial

from tracking_nodes.core.component import Component
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.records import Distance, Range, Ranges
from tracking_nodes.core.settings import setting
from tracking_nodes.localization.files.beacon_maps import read_places
from tracking_nodes.localization.files.range_topics import name_sources
from tracking_nodes.localization.settings import RangingSettings

_ROS_TOPIC = re.compile(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)


@dataclass(frozen=True)
class AdapterSettings(RangingSettings):
    range_topics: tuple[str, ...] = setting(
        ("range/{beacon}",), "", "`sensor_msgs/Range` topics; `{beacon}` stands for each name in the beacon map"
    )


class RangeAdapter(Component[AdapterSettings]):
    """Feeds the filter from a driver with one topic per beacon. Topics and frames name beacons as they do in a bag."""

    defaults = AdapterSettings()

    def __init__(self, settings: AdapterSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self._ranges = self.output("ranges", Ranges, "each range, with its beacon's name")

    def start(self) -> None:
        beacons, tags = read_places(self.settings)
        topics = sorted({each.replace("{beacon}", beacon) for each in self.settings.range_topics for beacon in beacons})
        named = name_sources([(topic, "") for topic in topics], beacons, tags)

        @lru_cache(maxsize=1000)
        def names_of(topic: str, frame: str) -> tuple[str, str]:
            """What fits no beacon keeps its own name, under which the filter reports it."""
            found = named.get((topic, "")) or name_sources([(topic, frame)], beacons, tags).get((topic, frame))
            return found or (frame or topic, "")

        def forward(topic: str, distance: Distance) -> None:
            beacon, tag = names_of(topic, distance.frame)
            self._ranges(Ranges(distance.time, (Range(beacon, distance.range, tag),)))

        for topic in topics:
            if not _ROS_TOPIC.fullmatch(topic):
                raise InputError(f"{topic!r} cannot be a ROS topic; set range_topics, such as /uwb/anchor_{{beacon}}")
            # Beacons come and go with distance, so one silent topic is no fault; the filter warns if all are.
            self.input(
                topic,
                Distance,
                "ranges to one beacon",
                partial(forward, topic),
                expected=False,
                topic_setting="range_topics",
            )
