"""A bag as a `RangeLog`."""

import math
from array import array
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tracking_nodes.core.any_message import frame_of, stamp_of
from tracking_nodes.core.clocks import align_stamps
from tracking_nodes.core.codecs import codec_for_record
from tracking_nodes.core.errors import InputError, unknown
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.message_fields import NOT_MEASURED, PLANAR_COVARIANCE, yaw_of
from tracking_nodes.core.mounts import Mounts
from tracking_nodes.core.records import Transforms
from tracking_nodes.files.bag_frames import is_tf
from tracking_nodes.files.bags import Bag, arrival_order
from tracking_nodes.files.names import resolve_name
from tracking_nodes.files.setups import Setup
from tracking_nodes.files.tables import Positions
from tracking_nodes.files.unused import listed, warn_unused
from tracking_nodes.localization.files.range_choice import OWN_TYPES, TopicChoice
from tracking_nodes.localization.files.range_fields import BEYOND_LIMITS, RangeFields, is_beyond_limits
from tracking_nodes.localization.files.range_folder import complete_odometry
from tracking_nodes.localization.files.range_topics import Origin, is_sonar, looks_like_sonar, name_origins
from tracking_nodes.localization.files.range_units import check_ranges
from tracking_nodes.localization.files.sensor_records import sensor_topics
from tracking_nodes.localization.log import (
    IMU,
    IMU_AXES,
    INITIAL_POSES,
    ODOMETRY,
    POSES,
    RANGES,
    TRUTH,
    RangeLog,
    structured,
)
from tracking_nodes.localization.sensors import Sensor
from tracking_nodes.localization.settings import RangeLogSettings

_SAME_RANGE_S = 0.005
_OFTEN = 0.1
POSE_TYPES = (
    "nav_msgs/msg/Odometry",
    "geometry_msgs/msg/PoseWithCovarianceStamped",
    "geometry_msgs/msg/PoseStamped",
    "geometry_msgs/msg/PointStamped",
    "geometry_msgs/msg/TransformStamped",
)
_POSE_FIELDS = ("x", "y", "z", "yaw", "covariance", "frame")
_NO_COVARIANCE = np.zeros(36)


