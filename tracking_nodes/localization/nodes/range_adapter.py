"""A radio driver's topics in, `Ranges` or TDoA out."""

import math
import re
from dataclasses import dataclass
from functools import partial

from tracking_nodes.core.any_message import AnyMessage, frame_of
from tracking_nodes.core.component import Component
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.records import Distance, Range, Ranges
from tracking_nodes.core.settings import setting
from tracking_nodes.core.tdoa import TDOA_TOPIC, RangeDifference, RangeDifferences
from tracking_nodes.files.names import resolve_number
from tracking_nodes.localization.files.beacon_maps import read_places
from tracking_nodes.localization.files.range_fields import (
    BEYOND_LIMITS,
    RangeFields,
    is_beyond_limits,
    proposal,
    range_fields_of,
)
from tracking_nodes.localization.files.range_topics import Origin, check_numbering, is_sonar, name_origins, parts_of
from tracking_nodes.localization.settings import RangingSettings
from tracking_nodes.localization.sightings.records import Sighting, Sightings

_ROS_TOPIC = re.compile(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)
_MOST_ORIGINS, _MOST_RADIOS = 2000, 50


@dataclass(frozen=True)
class AdapterSettings(RangingSettings):
    range_topics: tuple[str, ...] = setting(
        ("range/{beacon}",), "", "the driver's topics, of any type; `{beacon}` stands for each name in the beacon map"
    )
    range_fields: str = setting(
        "", "", "where an unknown radio's messages have their ranges: `range=FIELD,beacon=FIELD,tag=FIELD,unit=mm`"
    )

    def check(self) -> None:
        RangeFields.parse(self.range_fields)


class RangeAdapter(Component[AdapterSettings]):
    """Feeds the filter from any radio's driver. Ids, topics and frames name beacons as they do in a bag."""

    defaults = AdapterSettings()

    def __init__(self, settings: AdapterSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self._ranges = self.output("ranges", Ranges, "each range, with its beacon's name")
        self._differences = self.output(TDOA_TOPIC, RangeDifferences, "likewise each TDoA")
        self._sightings = self.output("sightings", Sightings, "likewise each range that comes with a bearing")

    def start(self) -> None:
        self._beacons, self._tags = read_places(self.settings, self.health)
        patterns = self.settings.range_topics
        topics = sorted({each.replace("{beacon}", beacon) for each in patterns for beacon in self._beacons})
        filled = ((each, beacon) for each in patterns if "{beacon}" in each for beacon in self._beacons)
        self._by_topic = {Origin(each.replace("{beacon}", beacon), ""): (beacon, "") for each, beacon in filled}
        self._by_topic |= name_origins([Origin(topic, "") for topic in topics], self._beacons, self._tags)
        self._names: dict[Origin, tuple[str, str] | None] = {}
        self._fields: dict[str, RangeFields | None] = {}
        self._radios: set[str] = set()
        for topic in topics:
            if not _ROS_TOPIC.fullmatch(topic):
                raise InputError(f"{topic!r} cannot be a ROS topic; set range_topics, such as /uwb/anchor_{{beacon}}")
            # Beacons come and go with distance, so one silent topic of several is no fault.
            handler, alone = partial(self._forward, topic), len(topics) == 1
            self.input(topic, AnyMessage, "the driver's ranges", handler, expected=alone, topic_setting="range_topics")

    def _forward(self, topic: str, message: AnyMessage | Distance) -> None:
        """A run without ROS hands over records, not messages."""
        if isinstance(message, Distance):
            frame, heard = message.frame, [(Origin(topic, message.frame), message.range, math.nan)]
        elif (fields := self._fields_of(topic, message)) and fields.difference:
            self._forward_differences(topic, message, fields)
            return
        elif fields:
            frame, read = frame_of(message.content), fields.read(message.content, self.health)
            heard = [(Origin(topic, frame, beacon, tag), metres, bearing) for beacon, tag, metres, bearing in read]
        else:
            self.health.count(f"unreadable messages on {topic}")
            return
        if new := [origin for origin, _, _ in heard if origin not in self._names]:
            self._learn(new)
        own = [(*names, metres, bearing) for origin, metres, bearing in heard if (names := self._names[origin])]
        self.health.count("ranges from sonars or other robots' radios", len(heard) - len(own))
        if own and isinstance(message, AnyMessage) and is_beyond_limits(message.content):
            self.health.count(BEYOND_LIMITS)
            return
        if ranges := tuple(Range(beacon, metres, tag) for beacon, tag, metres, bearing in own if math.isnan(bearing)):
            self._ranges(Ranges(message.time, ranges, "" if frame in self._beacons else frame))
        seen = (Sighting(beacon, metres, bearing, tag) for beacon, tag, metres, bearing in own)
        if sightings := tuple(each for each in seen if not math.isnan(each.bearing)):
            self._sightings(Sightings(message.time, sightings))

    def _forward_differences(self, topic: str, message: AnyMessage, fields: RangeFields) -> None:
        frame, found = frame_of(message.content), []
        for beacon, reference, tag, metres in fields.read_differences(message.content, self.health):
            ends = [Origin(topic, frame, name, tag) for name in (beacon, reference)]
            if not all(end in self._names for end in ends):
                self._learn(ends)
            if (to := self._names[ends[0]]) and (other := self._names[ends[1]]):
                found.append(RangeDifference(to[0], other[0], metres, to[1]))
            else:
                self.health.count("differences from other robots' radios")
        if found:
            self._differences(RangeDifferences(message.time, tuple(found), "" if frame in self._beacons else frame))

    def _fields_of(self, topic: str, message: AnyMessage) -> RangeFields | None:
        if topic not in self._fields:
            self._fields[topic] = range_fields_of(message.fields, RangeFields.parse(self.settings.range_fields))
            if not self._fields[topic]:
                remedy = proposal({topic: message.fields}, self._beacons)
                self.health.warn(f"fields {topic}", f"found no ranges in the {message.ros_type} on {topic}; {remedy}")
        return self._fields[topic]

    def _learn(self, origins: list[Origin]) -> None:
        self._radios |= {origin.tag for origin in origins if origin.tag and len(self._radios) < _MOST_RADIOS}
        several = len(self._radios) > 1
        known = list(self._names) if len(self._names) < _MOST_ORIGINS else []
        self._names = {origin: self._name(origin, several) for origin in (*known, *origins)}
        self.health.clear("radios")
        if self._radios and not any(self._names.values()):
            radios = ", ".join(sorted(self._radios))
            self.health.warn("radios", f"the ranges are from the radios {radios}; list this robot's own in tags")
        self.health.clear("numbering")
        try:
            check_numbering({names[0] for names in self._names.values() if names}, self._beacons)
        except InputError as problem:
            self.health.warn("numbering", str(problem))

    def _name(self, origin: Origin, several_radios: bool) -> tuple[str, str] | None:
        """What fits no beacon keeps its own name, under which the filter reports it."""
        if not origin.beacon and any(is_sonar(name, self._beacons) for name in origin[:2]):
            return None
        found = None if origin.beacon else self._by_topic.get(Origin(origin.topic, ""))
        beacon, tag = found or name_origins([origin], self._beacons, self._tags).get(origin) or (origin.frame, "")
        by_id = origin.tag and (several_radios or any(map(str.isdecimal, self._tags)))
        if by_id and tag not in parts_of(origin.topic):
            tag = resolve_number(origin.tag, self._tags)
            if tag not in self._tags:
                return None
        return beacon or origin.topic, tag
