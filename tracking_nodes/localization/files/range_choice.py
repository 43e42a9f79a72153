"""Which of a bag's topics are one robot's odometry, ranges and truth."""

import re
from collections.abc import Callable, Collection
from fnmatch import fnmatchcase
from functools import cached_property

from tracking_nodes.core.errors import InputError, unknown
from tracking_nodes.core.records import Odometry, PoseEstimate, Ranges, Text
from tracking_nodes.core.tdoa import TDOA_TOPIC, RangeDifferences
from tracking_nodes.files.bag_frames import frames_of, is_tf, moving_frames, offer_frames
from tracking_nodes.files.bags import Bag
from tracking_nodes.files.unused import listed, warn_unused
from tracking_nodes.localization.files.range_fields import RangeFields, proposal, range_fields_of
from tracking_nodes.localization.files.range_topics import parts_of, varying_parts
from tracking_nodes.localization.log import EXTERNAL_POSE, FILTER_SETUP
from tracking_nodes.localization.settings import RangeLogSettings
from tracking_nodes.localization.sightings.records import Sightings

OWN_TYPES = Ranges, Sightings, RangeDifferences
SINGLE_RANGE = "sensor_msgs/msg/Range"
IMU_TYPE = "sensor_msgs/msg/Imu"
_SIGHTING_FIELDS = RangeFields(range="sightings.range", beacon="sightings.target", tag="sightings.tag")
_TRUTH_NAME = re.compile(r"truth|(?<![a-z])gt(?![a-z])|mocap|vrpn|vicon|optitrack|qualisys", re.IGNORECASE)
_ODOMETRY_FRAMES = re.compile(r":([^:]*[/_])?odom[^:/]*:", re.IGNORECASE)
_FIXED_FRAMES = re.compile(r":(world|map|earth|lab|room):(?![^:]*odom)", re.IGNORECASE)


