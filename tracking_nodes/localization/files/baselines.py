"""Ranges between anchors, from a log folder's `baselines.csv` or from a bag, and what else a survey can take there."""

import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from tracking_nodes.core.any_message import frame_of
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.health import Health
from tracking_nodes.files.bags import Bag, is_bag
from tracking_nodes.files.columns import LENGTH, NAME, Table
from tracking_nodes.files.folders import LogFolder
from tracking_nodes.files.names import clean_name, resolve_number
from tracking_nodes.files.naming import Names, proposing
from tracking_nodes.files.plausibility import LONGEST_RANGE
from tracking_nodes.files.tables import Positions, read_table
from tracking_nodes.files.text import TextFile
from tracking_nodes.localization.files.partial_positions import read_partial_positions
from tracking_nodes.localization.files.range_fields import RangeFields, range_fields_of
from tracking_nodes.localization.files.range_topics import parts_of, varying_parts
from tracking_nodes.localization.settings import RangeLogSettings

Pairs = dict[tuple[str, str], list[float]]
"""The ranges (m) from one radio to another."""

_COLUMNS = {
    "beacon": NAME.also("anchor", "from", "a", "id a", "anchor a", "first", "source", "initiator"),
    "other": NAME.also("other beacon", "other anchor", "to", "b", "id b", "anchor b", "second", "target", "responder"),
    "range": LENGTH.also("distance", "baseline"),
}
_MOVING_M = 0.5
"""Between the quartiles of a pair's ranges. Multipath does that to a few pairs of anchors, and a drive to most."""
_LAST_NUMBER = re.compile(r"\d+$")


@dataclass
class Baselines:
    """`beacons` is the log's map, with NaN where it is blank. `files` are those that a survey takes, by their role."""

    pairs: Pairs = field(default_factory=dict)
    beacons: Positions = field(default_factory=dict)
    has_drive: bool = True
    files: dict[str, str] = field(default_factory=dict)
    health: Health = field(default_factory=Health)


def read_baselines(path: Path, settings: RangeLogSettings) -> Baselines:
    """Empty where the log has none, or does not exist: that is for the drive's reader to say."""
    return proposing(lambda names: _read(path, settings, names), Names.parse(settings.names))


def _read(path: Path, settings: RangeLogSettings, names: Names) -> Baselines:
    found = Baselines()
    folder, in_bag = LogFolder(path, found.health, names), is_bag(path, "ranges.csv", "tdoa.csv", "baselines.csv")
    beside = LogFolder(path.resolve().parent, found.health, names) if in_bag else folder

    def located(table: str, chosen: str = "") -> Path | None:
        file = Path(chosen).expanduser() if chosen else folder.find(f"{table}.csv") or beside.find(f"{table}.csv")
        found.files |= {table: str(file)} if file else {}
        return file

    if table := located("baselines"):
        found.pairs = folder.read_as("baselines.csv", table, lambda file: _pairs_in_table(file, found.health))
    if (file := located("beacons", settings.beacons)) and (table or in_bag):
        found.beacons = folder.read_as("beacons.csv", file, lambda text: read_partial_positions(text, found.health))
    if in_bag:
        found.files["bag"] = str(path)
        with Bag(path, Health()) as bag:
            heard = _pairs_in_bag(bag, RangeFields.parse(settings.range_fields), found.beacons, found.health)
        between = _of_anchors(heard, found.beacons)
        found.pairs = {pair: found.pairs.get(pair, []) + between.get(pair, []) for pair in found.pairs | between}
        found.has_drive = len(heard) > len(between) or not found.pairs
    else:
        found.has_drive = bool(located("ranges")) or not table or is_bag(path)
        for name in ("odometry", "truth") if found.has_drive else ():
            located(name)
        if not found.has_drive:
            folder.warn_of_the_rest()
    if found.has_drive:
        located("tags", settings.tags)
    found.files |= {"poses": settings.poses} if settings.poses else {}
    found.pairs = _respelled(found.pairs, found.beacons, found.health)
    if table and not found.pairs:
        raise InputError(f"{table} has no usable range; give positive ones, each between two different anchors")
    return found


