"""Which beacon and which listener a radio's range belongs to: from its ids, or the names of its topic and frame."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from typing import Any, NamedTuple, TypeVar

from tracking_nodes.core.errors import InputError
from tracking_nodes.files.names import clean_name, resolve_name, resolve_number

Source = tuple[str, str]
"""A topic, and the frame that its messages name."""
_Reading = tuple[str, frozenset[str]]
"""A source's beacon, and the other parts of its topic's name."""

S = TypeVar("S")

_NUMBER = re.compile(r"\d+(?=\D*$)")
_SONAR = re.compile(
    r"sonar|ultraso|infrared|laser|lidar|cliff|bumper|proxim|altimeter|range_?finder|hc_?sr04|vl53|(?<![a-z])(us|ir)_?\d",
    re.IGNORECASE,
)
_RADIO = re.compile(r"uwb|anchor|beacon|cricket", re.IGNORECASE)
_ANCHOR_SLOT = re.compile(r"(anchor|beacon|an)_?\w*\d\w*", re.IGNORECASE)
_WIDEST_CONE, _LONGEST_ECHO = 1.2, 10.0  # rad, m


class Origin(NamedTuple):
    """What a message says of where a range comes from; each is empty if it says nothing."""

    topic: str
    frame: str
    beacon: str = ""
    tag: str = ""


def is_sonar(name: str, beacons: Collection[str]) -> bool:
    """Whether a topic, frame or column is named like a sensor of obstacles, and the map has no beacon called so."""
    words = [part for part in (name, *parts_of(name)) if _SONAR.search(part)]
    return bool(words) and not _RADIO.search(name) and not any(_known(part, beacons) for part in words)


def looks_like_sonar(topic: str, message: Any) -> bool:
    """Whether a `sensor_msgs/Range` declares a short, narrow cone, and has no radio's name."""
    cone = 0 < getattr(message, "field_of_view", 0) < _WIDEST_CONE and 0 < message.max_range <= _LONGEST_ECHO
    return cone and not _RADIO.search(f"{topic} {message.header.frame_id}")


def check_numbering(heard: Collection[str], beacons: Collection[str]) -> None:
    """An array counts from 0 and most maps from 1, or the reverse; read so, each range goes to the wrong beacon."""
    numbered = {int(_number(name)[:20]): name for name in beacons if _number(name)}
    count = len(beacons)
    for first, outside, unheard in ((1, 0, count), (0, count, 0)):
        shifted = count > 1 and sorted(numbered) == list(range(first, first + count)) and str(outside) in heard
        if shifted and numbered[unheard] not in heard and len(heard) >= min(count, 3):
            raise InputError(
                f"the ranges count their anchors from {1 - first}, but the map counts from {first}; "
                "name the map's beacons as the radio does"
            )


def name_origins(
    origins: Collection[Origin], beacons: Collection[str], tags: Collection[str], keep_unknown: bool = False
) -> dict[Origin, tuple[str, str]]:
    """The beacon and listener of each origin. Sonars and other robots' radios are left out."""
    unnamed = name_sources([each[:2] for each in origins if not each.beacon], beacons, tags, keep_unknown)
    named = {each: unnamed[each[:2]] for each in origins if not each.beacon and each[:2] in unnamed}
    several_ids = len({each.tag for each in origins if each.beacon}) > 1
    readings = {
        each: (resolve_number(each.beacon, beacons), _marks(each, tags, several_ids)) for each in origins if each.beacon
    }
    marks = {mark for _, each in readings.values() for mark in each}
    return named | _with_listeners(readings, [tag for tag in tags if tag in marks])


def _marks(origin: Origin, tags: Collection[str], several_ids: bool) -> frozenset[str]:
    """What may tell one radio from another. A topic for each anchor does not, whichever anchor it carries."""
    parts = {resolve_name(part, tags) for part in parts_of(origin.topic) if not _ANCHOR_SLOT.fullmatch(part)}
    return frozenset((parts & set(tags) if several_ids else parts) | {resolve_number(origin.tag, tags)}) - {""}


def parts_of(topic: str) -> list[str]:
    return [part for part in topic.split("/") if part]


def varying_parts(topics: Iterable[Collection[str]]) -> set[str]:
    """The parts that some of these names have and others lack."""
    sets = [set(topic) for topic in topics]
    return set.union(*sets) - set.intersection(*sets) if sets else set()


