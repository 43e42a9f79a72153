"""Ranges and sightings, screened and with their names looked up. The node and a replay share this."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.core.jit import Struct, shaped
from tracking_nodes.localization import events as e
from tracking_nodes.localization.beacon_map import MOST_BEACONS, BeaconMap
from tracking_nodes.localization.models.beacon_range import BEACON, DISTANCE, LISTENER
from tracking_nodes.localization.models.measurement import MOST_VALUES
from tracking_nodes.localization.models.sighting import ANGLE
from tracking_nodes.localization.screening import find_link, is_sound, is_sound_range
from tracking_nodes.localization.settings import FilterSettings

LANDMARK = -1
_WIDEST_BEARING = 7.0
"""A little over a whole turn. More is no angle in radians."""
_UNKNOWN = (LANDMARK, -1, -1)


class Observation(Struct):
    time: float
    teammate: int
    """Which robot was seen, or LANDMARK."""
    source: int
    values: Array = shaped(MOST_VALUES)
    """As the models of a sighting take them. The range or the bearing may be NaN."""


def observe(
    times: Array,
    names: Sequence[tuple[str, str]],
    ranges: Array,
    bearings: Array,
    beacon_map: BeaconMap,
    health: Health,
    team: Sequence[str] = (),
) -> tuple[Array, Array]:
    """The `Observation`s that are usable, and their indices. `names` are those of each target and tag."""
    has_range, has_bearing = is_sound_range(times, ranges), is_sound(times) & (np.abs(bearings) < _WIDEST_BEARING)
    health.count("invalid sightings", (~has_range & ~has_bearing).sum())
    if (np.isfinite(bearings) & (np.abs(bearings) >= _WIDEST_BEARING)).any():
        health.warn("bearing unit", "some bearings exceed a whole turn, and are skipped; give them in radians")
    links = {name: _link(*name, count, beacon_map, health, team) for name, count in Counter(names).items()}
    teammates, beacons, tags = np.array([links[name] for name in names], int).reshape(-1, 3).T
    kept = np.flatnonzero((has_range | has_bearing) & (tags >= 0))
    teammates, beacons, tags = teammates[kept], beacons[kept], tags[kept]

    found = Observation.zeros(len(kept))
    found["time"], found["teammate"], found["source"] = times[kept], teammates, tags * MOST_BEACONS + beacons
    values, fixed = found["values"], teammates == LANDMARK
    values[:, DISTANCE] = np.where(has_range, ranges, np.nan)[kept]
    values[:, ANGLE] = np.where(has_bearing, bearings, np.nan)[kept]
    values[fixed, BEACON : BEACON + 3] = beacon_map.beacons[beacons[fixed]]
    values[:, LISTENER : LISTENER + 3] = np.vstack([beacon_map.tags, np.zeros(3)])[tags]
    return found, kept


def _link(
    target: str, tag: str, count: int, beacon_map: BeaconMap, health: Health, team: Sequence[str]
) -> tuple[int, int, int]:
    """The indices of the teammate, the beacon and the tag. A nameless sensor among several is at the base's origin."""
    nameless = not tag and len(beacon_map.tag_names) > 1
    if target in team:
        index = len(beacon_map.tags) if nameless else beacon_map.tag_index(tag)
        health.count("ranges from unknown listeners", count * (index < 0))
        return team.index(target), 0, index
    link = find_link(target, beacon_map.tag_names[0] if nameless else tag, beacon_map, health, count)
    return (LANDMARK, link[0], len(beacon_map.tags) if nameless else link[1]) if link else _UNKNOWN


def sighting_events(observations: Array, settings: FilterSettings) -> Iterator[e.Row]:
    """An event for each range and each bearing to a landmark."""
    for time, _, source, measured in observations.tolist():
        has_bearing, values = math.isfinite(measured[ANGLE]), [0.0 if math.isnan(x) else x for x in measured.tolist()]
        link = source, source % MOST_BEACONS
        if math.isfinite(measured[DISTANCE]):
            yield (
                time,
                e.MEASUREMENT,
                e.SIGHTED_RANGE if has_bearing else e.RANGE,
                *link,
                settings.range_sigma,
                values,
                -1,
            )
        if has_bearing:
            yield time, e.MEASUREMENT, e.BEARING, *link, settings.bearing_sigma, values, -1
