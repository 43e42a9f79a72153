"""Where a radio driver's message has its ranges: as the user says, or as a known driver's fields show."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

from tracking_nodes.core.any_message import Fields, values_at
from tracking_nodes.core.errors import InputError, unknown
from tracking_nodes.core.health import Health
from tracking_nodes.files.columns import LENGTH, squash
from tracking_nodes.files.names import clean_name

_EXAMPLE = "range_fields:=range=FIELD,beacon=FIELD,unit=m"
_LIKE_A_RANGE = re.compile(r"rang|dis(t|$|_)|^d$", re.IGNORECASE)
_NO_RANGE = re.compile(r"min|max|err|std|sigma|var|cov|status|prec|raw|num|count|type|valid|time|id$", re.IGNORECASE)
_LIKE_A_BEACON = (r"anchor|beacon|respond|dest|remote|target|peer|to_?id", r"ids?$|addr|name|mac")
_LIKE_A_TAG = r"tag|hedge|request|origin|source|from_?id"


@dataclass(frozen=True)
class RangeFields:
    """Paths such as `nodes.dis`, through arrays too. Without `beacon`, an array's index is the beacon."""

    range: str
    beacon: str = ""
    tag: str = ""
    unit: str = "m"

    @classmethod
    def parse(cls, text: str) -> "RangeFields | None":
        """The setting `range_fields`; None if it is empty."""
        words = re.sub(r"\[\]", "", re.sub(r"\s*=\s*", "=", text)).replace(",", " ").split()
        given = {key.lower(): value for key, _, value in (word.partition("=") for word in words)}
        if not words:
            return None
        if len(given) < len(words) or not all(given.values()) or "range" not in given:
            raise InputError(f"cannot read range_fields {text!r}; write {_EXAMPLE}")
        for key in given.keys() - asdict(cls("")).keys():
            raise unknown("part of range_fields", key, asdict(cls("")))
        if (unit := given.pop("unit", "m").lower()) not in LENGTH.units:
            raise unknown("unit in range_fields", unit, ("m", "dm", "cm", "mm"))
        return cls(**given, unit=unit)

    def __str__(self) -> str:
        return "range_fields:=" + ",".join(f"{key}={value}" for key, value in asdict(self).items() if value)

    def within(self, fields: Fields) -> "RangeFields | None":
        """The same paths as a type spells them, `anchorId` or `anchor_id`; None if it lacks one."""
        spelled = {_loose(path): path for path in fields}
        paths = {key: spelled.get(_loose(path), "") for key, path in asdict(self).items() if path and key != "unit"}
        return replace(self, **paths) if all(paths.values()) and _is_number(fields[paths["range"]]) else None

    def read(self, message: Any, health: Health) -> Iterator[tuple[str, str, float]]:
        """Beacon, tag and metres; the names are empty where the message has none."""
        beacons, tags = (dict(values_at(message, path.split("."))) if path else {} for path in (self.beacon, self.tag))
        for place, value in values_at(message, self.range.split(".")):
            beacon = _name_at(beacons, place) if self.beacon else str(place[-1]) if place else ""
            if place and value == 0:
                health.count("ranges of zero, from anchors that were not heard")
            elif self.beacon and not beacon:
                health.count("ranges without a beacon's id")
            else:
                yield beacon, _name_at(tags, place), float(value) / LENGTH.units[self.unit]


# Each with the further fields that tell it from look-alikes. Only whole numbers are known to be millimetres.
_DRIVERS = (
    (RangeFields("ranges.range", "ranges.beacon", "ranges.tag"), ()),  # this package's own
    (RangeFields("range"), ("radiation_type", "max_range")),  # sensor_msgs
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
    (RangeFields("sensed_data.range", "sensed_data.id"), ()),  # MRPT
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


def proposal(types: Mapping[str, Fields]) -> str:
    """The setting to try, from the fields of each topic's type."""
    guesses = {topic: guess for topic, fields in types.items() if (guess := _guess(fields))}
    if not guesses:
        return f"name the fields of your radio's messages with {_EXAMPLE}"
    topic = max(guesses, key=lambda each: (bool(guesses[each].beacon), guesses[each].range != "data"))
    fields = ", ".join([path for path in types[topic] if not path.startswith(("header.", "layout."))][:30])
    return f"{topic} has the fields {fields}; if those are ranges, check the unit and give {guesses[topic]}"


def _guess(fields: Fields) -> RangeFields | None:
    names = {path: path.rpartition(".")[2] for path in fields if not re.search(r"(header|layout)\.", path)}
    numbers = [path for path in names if _is_number(fields[path])]
    path = next(
        (each for each in numbers if _LIKE_A_RANGE.search(names[each]) and not _NO_RANGE.search(names[each])), ""
    )
    if not path and list(names) == numbers == ["data"] and "int8" not in fields["data"]:  # std_msgs' numbers and arrays
        path = "data"
    if not path or "angle_increment" in fields:  # a laser's scan
        return None
    # The ids beside the range go before those further out.
    ids = [each for each in names if each != path and not re.search("float|double|bool", fields[each])]
    ids.sort(key=lambda each: each.rpartition(".")[0] != path.rpartition(".")[0])
    tag = next((each for each in ids if re.search(_LIKE_A_TAG, names[each], re.IGNORECASE)), "")
    beacons = (each for like in _LIKE_A_BEACON for each in ids if re.search(like, names[each], re.IGNORECASE))
    unit = path.rpartition("_")[2] if path.endswith(("_m", "_cm", "_mm")) else "mm" if "int" in fields[path] else "m"
    return RangeFields(path, next((each for each in beacons if each != tag), ""), tag, unit)


def _loose(path: str) -> tuple[str, ...]:
    return tuple(map(squash, path.split(".")))


def _is_number(base_type: str) -> bool:
    return bool(re.search("int|float|double", base_type))


def _name_at(names: Mapping[tuple[int, ...], Any], place: tuple[int, ...]) -> str:
    """The id beside a range, or further out in the message."""
    value = next((names[place[:depth]] for depth in range(len(place), -1, -1) if place[:depth] in names), "")
    return clean_name(str(int.from_bytes(value, "big") if isinstance(value, bytes) else value))