def name_sources(
    sources: Collection[Source], beacons: Collection[str], tags: Collection[str], keep_unknown: bool = False
) -> dict[Source, tuple[str, str]]:
    """The beacon and listener of each source. One that names no beacon of the map, such as a sonar, is left out.

    A beacon's name is a part of the topic's name or the whole of it, the frame, or the number in either, whichever
    rule finds the most beacons. With `keep_unknown`, or without a map, beacons are named by what tells topics apart.
    """
    sources = [source for source in sources if not any(is_sonar(name, beacons) for name in source)]
    varying = varying_parts(parts_of(topic) for topic, _ in sources)
    rules: list[Callable[[Source], _Reading | None]] = [
        lambda source: _by_part(source, beacons),
        lambda source: _by_frame(source, beacons),
        lambda source: _by_number(source, beacons, varying, tags),
        lambda source: _by_frame((source[0], _number(source[1])), beacons),
    ]
    attempts = [{source: found for source in sources if (found := rule(source))} for rule in rules]
    readings = max(attempts, key=lambda attempt: len({beacon for beacon, _ in attempt.values()}))
    named = _with_listeners(readings, tags)
    if keep_unknown or not beacons:
        for source, names in _by_difference(sources, tags).items():
            named.setdefault(source, names)
    return named


def _known(text: str, names: Collection[str]) -> str | None:
    name = resolve_name(clean_name(text), names)
    return name if name in names else None


def _number(text: str) -> str:
    found = _NUMBER.search(text)
    return found[0] if found else ""


def _by_part(source: Source, beacons: Collection[str]) -> _Reading | None:
    topic, parts = source[0], parts_of(source[0])
    if whole := _known(topic, beacons) or _known(topic.lstrip("/"), beacons):
        return whole, frozenset()
    found = {part: name for part in parts if (name := _known(part, beacons))}
    # With two, it is the range between two beacons.
    return (next(iter(found.values())), frozenset(parts) - set(found)) if len(found) == 1 else None


def _by_frame(source: Source, beacons: Collection[str]) -> _Reading | None:
    name = _known(source[1].rpartition("/")[2], beacons)
    return (name, frozenset()) if name else None


def _by_number(source: Source, beacons: Collection[str], varying: set[str], tags: Collection[str]) -> _Reading | None:
    parts = parts_of(source[0])
    numbers = Counter(_number(name).lstrip("0") for name in beacons if _number(name))
    numbered = {_number(name).lstrip("0"): name for name in beacons if _number(name)}
    for part in reversed(parts):
        number = _number(part).lstrip("0")
        if part in varying and _number(part) and numbers[number] == 1 and not _known(part, tags):
            return numbered[number], frozenset(parts) - {part} | {_NUMBER.sub("*", part)}
    return None


def _listener(parts: Iterable[str], tags: Collection[str]) -> tuple[str, str]:
    """The part that names a listener, and the listener; both empty if none does."""
    for spell in (str, _number):
        for part in sorted(parts):
            if spell(part) and (tag := _known(spell(part), tags)):
                return part, tag
    return "", ""


def _with_listeners(readings: dict[S, _Reading], tags: Collection[str]) -> dict[S, tuple[str, str]]:
    """What else tells the topics apart must be listeners on this robot."""
    varying = varying_parts(rest for _, rest in readings.values())
    named = {
        source: (beacon, _listener(rest & varying or rest, tags)[1]) for source, (beacon, rest) in readings.items()
    }
    if any(tag for _, tag in named.values()):
        return {source: names for source, names in named.items() if names[1]}
    rests: dict[str, set[frozenset[str]]] = {}
    for beacon, rest in readings.values():
        rests.setdefault(beacon, set()).add(rest)
    if any(len(each) > 1 for each in rests.values()):
        raise _ambiguous(sorted(varying))
    return named


def _by_difference(sources: Collection[Source], tags: Collection[str]) -> dict[Source, tuple[str, str]]:
    varying = varying_parts(parts_of(topic) for topic, _ in sources)
    frames = Counter(topic for topic, _ in sources)
    named, rests = {}, []
    for topic, frame in sources:
        part, tag = next(((each, name) for each in parts_of(topic) if (name := _known(each, tags))), ("", ""))
        if tags and not tag and any(_known(each, tags) for each in varying):
            continue
        rests.append([each for each in parts_of(topic) if each in varying and each != part])
        beacon = frame if frames[topic] > 1 else "/".join(rests[-1]) or frame or topic
        named[topic, frame] = clean_name(beacon), tag
    # In pairs of radios, each comes up again with another partner.
    uses = Counter(part for rest in rests if len(rest) > 1 for part in rest)
    if uses and min(uses.values()) > 1:
        raise _ambiguous([part for part, _ in uses.most_common()])
    return named


def _ambiguous(parts: list[str]) -> InputError:
    return InputError(
        f"the ranges belong to several robots or radios; choose robot:= from {', '.join(parts[:12])}, "
        "narrow them with ranges_topic:=PATTERN, or list the radios of one robot in tags:=FILE"
    )