class TopicChoice:
    """`ranges` is one topic of `Ranges` or `Sightings`, or any number of one other type; the rest hold one or none.

    `fields` says how to read each topic that has ranges, and `radio` is the tag's id that `robot` names, if it does.
    The ranges are chosen first, and the rest by how much of their names they share with them. A bag with other
    measurements, such as the topics of `sensors`, needs no ranges; `leading` are those that the rest is chosen by.
    The map's `beacons` are asked for only by a refusal.
    """

    def __init__(
        self,
        bag: Bag,
        settings: RangeLogSettings,
        pose_types: Collection[str],
        sensors: list[str],
        beacons: Callable[[], Collection[str]] = tuple,
    ) -> None:
        self._bag, self._settings, self._beacons = bag, settings, beacons
        self._given = RangeFields.parse(settings.range_fields)
        found = {topic: range_fields_of(bag.fields(topic), self._given) for topic in bag.topics}
        self.fields, self.radio = {topic: fields for topic, fields in found.items() if fields}, ""
        sighted = {topic.rpartition("/")[0]: topic for topic in reversed(bag.topics_of(Sightings))}
        ranged = {topic.rpartition("/")[0] for topic in self.fields}
        self.fields |= {topic: _SIGHTING_FIELDS for robot, topic in sighted.items() if robot not in ranged}
        others = self._other_measurements(bag.topics_of(*pose_types), sensors)
        unranged = settings.ranges_topic.strip().lower() == "none" or not (self.fields or self._given)
        self.ranges = [] if unranged and others else self._one_robots(self._range_candidates())
        self.leading = self.ranges or others[:1]
        if self.ranges and self.ranges[0] in bag.topics_of(Ranges):
            beside_them = f"{self.ranges[0].rpartition('/')[0]}/{TDOA_TOPIC}"
            self.ranges = self.ranges + [
                each for each in bag.topics_of(RangeDifferences) if each == beside_them and each in self.fields
            ]
        beside = sighted.get(self.leading[0].rpartition("/")[0])
        self.sightings = [beside] if beside and self.ranges else []
        chosen = [parts_of(topic) for topic in self.leading]
        self._own = set(parts_of(settings.robot)) | set.intersection(*(set(parts[:-1]) for parts in chosen))
        # What marks the like-named ranges of other robots marks their odometry and truth too.
        alike = (parts_of(topic) for topic in self.fields)
        endings = {part for parts in chosen for part in parts[-1:]}
        self._foreign = {part for parts in alike if endings & set(parts[-1:]) for part in parts}
        self._foreign -= {part for parts in chosen for part in parts}

        self.setup = self._nearest(self._named(Text, FILTER_SETUP))[:1]
        self.poses = self._poses(bag.topics_of(*pose_types))
        self.truth = self._truth([topic for topic in bag.topics_of(*pose_types) if topic not in self.poses])
        self.odometry = self._odometry([topic for topic in bag.topics_of(Odometry) if topic not in self.poses])
        self.imu = self._imu(bag.topics_of(IMU_TYPE))
        given = self._named(PoseEstimate, "initialpose")
        if self.setup:  # the recorded filter heard only the one in its own namespace
            given = [topic for topic in given if parts_of(topic)[:-1] == parts_of(self.setup[0])[:-1]]
        self.initial_poses = self._nearest(given)[:1]

    def refusal(self, problem: str) -> InputError:
        """Lists the bag's topics, and proposes how to read the one that looks most like a radio's."""
        bag = self._bag
        unread = {topic: bag.fields(topic) for topic in bag.topics if topic not in self.fields}
        remedy = proposal(unread, self._beacons())
        if undefined := sorted({bag.topics[topic].ros_type for topic, fields in unread.items() if not fields}):
            remedy += f". The bag does not define {listed(undefined)}; copy the driver's .msg files into its folder"
        damage = "".join(f" ({text})" for key, text in bag.health.warnings.items() if key.startswith("damage"))
        return InputError(f"{bag.path} {problem}. It holds {bag.describe()}{damage}; {remedy}")

    def _other_measurements(self, poses: list[str], sensors: list[str]) -> list[str]:
        if self._settings.poses_topic:
            sensors = self._requested("poses_topic", poses) + sensors
        own = set(parts_of(self._settings.robot))
        others = sensors + (self._bag.topics_of(Odometry) if self._settings.poses else [])
        return sorted(others, key=lambda topic: not own <= set(parts_of(topic)))

    def _range_candidates(self) -> list[str]:
        bag, pattern, robot = self._bag, self._settings.ranges_topic.strip(), set(parts_of(self._settings.robot))
        candidates = list(self.fields)
        if not candidates and self._given:
            raise self.refusal(f"has no topic with the fields of {self._given}")
        if not candidates:
            raise self.refusal("has no ranges of a known type, nor anything else to replay")
        if pattern:
            matching = [topic for topic in candidates if fnmatchcase(topic, "/" + pattern.lstrip("/"))]
            candidates = matching or [bag.checked(pattern, candidates, "ranges_topic")]
        if not robot <= {part for topic in bag.topics for part in parts_of(topic)}:
            if any(self.fields[topic].tag for topic in candidates if topic not in bag.topics_of(*OWN_TYPES)):
                self.radio = self._settings.robot.strip()
                return candidates
            choices = varying_parts(map(parts_of, candidates)) or set(parts_of(candidates[0])[:-1])
            raise unknown("robot", self._settings.robot, choices)
        marked = [topic for topic in candidates if robot <= set(parts_of(topic))]
        if not marked and not pattern:
            raise InputError(
                f"{self._settings.robot} has no ranges; choose ranges_topic:= from {', '.join(candidates)}"
            )
        return marked or candidates

    def _one_robots(self, candidates: list[str]) -> list[str]:
        """`Ranges` go before TDoA, that before a driver's own type, and that before `sensor_msgs/Range`.

        Among robots whose filters were recorded, the first is a safe default.
        """
        bundles = [topic for topic in self._bag.topics_of(Ranges, Sightings) if topic in candidates]
        bundles = bundles or [topic for topic in self._bag.topics_of(RangeDifferences) if topic in candidates]
        if not bundles:
            drivers = [topic for topic in candidates if self._bag.topics[topic].ros_type != SINGLE_RANGE]
            if len({self._bag.topics[topic].ros_type for topic in drivers}) > 1:
                raise self._bag.ambiguity(drivers, "ranges_topic")
            passed_over = (topic for topic in candidates if drivers and topic not in drivers)
            warn_unused(self._bag.health, "topics of sensor_msgs/Range", passed_over, "ranges_topic:= chooses")
            return drivers or candidates
        if len(bundles) == 1:
            return bundles
        robots = [topic.rpartition("/")[0].strip("/") for topic in bundles]
        if len(set(robots)) < len(robots) or "" in robots:
            raise self._bag.ambiguity(bundles, "ranges_topic")
        filtered = [robot for robot in robots if f"/{robot}/{FILTER_SETUP}" in self._bag.topics]
        if not filtered:
            raise self._bag.ambiguity(robots, "robot")
        self._bag.health.warn("robot", f"replaying {filtered[0]}; choose robot:= from {', '.join(robots)}")
        return [bundles[robots.index(filtered[0])]]

    def _named(self, record_type: type, name: str) -> list[str]:
        return [topic for topic in self._bag.topics_of(record_type) if parts_of(topic)[-1:] == [name]]

    def _nearest(self, topics: list[str]) -> list[str]:
        """Those that share the most of their names with this robot's ranges, and nothing with another's."""
        allowed = (topic for topic in topics if not self._foreign & set(parts_of(topic)))
        shared = {topic: len(self._own & set(parts_of(topic))) for topic in allowed}
        return [topic for topic, count in shared.items() if count == max(shared.values())]

    def _requested(self, setting: str, candidates: list[str]) -> list[str]:
        requested = getattr(self._settings, setting)
        if setting != "imu_topic" and is_tf(self._bag, requested):
            if not frames_of(requested)[1]:
                found = [each for each in self._moving_frames if frames_of(each)[0] == frames_of(requested)[0]]
                fitting = self._frames_like(_ODOMETRY_FRAMES if setting == "odometry_topic" else _TRUTH_NAME)
                if len(chosen := [each for each in found if each in fitting] or found) != 1:
                    raise self._bag.ambiguity(found, setting)
                requested = chosen[0]
            return [offer_frames(self._bag, requested, setting)]
        return [] if requested.strip().lower() == "none" else [self._bag.checked(requested, candidates, setting)]

    @cached_property
    def _moving_frames(self) -> list[str]:
        return moving_frames(self._bag)

    def _frames_like(self, pattern: re.Pattern[str]) -> list[str]:
        """This robot's transforms on `/tf` whose frames have such names."""
        found = {"/".join(frames_of(each)): each for each in self._moving_frames if pattern.search(each)}
        return [found[each] for each in self._nearest(list(found))]

    def _odometry(self, topics: list[str]) -> list[str]:
        if self._settings.odometry_topic:
            return self._requested("odometry_topic", topics)
        possible = [topic for topic in topics if not _TRUTH_NAME.search(topic) and topic not in self.truth]
        # A recorded filter that heard no odometry must be given none.
        if not possible and not self.setup and (frames := self._frames_like(_ODOMETRY_FRAMES)):
            if len(frames) == 1:
                return [offer_frames(self._bag, frames[0], "odometry_topic")]
            possible = frames
        nearest = self._nearest([each for each in possible if each in topics])
        chosen = [topic for topic in nearest if topic in self._named(Odometry, "odom")] or nearest
        if len(chosen) > 1:
            raise self._bag.ambiguity(nearest, "odometry_topic")
        if len(nearest) > 1 or (possible and not nearest):
            message = f"using {''.join(chosen) or 'no odometry'}; choose odometry_topic:= from {', '.join(possible)}"
            self._bag.health.warn("odometry", message)
        return chosen

    def _imu(self, topics: list[str]) -> list[str]:
        if self._settings.imu_topic:
            return self._requested("imu_topic", topics)
        # The shortest name is the robot's own: `imu` or `imu/data` before `imu/data_raw` and `camera/imu/data`.
        nearest = sorted(self._nearest(topics), key=lambda topic: (not topic.startswith("/imu"), len(topic)))
        if len(nearest) > 1 or (topics and not nearest):
            message = f"using {''.join(nearest[:1]) or 'no IMU'}; choose imu_topic:= from {', '.join(topics)}"
            self._bag.health.warn("imu", message)
        return nearest[:1]

    def _poses(self, topics: list[str]) -> list[str]:
        """Only what the user names, or what a recorded filter heard."""
        if not self._settings.poses_topic:
            heard = [topic.removesuffix(FILTER_SETUP) + EXTERNAL_POSE for topic in self.setup]
            return [topic for topic in heard if topic in topics]
        chosen = self._requested("poses_topic", topics)
        for topic in chosen:
            namespace, _, name = topic.rpartition("/")
            if name in ("pose", "fix") and f"{namespace}/{FILTER_SETUP}" in self._bag.topics:
                raise InputError(f"poses_topic cannot be {topic}, which was made from these ranges; name another")
            if parts_of(topic) == parts_of(self._settings.truth_topic):
                raise InputError(f"{topic} cannot both be fused and score the result; set truth_topic:=none")
        return chosen

    def _truth(self, topics: list[str]) -> list[str]:
        if self._settings.truth_topic:
            return self._requested("truth_topic", topics)
        likely = self._nearest([topic for topic in topics if _TRUTH_NAME.search(topic)])
        if len(likely) == 1:
            return likely
        if not likely and len(likely := self._frames_like(_TRUTH_NAME)) == 1:
            return [offer_frames(self._bag, likely[0], "truth_topic")]
        poses = self._nearest(self._bag.topics_of("geometry_msgs/msg/PoseStamped"))
        if possible := likely or poses + self._frames_like(_FIXED_FRAMES):
            self._bag.health.warn("truth", f"not scored; for a score, choose truth_topic:= from {', '.join(possible)}")
        return []
