"""Where a radio driver's message has its ranges: as the user says, or as a known driver's fields show."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from numbers import Integral
from typing import Any

from tracking_nodes.core.any_message import Fields, values_at
from tracking_nodes.core.errors import InputError, unknown
from tracking_nodes.core.health import Health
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
_UNITS = LENGTH.units | {name: per_s / _LIGHT_M_PER_S for name, per_s in (("s", 1), ("ns", 1e9), ("ps", 1e12))}
"""In each metre. A time is that of a radio's signal."""
_LIKE_A_TAG = r"tag|hedge|request|origin|source|from_?id"


@dataclass(frozen=True)
class RangeFields:
    """Paths such as `nodes.dis`, through arrays too. Without `beacon`, an array's index is the beacon.

    TDoA has a `difference` in place of the `range`. Without `reference`, an array's first entry is the reference.
    """

    range: str = ""
    beacon: str = ""
    tag: str = ""
    unit: str = "m"
    difference: str = ""
    reference: str = ""

    @classmethod
    def parse(cls, text: str) -> "RangeFields | None":
        """The setting `range_fields`; None if it is empty."""
        words = re.sub(r"\[\]", "", re.sub(r"\s*=\s*", "=", text)).replace(",", " ").split()
        given = {key.lower(): value for key, _, value in (word.partition("=") for word in words)}
        if not words:
            return None
        if len(given) < len(words) or not all(given.values()) or ("range" in given) == ("difference" in given):
            raise InputError(f"cannot read range_fields {text!r}; write {_EXAMPLE}, or for TDoA {_TDOA_EXAMPLE}")
        if "reference" in given and "range" in given:
            raise InputError(f"a range has no reference; for TDoA write {_TDOA_EXAMPLE}")
        for key in given.keys() - asdict(cls("")).keys():
            raise unknown("part of range_fields", key, asdict(cls("")))
        if (unit := given.pop("unit", "m").lower()) not in _UNITS:
            raise unknown("unit in range_fields", unit, ("m", "dm", "cm", "mm", "s", "ns", "ps"))
        return cls(**given, unit=unit)

    def __str__(self) -> str:
        parts = ("range", "difference", "beacon", "reference", "tag", "unit")
        return "range_fields:=" + ",".join(f"{key}={getattr(self, key)}" for key in parts if getattr(self, key))

    def within(self, fields: Fields) -> "RangeFields | None":
        """The same paths as a type spells them, `anchorId` or `anchor_id`; None if it lacks one."""
        spelled = {_loose(path): path for path in fields}
        paths = {key: spelled.get(_loose(path), "") for key, path in asdict(self).items() if path and key != "unit"}
        fits = all(paths.values()) and _is_number(fields[paths["range" if self.range else "difference"]])
        return replace(self, **paths) if fits else None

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
                yield beacon, _name_at(tags, place), float(value) / _UNITS[self.unit]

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
    return RangeFields("" if difference else path, beacon, tag, unit, difference, reference)


def _loose(path: str) -> tuple[str, ...]:
    return tuple(map(squash, path.split(".")))


def _is_number(base_type: str) -> bool:
    return bool(re.search("int|float|double", base_type))


def _name_at(names: Mapping[tuple[int, ...], Any], place: tuple[int, ...]) -> str:
    """The id beside a range, or further out in the message."""
    value = next((names[place[:depth]] for depth in range(len(place), -1, -1) if place[:depth] in names), "")
    return clean_name(str(int.from_bytes(value, "big") if isinstance(value, bytes) else value))