class RangeBag:
    """One robot's part of a bag. `setup` is what its filter recorded, and is empty if none did."""

    def __init__(
        self,
        bag: Bag,
        settings: RangeLogSettings,
        sensors: Sequence[Sensor] = (),
        beacons: Callable[[], Collection[str]] = tuple,
    ) -> None:
        added = [topic for sensor in sensors for topic in sensor_topics(bag, sensor)]
        self._bag, self._topics = bag, TopicChoice(bag, settings, POSE_TYPES, added, beacons)
        self.namespace = self._topics.leading[0].rpartition("/")[0]
        self._from_driver = not set(self._topics.ranges) <= set(bag.topics_of(*OWN_TYPES))
        self._user_chose = bool(settings.ranges_topic)
        recorded = [record.value for _, _, record in bag.records(self._topics.setup)]
        self.setup = Setup.from_text(recorded[0], bag.health) if recorded else Setup()
        if len(set(recorded)) > 1:
            bag.health.warn("setup", "the recorded filter's settings changed during the run; its first ones are used")

    def read(self, beacons: Positions, tags: Positions, need_beacons: bool) -> RangeLog:
        health, topics = self._bag.health, self._topics
        heard = {
            "odometry": topics.odometry,
            "ranges": [topic for topic in topics.ranges if topic not in topics.sightings],
        }
        heard |= {"sightings": topics.sightings, "initial poses": topics.initial_poses}
        heard |= {"imu": topics.imu, "poses": topics.poses}
        roles = {**heard, "truth": topics.truth}
        # A recorded filter judged the stamps itself, and must get the same ones to give the same estimates.
        as_received = [topic for each in heard.values() for topic in each] if topics.setup else []
        rows = _Rows(self._bag, roles, as_received, topics.fields if self._from_driver else {})
        seen = rows.take("sightings", RANGES, "beacon", "tag", "range", "bearing")
        for name, known in (("beacon", beacons), ("tag", tags)):
            texts = [resolve_name(text, known) for text in rows.texts]
            seen[name] = [texts[int(index)] for index in seen[name]]
        ranges = self._named_ranges(
            rows, beacons, tags, need_beacons, may_be_empty=not heard["ranges"] or bool(topics.sightings)
        )
        if len(seen):
            ranges = np.concatenate([ranges, seen])
            ranges = ranges[np.argsort(ranges["order"], kind="stable")]
        if topics.ranges:
            fields = replace(topics.fields[topics.ranges[0]], unit="mm")
            check_ranges(ranges, beacons, False, f"if so, give {fields}, or unit=cm", health)

        truth = rows.take("truth", TRUTH, "x", "y", "z", "yaw")
        usable = np.isfinite(truth["x"]) & np.isfinite(truth["y"])
        health.count("true poses that are not finite", (~usable).sum())
        odometry = rows.take("odometry", ODOMETRY, "x", "y", "yaw", "v", "w", "vy", "frame", "child_frame")
        if topics.odometry and is_tf(self._bag, topics.odometry[0]):
            complete_odometry(odometry, ("x",))
        mounts, body = self._mounts(), odometry["child_frame"][0] if len(odometry) else ""
        if not tags and not topics.setup:
            tags = self._mounted_listeners(ranges, rows.frames, mounts, body) or rows.own_mounts
        return RangeLog(
            self._bag.path.resolve().name,
            ranges,
            odometry,
            rows.take("initial poses", INITIAL_POSES, "x", "y", "yaw", "covariance"),
            truth[usable][np.argsort(truth["time"][usable], kind="stable")],
            beacons,
            tags,
            self.setup.settings,
            {role: topics for role, topics in roles.items() if topics},
            health,
            rows.take("imu", IMU, *IMU_AXES),
            mounts.pose_of(rows.frames.get(topics.imu[0], ""), body) if topics.imu else None,
            rows.take("poses", POSES, *_POSE_FIELDS),
        )

    def _mounts(self) -> Mounts:
        mounts = Mounts()
        static = [topic for topic in self._bag.topics_of("tf2_msgs/msg/TFMessage") if topic.endswith("/tf_static")]
        # Robots with a tree each use the same frame names, so this robot's own tree goes last.
        for topic in sorted(
            static, key=lambda each: self._topics.leading[0].startswith(each.removesuffix("tf_static"))
        ):
            for _, arrival, message in self._bag.messages([topic]):
                mounts.add(codec_for_record(Transforms).decode(message, arrival))
        return mounts

    def _mounted_listeners(self, ranges: Array, frames: dict[str, str], mounts: Mounts, body: str) -> Positions:
        """The listeners, if each is a frame on the robot: by its own name, or as the only one by the ranges' frame."""
        stamped = {frames[topic] for topic in self._topics.ranges if topic in frames}
        only = stamped.pop() if len(stamped) == 1 else ""
        names = sorted(set(ranges["tag"]))
        places = {
            name or only: mounts.place_of(name, body) or (mounts.place_of(only, body) if len(names) == 1 else None)
            for name in names
        }
        return {name: place for name, place in places.items() if place} if all(places.values()) else {}

    def _named_ranges(
        self, rows: "_Rows", beacons: Positions, tags: Positions, need_beacons: bool, may_be_empty: bool
    ) -> Array:
        ranges = rows.take("ranges", RANGES, "beacon", "range", "reference", "bearing")
        if may_be_empty and not len(ranges):
            return ranges
        if rows.beyond_limits and not len(ranges) and not rows.cones:
            raise InputError(f"{self._bag.path} has only {BEYOND_LIMITS}; correct those in the driver")
        if not len(ranges) and not rows.beyond_limits:
            topics = listed(self._topics.ranges)
            raise InputError(f"{self._bag.path} has no readable range on {topics}; check their type and record again")
        origins, references = ranges["beacon"].astype(int), ranges["reference"].astype(int)
        names = self._names(rows, beacons, tags, need_beacons)
        ranges["beacon"], ranges["tag"] = np.array([names.get(each, ("", "")) for each in rows.origins], object)[
            origins
        ].T
        ranges["reference"] = np.array([*(names.get(each, ("",))[0] for each in rows.origins), ""], object)[references]
        if not self._from_driver:
            return ranges
        beyond = sum(count for origin, count in rows.beyond_limits.items() if origin in names)
        self._bag.health.count(BEYOND_LIMITS, beyond)
        if beyond > len(ranges) * _OFTEN:
            self._bag.health.warn("limits", f"skipped {beyond} {BEYOND_LIMITS}; check those in the driver")
        known = np.array([*(each in names for each in rows.origins), True])
        named = known[origins] & known[references]
        repeats = _repeats(ranges, origins) & named
        self._bag.health.count("ranges on topics that name no beacon of the map, or another radio", (~named).sum())
        self._bag.health.count("ranges that both radios reported, used once", repeats.sum())
        return ranges[named & ~repeats]

    def _names(
        self, rows: "_Rows", beacons: Positions, tags: Positions, need_beacons: bool
    ) -> dict[Origin, tuple[str, str]]:
        """The beacon and listener of each origin that is to be used."""
        if not self._from_driver:
            return {each: (resolve_name(each.beacon, beacons), resolve_name(each.tag, tags)) for each in rows.origins}
        origins = [each for each in rows.origins if self._user_chose or each not in rows.cones]
        if radio := self._topics.radio:
            origins = [each for each in origins if resolve_name(each.tag, [radio]) == radio]
            if not origins:
                raise unknown("robot", radio, (each.tag for each in rows.origins))
        if all(not each.beacon and any(is_sonar(name, beacons) for name in each[:2]) for each in origins):
            raise self._topics.refusal("has ranges only from sonars or the like, which measure no beacon")
        # Where no name fits the map, the topics' own names make the error message.
        named = name_origins(origins, beacons, tags, not need_beacons) or name_origins(origins, (), tags)
        left_out = {f"{each.topic} {each.tag}".strip() for each in rows.origins if each not in named}
        remedy = "they are sonars or other robots' radios, or name no beacon of the map"
        warn_unused(self._bag.health, "topics", sorted(left_out), remedy)
        return named


