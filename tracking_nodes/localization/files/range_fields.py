"""Where a radio driver's message has its ranges: as the user says, or as a known driver's fields show."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

from tracking_nodes.core.any_message import Fields, values_at
from tracking_nodes.core.errors import InputError, resembles, unknown
from tracking_nodes.core.health import Health
from tracking_nodes.core.message_fields import yaw_of
from tracking_nodes.files.columns import LENGTH, squash
from tracking_nodes.files.names import clean_name

_EXAMPLE = "range_fields:=range=FIELD,beacon=FIELD,unit=m"
_TDOA_EXAMPLE = "range_fields:=difference=FIELD,beacon=FIELD,reference=FIELD"
_LIKE_A_RANGE = re.compile(r"rang|dis(t|$|_)|^d$", re.IGNORECASE)
_NO_RANGE = re.compile(r"min|max|err|std|sigma|var|cov|status|prec|raw|num|count|type|valid|time|id$", re.IGNORECASE)
_LIKE_A_BEACON = (r"anchor|beacon|respond|dest|remote|target|peer|to_?id", r"ids?$|id_?b$|addr|name|mac")
_LIKE_A_DIFFERENCE = re.compile(r"tdoa|diff", re.IGNORECASE)
_LIKE_A_REFERENCE = r"ref|master|id_?a$"
_LIGHT_M_PER_S = 299_792_458.0
_UNITS = dict(LENGTH.units) | {name: per_s / _LIGHT_M_PER_S for name, per_s in (("s", 1), ("ns", 1e9), ("ps", 1e12))}
"""In each metre. A time is that of a radio's signal."""
_LIKE_A_TAG = r"tag|hedge|request|origin|source|from_?id"
_LIKE_A_BEARING = re.compile(r"bearing|azimuth|aoa|^angle$", re.IGNORECASE)
_PATHS = ("range", "difference", "beacon", "reference", "tag", "bearing")
_BEARING_UNITS = {"rad": 1.0, "deg": math.pi / 180, "-rad": -1.0, "-deg": -math.pi / 180}
"""A minus marks angles that grow clockwise."""
_MOST_MEMBERS = 16
BEYOND_LIMITS = "ranges outside their message's min_range and max_range"