def _pairs_in_table(file: TextFile, health: Health) -> Pairs:
    table: Table = read_table(file, _COLUMNS, ignored="time.*|stamp.*", health=health)
    if not len(table["range"]):
        raise InputError(f"{file.name} has a header but no ranges; add a row for each pair, as beacon,other,range")
    if "range" not in table.stated and (typical := np.median(table["range"])) > LONGEST_RANGE:
        raise InputError(
            f"{file.name}: a typical range is {typical:.0f}, which looks like centimetres or millimetres; end the "
            "header with the unit: range_cm or range_mm, or range_m if it is right"
        )
    pairs: Pairs = defaultdict(list)
    for beacon, other, distance in zip(*(table[name].tolist() for name in _COLUMNS), strict=True):
        pairs[beacon, other].append(distance)
    return dict(pairs)


def _pairs_in_bag(bag: Bag, given: RangeFields | None, beacons: Collection[str], health: Health) -> Pairs:
    """Each end is named by the message, or else by what tells its topic from the others, or else by its frame."""
    fields = {topic: found for topic in bag.topics if (found := range_fields_of(bag.fields(topic), given))}
    fields = {topic: each for topic, each in fields.items() if each.range}
    varying, pairs = varying_parts(map(parts_of, fields)), defaultdict(list)
    marks = {topic: [part for part in parts_of(topic) if part in varying or part in beacons] for topic in fields}
    for topic, _, message in bag.messages(fields):
        for beacon, tag, distance, _ in fields[topic].read(message, Health()):
            ends = [*dict.fromkeys(filter(None, (beacon, tag, *marks[topic], frame_of(message)))), "", ""]
            named = [each for each in ends if _spelled(each, beacons) in beacons]
            first, second = named[:2] if len(named) > 1 and not tag else ends[:2]
            pairs[first, second].append(distance)
    return dict(pairs)


def _of_anchors(heard: Pairs, beacons: Collection[str]) -> Pairs:
    """The pairs of radios that stand still and are in a ring: a tag's ranges alone make a star."""
    pairs = {pair: ranges for pair, ranges in heard.items() if all(pair)}
    listed = {
        pair: ranges for pair, ranges in pairs.items() if all(_spelled(each, beacons) in beacons for each in pair)
    }
    moving = {
        pair: np.ptp(np.nanpercentile([*ranges, np.median(ranges)], (25, 75))) > _MOVING_M
        for pair, ranges in pairs.items()
    }
    while radios := {name for pair in pairs for name in pair if _spelled(name, beacons) not in beacons}:
        shares = {name: np.mean([moving[pair] for pair in pairs if name in pair]) for name in sorted(radios)}
        if shares[worst := max(shares, key=shares.__getitem__)] < 0.5:
            break
        pairs = {pair: ranges for pair, ranges in pairs.items() if worst not in pair}
    neighbours = defaultdict(set)
    for first, second in pairs:
        neighbours[first].add(second)
        neighbours[second].add(first)
    has_triangle = any(neighbours[first] & neighbours[second] for first, second in pairs)
    return pairs if has_triangle else listed


def _spelled(name: str, beacons: Collection[str]) -> str:
    """As the map has it, which may call `n_3` just `3`."""
    if (found := resolve_number(clean_name(name), beacons)) in beacons:
        return found
    number = _LAST_NUMBER.search(name)
    return number[0] if number and number[0] in beacons else found


def _respelled(pairs: Pairs, beacons: Collection[str], health: Health) -> Pairs:
    names: dict[str, str] = {}
    for name in dict.fromkeys(name for pair in pairs for name in pair):
        spelled = _spelled(name, beacons)
        alike = (each for each in names.values() if each.casefold() == name.casefold())
        names[name] = spelled if spelled in beacons else next(alike, name)
    found: Pairs = defaultdict(list)
    for (first, second), ranges in pairs.items():
        usable = [each for each in ranges if 0 < each < np.inf and names[first] != names[second]]
        health.count("baselines that are not positive, or from an anchor to itself", len(ranges) - len(usable))
        if usable:
            found[names[first], names[second]] += usable
    return dict(found)