def _repeats(ranges: Array, origins: Array) -> Array:
    """Marks the second copy of a range that both radios of a pair reported, each on its own topic."""
    _, links = np.unique(ranges["beacon"] + "\n" + ranges["tag"], return_inverse=True)
    rows = np.lexsort((ranges["time"], ranges["range"], links))
    first, second = rows[:-1], rows[1:]
    same = (links[first] == links[second]) & (ranges["range"][first] == ranges["range"][second])
    same &= (origins[first] != origins[second]) & (ranges["time"][second] - ranges["time"][first] < _SAME_RANGE_S)
    repeats = np.zeros(len(ranges), bool)
    repeats[np.maximum(first, second)[same]] = True
    return repeats


class _Rows:
    """The numbers in the chosen topics' messages, packed as they are read, so that long bags stay small in memory.

    A range's row holds its index in `origins`, its value, the index of its reference, which is −1 unless it is
    a TDoA, and its bearing. `drivers` says how to read other types than the package's own.
    `cones` are the origins that declare a sonar's cone, and `own_mounts` has the listener if its messages place it.
    """

    def __init__(
        self, bag: Bag, roles: dict[str, list[str]], as_received: list[str], drivers: dict[str, RangeFields]
    ) -> None:
        topics = list(dict.fromkeys(topic for each in roles.values() for topic in each))
        numbers = {topic: number for number, topic in enumerate(topics)}
        roles_of = {topic: [role for role in roles if topic in roles[role]] for topic in topics}
        self._bag, self._drivers = bag, drivers
        self.origins: dict[Origin, int] = {}
        self.cones: set[Origin] = set()
        self.beyond_limits: Counter[Origin] = Counter()
        self.own_mounts: Positions = {}
        headerless = set()
        self.texts: dict[str, int] = {}
        self.frames: dict[str, str] = {}
        self._values = {role: array("d") for role in roles}
        heads = array("d")
        for index, (topic, arrival, message) in enumerate(bag.messages(topics)):
            if (stamp := stamp_of(message)) is None:
                headerless.add(topic)
            heads.extend((numbers[topic], arrival, stamp or 0.0))
            self.frames[topic] = frame_of(message)
            for role in roles_of[topic]:
                for row in self._rows(role, topic, message):
                    self._values[role].extend((index, *row))

        topic_numbers, arrivals, times = np.array(heads).reshape(-1, 3).T
        order = arrival_order(topic_numbers.astype(int), arrivals)
        self._rank = np.argsort(order)
        topic_numbers, self._arrivals, self._times = topic_numbers[order], arrivals[order], times[order]
        rows = {topic: np.flatnonzero(topic_numbers == number) for topic, number in numbers.items()}
        align_stamps(rows, self._times, self._arrivals, bag.health, as_received)
        for topic in headerless:  # they got their times of arrival like zero stamps, but are no fault
            bag.health.clear(f"stamps {topic}")
            bag.health.count(f"timed by arrival on {topic}", bag.health.counts.pop(f"zero stamps on {topic}", 0))

    def _rows(self, role: str, topic: str, message: Any) -> list[tuple[float, ...]]:
        if role == "imu":
            return [(*_axes(message, "linear_acceleration"), *_axes(message, "angular_velocity"))]
        if role == "sightings":
            return [
                (self._text(each.target), self._text(each.tag), each.range, each.bearing) for each in message.sightings
            ]
        if role != "ranges":
            x, y, z, yaw, covariance = pose_in(message)
            if role == "truth":
                return [(x, y, z, yaw)]
            if role == "initial poses":
                return [(x, y, yaw, *covariance[PLANAR_COVARIANCE])]
            parent = self._text(message.header.frame_id)
            if role == "poses":
                return [(x, y, z, yaw, *covariance[PLANAR_COVARIANCE], parent)]
            child_frame = self._text(message.child_frame_id)
            if not hasattr(message, "twist"):
                return [(x, y, yaw, 0.0, 0.0, 0.0, parent, child_frame)]
            twist = message.twist.twist
            return [(x, y, yaw, twist.linear.x, twist.angular.z, twist.linear.y, parent, child_frame)]
        fields = self._drivers.get(topic)
        if fields and fields.difference:
            return self._differences(topic, self.frames[topic], fields.read_differences(message, self._bag.health))
        if not fields and hasattr(message, "differences"):
            own = ((each.beacon, each.reference, each.tag, each.difference) for each in message.differences)
            return self._differences(topic, "", own)
        if not fields:
            return [
                (self._origin(Origin(topic, "", each.beacon, each.tag)), each.range, -1, math.nan)
                for each in message.ranges
            ]
        if looks_like_sonar(topic, message):
            self.cones.add(Origin(topic, self.frames[topic]))
        if mount := getattr(message, "sensor_pose_on_robot", None):  # MRPT's
            self.own_mounts = {"listener": (mount.position.x, mount.position.y, mount.position.z)}
        frame, heard = self.frames[topic], fields.read(message, self._bag.health)
        if is_beyond_limits(message):
            self._origin(Origin(topic, frame))
            self.beyond_limits[Origin(topic, frame)] += 1
            return []
        return [
            (self._origin(Origin(topic, frame, beacon, tag)), metres, -1, bearing)
            for beacon, tag, metres, bearing in heard
        ]

    def _differences(
        self, topic: str, frame: str, heard: Iterable[tuple[str, str, str, float]]
    ) -> list[tuple[float, ...]]:
        rows: list[tuple[float, ...]] = []
        for beacon, reference, tag, metres in heard:
            ends = [self._origin(Origin(topic, frame, name, tag)) for name in (beacon, reference)]
            rows.append((ends[0], metres, ends[1], math.nan) if reference else (ends[0], math.nan, -1, math.nan))
        return rows

    def _text(self, text: str) -> int:
        return self.texts.setdefault(text, len(self.texts))

    def _origin(self, origin: Origin) -> int:
        return self.origins.setdefault(origin, len(self.origins))

    def take(self, role: str, dtype: Any, *fields: str) -> Array:
        """A role's rows in order of arrival, with their values under `fields`."""
        widths = [math.prod(dtype[name].shape) for name in fields]
        values = np.array(self._values.pop(role)).reshape(-1, 1 + sum(widths))
        rank = self._rank[values[:, 0].astype(int)]
        columns = {"time": self._times[rank], "arrival": self._arrivals[rank], "order": rank}
        for name, part in zip(fields, np.split(values[:, 1:], np.cumsum(widths)[:-1], axis=1), strict=True):
            columns[name] = part.reshape(len(values), *dtype[name].shape)
            if name.endswith("frame"):
                columns[name] = np.array(list(self.texts), object)[columns[name].astype(int)]
        return structured(dtype, **columns)[np.argsort(rank, kind="stable")]


def pose_in(message: Any) -> tuple[float, float, float, float, Array]:
    """x, y, z, yaw and the flat 6 × 6 covariance of any of `POSE_TYPES`."""
    if hasattr(message, "point"):
        return message.point.x, message.point.y, message.point.z, math.nan, _NO_COVARIANCE
    if hasattr(message, "transform"):
        place = message.transform.translation
        return place.x, place.y, place.z, yaw_of(message.transform.rotation), _NO_COVARIANCE
    pose = getattr(message.pose, "pose", message.pose)
    place = pose.position
    return place.x, place.y, place.z, yaw_of(pose.orientation), getattr(message.pose, "covariance", _NO_COVARIANCE)


def _axes(imu: Any, quantity: str) -> tuple[float, float, float]:
    if getattr(imu, f"{quantity}_covariance")[0] == NOT_MEASURED:
        return math.nan, math.nan, math.nan
    vector = getattr(imu, quantity)
    return vector.x, vector.y, vector.z