@dataclass(frozen=True)
class RangeFields:
    """Paths such as `nodes.dis`, through arrays too. Without `beacon`, an array's index is the beacon.

    TDoA has a `difference` in place of the `range`. Without `reference`, an array's first entry is the reference.
    A range with a `bearing` is a sighting. A message with a field for each beacon has `members`: beacon and path.
    """

    range: str = ""
    beacon: str = ""
    tag: str = ""
    unit: str = "m"
    difference: str = ""
    reference: str = ""
    bearing: str = ""
    bearing_unit: str = "rad"
    members: tuple[tuple[str, str], ...] = ()

    @classmethod
    def parse(cls, text: str) -> "RangeFields | None":
        """The setting `range_fields`; None if it is empty."""
        words = re.sub(r"\[\]", "", re.sub(r"\s*=\s*", "=", text)).replace(",", " ").split()
        if not words:
            return None
        if by_member := cls._by_member(words):
            return by_member
        given: dict[str, Any] = {key.lower(): value for key, _, value in (word.partition("=") for word in words)}
        if len(given) < len(words) or not all(given.values()) or ("range" in given) == ("difference" in given):
            raise InputError(f"cannot read range_fields {text!r}; write {_EXAMPLE}, or for TDoA {_TDOA_EXAMPLE}")
        if "reference" in given and "range" in given:
            raise InputError(f"a range has no reference; for TDoA write {_TDOA_EXAMPLE}")
        for key in given.keys() - {*_PATHS, "unit", "bearing_unit"}:
            raise unknown("part of range_fields", key, (*_PATHS, "unit", "bearing_unit"))
        if given.get("bearing_unit", "rad") not in _BEARING_UNITS:
            raise unknown("bearing_unit in range_fields", given["bearing_unit"], _BEARING_UNITS)
        if (unit := given.pop("unit", "m").lower()) not in _UNITS:
            raise unknown("unit in range_fields", unit, ("m", "dm", "cm", "mm", "s", "ns", "ps"))
        return cls(**given, unit=unit)

    @classmethod
    def _by_member(cls, words: list[str]) -> "RangeFields | None":
        """`A1=x,A2=y,A3=z`, or `range=x,y,z` for beacons that count from 0."""
        pairs = [(key, value) if sign else ("", key) for key, sign, value in (word.partition("=") for word in words)]
        common = {key.lower(): value for key, value in pairs if key.lower() in ("tag", "unit")}
        rest = [(key, value) for key, value in pairs if key.lower() not in common]
        keys = [key.lower() for key, _ in rest]
        if keys[:1] == ["range"] and not any(keys[1:]):
            rest = [(str(index), path) for index, path in enumerate("+".join(each[1] for each in rest).split("+"))]
        elif not all(keys) or any(resembles(key, _PATHS) and not re.search(r"\d", key) for key in keys):
            return None
        if len(dict(rest)) < max(len(rest), 2) or common.get("unit", "m") not in _UNITS:
            return None
        return cls(tag=common.get("tag", ""), unit=common.get("unit", "m"), members=tuple(rest))

    def __str__(self) -> str:
        keys = (*_PATHS, "unit", *(["bearing_unit"] if self.bearing else []))
        parts = (*self.members, *((key, getattr(self, key)) for key in keys))
        return "range_fields:=" + ",".join(f"{key}={value}" for key, value in parts if value)

    def within(self, fields: Fields) -> "RangeFields | None":
        """The same paths as a type spells them, `anchorId` or `anchor_id`; None if it lacks one."""
        spelled = {_loose(path): path for path in fields}
        paths: dict[str, Any] = {
            key: spelled.get(_loose(getattr(self, key)), "") for key in _PATHS if getattr(self, key)
        }
        members = tuple((beacon, spelled.get(_loose(path), "")) for beacon, path in self.members)
        numbers = [*dict(members).values(), *(paths[key] for key in ("range", "difference", "bearing") if key in paths)]
        fits = all(paths.values()) and all(path and _is_number(fields[path]) for path in numbers)
        return replace(self, **paths, members=members) if fits else None

    def read(self, message: Any, health: Health) -> Iterator[tuple[str, str, float, float]]:
        """Beacon, tag, metres and bearing; the names are empty and the bearing is NaN where the message has none."""
        beacons, tags, bearings = (
            dict(values_at(message, path.split("."))) if path else {} for path in (self.beacon, self.tag, self.bearing)
        )
        mount = getattr(message, "sensor_pose_on_robot", None) if bearings else None  # MRPT's
        facing = yaw_of(mount.orientation) if mount else 0.0
        for member, path in self.members or (("", self.range),):
            for place, value in values_at(message, path.split(".")):
                beacon = member or (_name_at(beacons, place) if self.beacon else str(place[-1]) if place else "")
                bearing = float(bearings.get(place, math.nan)) * _BEARING_UNITS[self.bearing_unit]
                if (place or member) and value == 0:
                    health.count("ranges of zero, from anchors that were not heard")
                elif self.beacon and beacon in ("", "-1" if mount else ""):
                    health.count("ranges without a beacon's id")
                else:
                    bearing += facing if math.isfinite(facing) else 0.0
                    yield beacon, _name_at(tags, place), float(value) / _UNITS[self.unit], bearing

    def read_differences(self, message: Any, health: Health) -> Iterator[tuple[str, str, str, float]]:
        """Beacon, reference, tag and metres."""
        beacons, references, tags = (
            dict(values_at(message, path.split("."))) if path else {}
            for path in (self.beacon, self.reference, self.tag)
        )
        firsts: dict[tuple[int, ...], tuple[str, float]] = {}
        for place, value in values_at(message, self.difference.split(".")):
            beacon = _name_at(beacons, place) if self.beacon else str(place[-1]) if place else ""
            # Times of arrival may be large whole numbers, so they are subtracted as they are.
            value = int(value) if isinstance(value, Integral) else float(value)
            reference, zero = (
                (_name_at(references, place), 0) if self.reference else firsts.setdefault(place[:-1], (beacon, value))
            )
            if not (beacon and reference and (place or self.reference)):
                health.count("differences without the ids of a beacon and a reference")
            elif beacon != reference:
                yield beacon, reference, _name_at(tags, place), (value - zero) / _UNITS[self.unit]


