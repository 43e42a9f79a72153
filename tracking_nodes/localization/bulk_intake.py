"""The events of an orderly log of ranges and odometry, made at once.

A message at a time costs about half as much as filtering it. This is `Intake` in arrays, and a test holds it to that.
"""

import itertools
from collections.abc import Sized

import numpy as np

from tracking_nodes.core.clocks import clock_tolerance, is_unstamped
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.localization import events as e
from tracking_nodes.localization.beacon_map import BeaconMap
from tracking_nodes.localization.known_errors import KnownErrors
from tracking_nodes.localization.log import RangeLog
from tracking_nodes.localization.models.beacon_range import DISTANCE
from tracking_nodes.localization.repeats import Repeats
from tracking_nodes.localization.screening import is_sound, is_sound_range, sound_twists
from tracking_nodes.localization.settings import FilterSettings


def events_at_once(log: RangeLog, settings: FilterSettings, beacon_map: BeaconMap, health: Health) -> Array | None:
    """None if the log has other messages, or any that `Intake` would refuse, correct or put on another clock."""
    ranges, odometry = log.ranges, log.odometry
    others: tuple[Sized, ...] = log.imu, log.poses, log.initial_poses, log.tdoa, log.added
    if (
        settings.mode == "fix"
        or KnownErrors(settings)
        or any(map(len, others))
        or not len(ranges)
        or not _is_orderly(log, settings)
    ):
        return None
    links: dict[tuple[str, str], int] = {}
    numbers = [links.setdefault(link, len(links)) for link in zip(ranges["beacon"], ranges["tag"], strict=True)]
    indices = [(beacon_map.beacon_index(beacon), beacon_map.tag_index(tag)) for beacon, tag in links]
    if np.min(indices) < 0:
        return None

    begins = np.diff(ranges["order"], prepend=-1) != 0
    message, orders = np.cumsum(begins) - 1, ranges["order"][begins]
    last = np.append(np.flatnonzero(begins)[1:], len(ranges)) - 1
    # Each event's place is the number of ranges, ticks and odometry messages before it.
    of_ranges = np.arange(len(ranges)) + message + np.searchsorted(odometry["order"], ranges["order"], side="right")
    of_odometry = np.arange(len(odometry)) + np.searchsorted(ranges["order"], odometry["order"])
    of_odometry += np.searchsorted(orders, odometry["order"])
    of_ticks = of_ranges[last] + 1

    rows = [e.range_row(0.0, *link, 0.0, settings.range_sigma, beacon_map) for link in indices]
    kinds = np.empty(len(ranges) + len(orders) + len(odometry), int)
    kinds[of_ranges], kinds[of_ticks], kinds[of_odometry] = numbers, len(rows), len(rows) + 1
    templates = e.events_of([*rows, e.row(0.0, e.TICK), e.row(0.0, e.ODOMETRY)])
    events: Array = templates.view(np.int64).reshape(len(templates), -1)[kinds].view(e.Event.dtype).ravel()
    times, values, stamps = events["time"], events["values"], ranges["time"][begins]
    times[of_ranges], times[of_ticks], times[of_odometry] = stamps[message], stamps, odometry["time"]
    values[of_ranges, DISTANCE] = ranges["range"]
    twists = sound_twists(odometry["v"]), sound_twists(odometry["w"])
    values[of_odometry, :5] = np.column_stack([odometry["x"], odometry["y"], odometry["yaw"], *twists])
    stale = _stale(
        log, np.array(numbers), indices, np.flatnonzero(begins), Repeats(settings.range_sigma, health), beacon_map
    )
    return (
        np.delete(events.view(np.int64).reshape(len(events), -1), of_ranges[stale], 0).view(e.Event.dtype).ravel()
        if stale
        else events
    )


def _stale(
    log: RangeLog, numbers: Array, links: list[tuple[int, int]], firsts: Array, repeats: Repeats, beacon_map: BeaconMap
) -> list[int]:
    """The rows that are only repeated. `numbers` has each row's place in `links`, and `firsts` each message's row."""
    ranges, on_link = log.ranges, np.unique(links, axis=0, return_inverse=True)[1].ravel()[numbers]
    if np.diff(ranges["range"][np.argsort(on_link, kind="stable")]).all():
        return []
    places, stale = [repeats.place, *log.odometry[["x", "y"]].tolist()], []
    heard = list(zip(map(links.__getitem__, numbers.tolist()), ranges["range"].tolist(), strict=True))
    latest = np.searchsorted(log.odometry["order"], ranges["order"][firsts], side="right").tolist()
    bounds = itertools.pairwise([*firsts.tolist(), len(heard)])
    for (first, end), time, at in zip(bounds, ranges["time"][firsts].tolist(), latest, strict=True):
        repeats.place = places[at]
        stale += [first + index for index in repeats.stale(heard[first:end], time, beacon_map)]
    return stale


def _is_orderly(log: RangeLog, settings: FilterSettings) -> bool:
    ranges, odometry = log.ranges, log.odometry
    sound = (
        np.isnan(ranges["bearing"]).all()
        and is_sound_range(ranges["time"], ranges["range"]).all()
        and is_sound(odometry["time"], (odometry["x"], odometry["y"], odometry["yaw"])).all()
        and not any(is_unstamped(rows["time"], rows["arrival"]).any() for rows in (ranges, odometry))
        and all((np.diff(rows["order"]) >= 0).all() for rows in (ranges, odometry))
    )
    if not (sound and len(odometry)):
        return bool(sound)
    # `ClockOffset` compares the first ranges after each odometry message with the middle of the next interval.
    before = np.searchsorted(odometry["order"], ranges["order"], side="right") - 1
    compared = (before >= 0) & (np.diff(before, prepend=-1) != 0)
    periods = np.diff(odometry["time"], prepend=np.inf).clip(0, 2)
    leads = ranges["time"][compared] - (odometry["time"] + periods / 2)[before[compared]]
    return bool((np.abs(leads) <= clock_tolerance(settings.rewind_window)).all())
