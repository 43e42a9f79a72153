"""A bag as a `RangeLog`."""

import math
import re
from array import array
from collections.abc import Callable
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from tracking_nodes.core.errors import InputError, unknown
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.records import Odometry, PoseEstimate, Ranges, Text
from tracking_nodes.logs.bags import Bag, arrival_order
from tracking_nodes.logs.clocks import align_stamps
from tracking_nodes.logs.codecs import codec_for_record
from tracking_nodes.logs.codecs.fields import pose_of, seconds, yaw_of
from tracking_nodes.logs.filter_setup import SETUP_TOPIC, FilterSetup
from tracking_nodes.logs.names import resolve_name
from tracking_nodes.logs.range_records import (
    INITIAL_POSES,
    ODOMETRY,
    RANGES,
    TRUTH,
    RangeLog,
    RangeLogSettings,
    structured,
)
from tracking_nodes.logs.range_topics import name_sources, parts_of, varying_parts
from tracking_nodes.logs.range_units import check_ranges
from tracking_nodes.logs.tables import Positions

SINGLE_RANGE = "sensor_msgs/msg/Range"
_TRUTH_NAME = re.compile(r"truth|(?<![a-z])gt(?![a-z])|mocap|vrpn|vicon|optitrack|qualisys", re.IGNORECASE)
_TRUE_POSES: dict[str, Callable[[Any], tuple[float, float, float]]] = {
    "nav_msgs/msg/Odometry": lambda message: pose_of(message.pose.pose),
    "geometry_msgs/msg/PoseWithCovarianceStamped": lambda message: pose_of(message.pose.pose),
    "geometry_msgs/msg/PoseStamped": lambda message: pose_of(message.pose),
    "geometry_msgs/msg/PointStamped": lambda message: (message.point.x, message.point.y, math.nan),
    "geometry_msgs/msg/TransformStamped": lambda message: (
        message.transform.translation.x,
        message.transform.translation.y,
        yaw_of(message.transform.rotation),
    ),
}