# Each with the further fields that tell it from look-alikes. Only whole numbers are known to be millimetres.
_DRIVERS = (
    (RangeFields("ranges.range", "ranges.beacon", "ranges.tag"), ()),  # this package's own
    (
        RangeFields(
            "", "differences.beacon", "differences.tag", "m", "differences.difference", "differences.reference"
        ),
        (),
    ),
    (RangeFields("range"), ("radiation_type", "max_range")),  # sensor_msgs
    # Nooploop's angles of arrival
    (RangeFields("nodes.dis", "nodes.id", "id", bearing="nodes.angle", bearing_unit="deg"), ()),
    (RangeFields("nodes.dis", "nodes.uid", "uid", bearing="nodes.aoa_angle_horizontal", bearing_unit="deg"), ()),
    (RangeFields("nodes.dis", "nodes.id", "id"), ()),  # Nooploop LinkTrack; their laser sensors have no `id` on top
    (RangeFields("nodes.dis", "nodes.uid", "uid"), ()),
    (RangeFields("tags.anchors.dis", "tags.anchors.id", "tags.id"), ()),
    (RangeFields("nodes.dis_arr", tag="nodes.id"), ()),
    (RangeFields("dis_arr", tag="id"), ()),
    (RangeFields("dis_arr"), ()),
    (RangeFields("distance_m", "address_beacon", "address_hedge"), ()),  # Marvelmind
    (RangeFields("distanceFromTag", "id"), ()),  # dwm1001_ros
    (RangeFields("range", "anchorId", "tagId", "mm"), ()),  # GTEC
    (RangeFields("distance", unit="mm"), ("timestamp", "RSS")),  # pozyx_ros
    (RangeFields("sensed_data.range", "sensed_data.id", bearing="sensed_data.yaw"), ()),  # MRPT
    (RangeFields("sensed_data.range", "sensed_data.id"), ()),
)


def range_fields_of(fields: Fields, given: RangeFields | None) -> RangeFields | None:
    """How to read a type: as `given`, or without that as the driver that has such fields. None if it does not fit."""
    if given:
        return given.within(fields)
    present = set(map(_loose, fields))
    for driver, marks in _DRIVERS:
        found = driver.within(fields)
        if found and present >= set(map(_loose, marks)) and (found.unit == "m" or "int" in fields[found.range]):
            return found
    return None


def is_beyond_limits(message: Any) -> bool:
    """`sensor_msgs/Range` says to discard such a value. Radios often leave the limits at zero, which is none."""
    if not hasattr(message, "radiation_type") or not hasattr(message, "max_range"):
        return False
    return bool(message.max_range > message.min_range and not message.min_range <= message.range <= message.max_range)


def proposal(types: Mapping[str, Fields], beacons: Collection[str] = ()) -> str:
    """The setting to try, from the fields of each topic's type."""
    guesses = {
        topic: guess
        for topic, fields in types.items()
        if (guess := _guess_members(topic, fields, beacons) or _guess(fields))
    }
    if not guesses:
        return f"name the fields of your radio's messages with {_EXAMPLE}"
    topic = max(
        guesses, key=lambda each: (bool(guesses[each].beacon or guesses[each].members), guesses[each].range != "data")
    )
    fields = ", ".join([path for path in types[topic] if not path.startswith(("header.", "layout."))][:30])
    fitting = [each for each in types if guesses[topic].within(types[each])]
    only = f" ranges_topic:={topic}" if guesses[topic].members and len(fitting) > 1 else ""
    return f"{topic} has the fields {fields}; if those are ranges, check the unit and give {guesses[topic]}{only}"


def _guess_members(topic: str, fields: Fields, beacons: Collection[str]) -> RangeFields | None:
    """Fields such as `dist_1` to `dist_4`, or a vector on a topic that is called like ranges."""
    numbers = [path for path in fields if _is_number(fields[path]) and not re.search(r"(header|layout)\.", path)]
    like = (each for each in numbers if re.search(r"rang|dis(t|_|\d)|^(d|r|a|anchor)_?\d+$", each, re.IGNORECASE))
    paths = [each for each in like if "." not in each and not _NO_RANGE.search(each)]
    if len(paths) < 3 and re.search("rang|dist|uwb", topic, re.IGNORECASE):
        paths = numbers if {each.rpartition(".")[2] for each in numbers} <= set("xyzw") else []
    if not 3 <= len(set(paths)) <= _MOST_MEMBERS or len({each.rpartition(".")[0] for each in paths}) > 1:
        return None
    names = list(beacons) if len(beacons) >= len(paths) else map(str, range(len(paths)))
    return RangeFields(unit="mm" if "int" in fields[paths[0]] else "m", members=tuple(zip(names, paths, strict=False)))


def _guess(fields: Fields) -> RangeFields | None:
    names = {path: path.rpartition(".")[2] for path in fields if not re.search(r"(header|layout)\.", path)}
    numbers = [path for path in names if _is_number(fields[path])]
    path = next(
        (each for each in numbers if _LIKE_A_RANGE.search(names[each]) and not _NO_RANGE.search(names[each])), ""
    )
    difference = next((each for each in numbers if _LIKE_A_DIFFERENCE.search(names[each])), "")
    path = difference or path
    if not path and list(names) == numbers == ["data"] and "int8" not in fields["data"]:  # std_msgs' numbers and arrays
        path = "data"
    if not path or "angle_increment" in fields:  # a laser's scan
        return None
    # The ids beside the range go before those further out.
    ids = [each for each in names if each != path and not re.search("float|double|bool", fields[each])]
    ids.sort(key=lambda each: each.rpartition(".")[0] != path.rpartition(".")[0])
    tag = next((each for each in ids if re.search(_LIKE_A_TAG, names[each], re.IGNORECASE)), "")
    reference = next((each for each in ids if difference and re.search(_LIKE_A_REFERENCE, names[each], re.I)), "")
    ids = [each for each in ids if each != reference]
    beacons = (each for like in _LIKE_A_BEACON for each in ids if re.search(like, names[each], re.IGNORECASE))
    unit = path.rpartition("_")[2] if path.endswith(("_m", "_cm", "_mm")) else "mm" if "int" in fields[path] else "m"
    beacon = next((each for each in beacons if each != tag), "")
    bearing = next((each for each in numbers if not difference and _LIKE_A_BEARING.search(names[each])), "")
    angles = "deg" if "deg" in bearing.lower() else "rad"
    return RangeFields("" if difference else path, beacon, tag, unit, difference, reference, bearing, angles)


def _loose(path: str) -> tuple[str, ...]:
    return tuple(map(squash, path.split(".")))


def _is_number(base_type: str) -> bool:
    return bool(re.search("int|float|double", base_type))


def _name_at(names: Mapping[tuple[int, ...], Any], place: tuple[int, ...]) -> str:
    """The id beside a range, or further out in the message."""
    value = next((names[place[:depth]] for depth in range(len(place), -1, -1) if place[:depth] in names), "")
    return clean_name(str(int.from_bytes(value, "big") if isinstance(value, bytes) else value))