class RangeBag:
    """Chooses one robot's topics. `setup` is what its filter recorded, and is empty if none did."""

    def __init__(self, bag: Bag, settings: RangeLogSettings) -> None:
        self._bag, self._settings = bag, settings
        self._own = set(parts_of(settings.robot))
        self._ranges = self._ranges_topics()
        self._own |= set.intersection(*(set(parts_of(topic)[:-1]) for topic in self._ranges))
        # What marks the ranges of other robots marks their odometry and truth too.
        others = set(bag.topics_of(bag.topics[self._ranges[0]].ros_type)) - set(self._ranges)
        chosen_parts = {part for topic in self._ranges for part in parts_of(topic)}
        self._foreign = {part for topic in others for part in parts_of(topic)[:-1]} - chosen_parts
        recorded = bag.records(self._nearest(self._named(Text, SETUP_TOPIC))[:1])
        self.setup = FilterSetup.from_text(recorded[0][2].value) if recorded else FilterSetup()
        if len({record.value for _, _, record in recorded}) > 1:
            bag.health.warn("setup", "the recorded filter's settings changed during the run; its first ones are used")

    def read(self, beacons: Positions, tags: Positions, need_beacons: bool) -> RangeLog:
        health, truth_topics = self._bag.health, self._truth_topics()
        roles = {
            "odometry": self._odometry_topics(truth_topics),
            "ranges": self._ranges,
            "initial poses": self._nearest(self._named(PoseEstimate, "initialpose"))[:1],
            "truth": truth_topics,
        }
        rows = _Rows(self._bag, roles)
        ranges = rows.take("ranges", RANGES, "beacon", "range")
        pairs = ranges["beacon"].astype(int)
        names = self._names(rows.sources, beacons, tags, need_beacons)
        ranges["beacon"], ranges["tag"] = np.array([each or ("", "") for each in names], object).reshape(-1, 2)[pairs].T
        named = np.array([each is not None for each in names], bool)[pairs]
        health.count("ranges on topics that name no beacon of the map, or another radio", (~named).sum())
        if not len(ranges := ranges[named]):
            raise InputError(f"{self._bag.path} has no readable range on {', '.join(self._ranges[:8])}; record again")
        check_ranges(ranges, beacons, False, "ROS messages must give them in metres", health)

        truth = rows.take("truth", TRUTH, "x", "y", "yaw")
        usable = np.isfinite(truth["x"]) & np.isfinite(truth["y"])
        health.count("true poses that are not finite", (~usable).sum())
        return RangeLog(
            self._bag.path.resolve().name,
            ranges,
            rows.take("odometry", ODOMETRY, "x", "y", "yaw", "v", "w"),
            rows.take("initial poses", INITIAL_POSES, "x", "y", "yaw", "covariance"),
            truth[usable][np.argsort(truth["time"][usable], kind="stable")],
            beacons,
            tags,
            self.setup.settings,
            {role: topics for role, topics in roles.items() if topics},
            health,
        )

    def _names(
        self, sources: list[tuple[str, str]], beacons: Positions, tags: Positions, need_beacons: bool
    ) -> list[tuple[str, str] | None]:
        """The beacon and listener of each source; None for one to leave out."""
        if self._bag.topics[self._ranges[0]].ros_type != SINGLE_RANGE:
            return [(resolve_name(beacon, beacons), resolve_name(tag, tags)) for beacon, tag in sources]
        # Where no name fits the map, the topics' own names make the error message.
        named = name_sources(sources, beacons, tags, not need_beacons) or name_sources(sources, (), tags)
        if left_out := sorted({topic for topic, _ in set(sources) - set(named)}):
            more = f" and {len(left_out) - 4} more" if len(left_out) > 4 else ""
            message = f"not used, as they name no beacon of the map or another radio: {', '.join(left_out[:4])}{more}"
            self._bag.health.warn("unused topics", message)
        return [named.get(source) for source in sources]

    def _ranges_topics(self) -> list[str]:
        """One topic of `Ranges`, or any number of `sensor_msgs/Range`."""
        bag, pattern = self._bag, self._settings.ranges_topic.strip()
        candidates = bag.topics_of(Ranges, SINGLE_RANGE)
        if not candidates:
            raise InputError(f"{bag.path} has no Ranges or sensor_msgs/Range to replay; it holds {bag.describe()}")
        if pattern:
            matching = [topic for topic in candidates if fnmatchcase(topic, "/" + pattern.lstrip("/"))]
            candidates = matching or [bag.checked(pattern, candidates, "ranges_topic")]
        if self._own:
            known = {part for topic in bag.topics for part in parts_of(topic)}
            marked = [topic for topic in candidates if self._own <= set(parts_of(topic))]
            if not self._own <= known:
                choices = varying_parts(map(parts_of, candidates)) or {parts_of(topic)[0] for topic in candidates}
                raise unknown("robot", self._settings.robot, choices)
            if not marked and not pattern:
                raise InputError(
                    f"{self._settings.robot} has no ranges; choose ranges_topic:= from {', '.join(candidates)}"
                )
            candidates = marked or candidates
        bundles = [topic for topic in candidates if topic in bag.topics_of(Ranges)]
        if len(bundles) < 2:
            return bundles or candidates
        filtered = [topic for topic in bundles if f"{topic.rpartition('/')[0]}/{SETUP_TOPIC}" in bag.topics]
        robots = [topic.rpartition("/")[0].strip("/") for topic in bundles]
        if len(set(robots)) < len(robots) or "" in robots:
            bag.only(bundles, "ranges_topic")
        if not filtered:
            bag.only(robots, "robot")
        bag.health.warn("robot", f"replaying {filtered[0]}; choose robot:= from {', '.join(robots)}")
        return filtered[:1]

    def _named(self, record_type: type, name: str) -> list[str]:
        return [topic for topic in self._bag.topics_of(record_type) if parts_of(topic)[-1:] == [name]]

    def _nearest(self, topics: list[str]) -> list[str]:
        """Those that share the most of their names with this robot's ranges, and nothing with another's."""
        shared = {topic: len(self._own & set(parts_of(topic))) for topic in topics}
        shared = {topic: count for topic, count in shared.items() if not self._foreign & set(parts_of(topic))}
        return [topic for topic, count in shared.items() if count == max(shared.values())]

    def _requested(self, setting: str, candidates: list[str]) -> list[str] | None:
        requested = getattr(self._settings, setting).strip()
        if requested.lower() == "none":
            return []
        return [self._bag.checked(requested, candidates, setting)] if requested else None

    def _odometry_topics(self, truth: list[str]) -> list[str]:
        candidates = self._bag.topics_of(Odometry)
        if (requested := self._requested("odometry_topic", candidates)) is not None:
            return requested
        candidates = self._nearest(
            [topic for topic in candidates if not _TRUTH_NAME.search(topic) and topic not in truth]
        )
        usual = [topic for topic in candidates if topic in self._named(Odometry, "odom")]
        chosen = self._bag.only(usual if len(usual) == 1 else candidates, "odometry_topic")
        if len(candidates) > 1:
            message = f"using the odometry on {chosen}; choose odometry_topic:= from {', '.join(candidates)}"
            self._bag.health.warn("odometry", message)
        return [chosen] if chosen else []

    def _truth_topics(self) -> list[str]:
        candidates = self._bag.topics_of(*_TRUE_POSES)
        if (requested := self._requested("truth_topic", candidates)) is not None:
            return requested
        likely = self._nearest([topic for topic in candidates if _TRUTH_NAME.search(topic)])
        if len(likely) == 1:
            return likely
        if possible := likely or self._nearest(self._bag.topics_of("geometry_msgs/msg/PoseStamped")):
            self._bag.health.warn("truth", f"not scored; for a score, choose truth_topic:= from {', '.join(possible)}")
        return []


class _Rows:
    """The numbers in the chosen topics' messages, packed as they are read, so that long bags stay small in memory.

    A range's row holds its value and the index of its `sources` entry: beacon and tag, or else topic and frame.
    """

    def __init__(self, bag: Bag, roles: dict[str, list[str]]) -> None:
        topics = list(dict.fromkeys(topic for each in roles.values() for topic in each))
        numbers = {topic: number for number, topic in enumerate(topics)}
        roles_of = {topic: [role for role in roles if topic in roles[role]] for topic in topics}
        self._bag = bag
        self._sources: dict[tuple[str, str], int] = {}
        self._values = {role: array("d") for role in roles}
        heads = array("d")
        for index, (topic, arrival, message) in enumerate(bag.messages(topics)):
            heads.extend((numbers[topic], arrival, seconds(message.header.stamp)))
            for role in roles_of[topic]:
                for row in self._rows(role, topic, message):
                    self._values[role].extend((index, *row))
        self.sources = list(self._sources)

        topic_numbers, arrivals, times = np.array(heads).reshape(-1, 3).T
        order = arrival_order(topic_numbers.astype(int), arrivals)
        self._rank = np.argsort(order)
        topic_numbers, self._arrivals, self._times = topic_numbers[order], arrivals[order], times[order]
        rows = {topic: np.flatnonzero(topic_numbers == number) for topic, number in numbers.items()}
        align_stamps(rows, self._times, self._arrivals, bag.health)

    def _rows(self, role: str, topic: str, message: Any) -> list[tuple[float, ...]]:
        ros_type = self._bag.topics[topic].ros_type
        if role == "truth":
            return [_TRUE_POSES[ros_type](message)]
        if role == "odometry":
            return [(*pose_of(message.pose.pose), message.twist.twist.linear.x, message.twist.twist.angular.z)]
        if role == "initial poses":
            estimate = codec_for_record(PoseEstimate).decode(message, 0.0)
            return [(*estimate.pose, *estimate.covariance.ravel())]
        if ros_type == SINGLE_RANGE:
            return [(self._source(topic, message.header.frame_id), message.range)]
        return [(self._source(each.beacon, each.tag), each.range) for each in message.ranges]

    def _source(self, first: str, second: str) -> int:
        return self._sources.setdefault((first, second), len(self._sources))

    def take(self, role: str, dtype: Any, *fields: str) -> Array:
        """A role's rows in order of arrival, with their values under `fields`."""
        widths = [math.prod(dtype[name].shape) for name in fields]
        values = np.array(self._values.pop(role)).reshape(-1, 1 + sum(widths))
        rank = self._rank[values[:, 0].astype(int)]
        columns = {"time": self._times[rank], "arrival": self._arrivals[rank], "order": rank}
        for name, part in zip(fields, np.split(values[:, 1:], np.cumsum(widths)[:-1], axis=1), strict=True):
            columns[name] = part.reshape(len(values), *dtype[name].shape)
        return structured(dtype, **{name: columns[name] for name in dtype.names if name in columns})[
            np.argsort(rank, kind="stable")
        ]
