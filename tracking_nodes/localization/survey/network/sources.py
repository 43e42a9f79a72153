"""A survey's links and prior knowledge, from baselines, a localizer's poses, the log's map and a surveyed drive."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array, rotated
from tracking_nodes.localization.beacon_map import BeaconMap, Positions
from tracking_nodes.localization.log import RangeLog
from tracking_nodes.localization.survey.network.layouts import complex_of
from tracking_nodes.localization.survey.network.links import Links, baseline_links, drive_links
from tracking_nodes.localization.survey.network.posed_drive import poses_at
from tracking_nodes.localization.survey.network.surveyor import TAPE_M, UNKNOWN_HEIGHT_M, Knowledge
from tracking_nodes.localization.survey.surveyor import Survey

_USUAL_RISE_M = 1.5
"""Of an anchor over a robot's tag. A drive on the floor cannot tell above from below."""
_SHARED_ERRORS = 4.0
"""The variances of a drive's beacons are raised so, since the network takes their errors for independent."""
_LEAST_RANGES = 10


def links_of_pairs(pairs: Mapping[tuple[str, str], Sequence[float]], names: Sequence[str]) -> Links:
    ends = np.reshape([[names.index(name) for name in pair] for pair in pairs], (-1, 2))
    first, second = np.repeat(ends, [len(ranges) for ranges in pairs.values()], axis=0).T
    return baseline_links(first, second, np.array([each for ranges in pairs.values() for each in ranges]))


def links_of_posed_drive(log: RangeLog, tags: BeaconMap, names: Sequence[str], sigma: float) -> Links:
    ranges = log.ranges[np.isfinite(log.ranges["range"] + log.ranges["time"]) & (log.ranges["range"] > 0)]
    listeners = np.array([tags.tag_index(name) for name in ranges["tag"].tolist()], int)
    (poses, spreads), mounts = poses_at(ranges["time"], log.poses, log.odometry), tags.tags[listeners]
    headless = np.isnan(poses[:, 2])
    places = np.column_stack(
        [poses[:, :2] + rotated(mounts, np.nan_to_num(poses[:, 2])) * ~headless[:, None], mounts[:, 2]]
    )
    spreads = np.hypot(spreads, headless * np.hypot(*mounts[:, :2].T))
    used = np.isfinite(places[:, 0]) & (listeners >= 0)
    log.health.count("ranges without a pose at their time, or of an unknown tag", int((~used).sum()))
    if used.sum() < _LEAST_RANGES:
        raise InputError("the poses cover hardly any of the ranges' times; check that both are of one drive and clock")
    numbers = {name: index for index, name in enumerate(names)}
    anchors = np.array([numbers[name] for name in ranges["beacon"][used].tolist()])
    return drive_links(anchors, places[used], ranges["range"][used], spreads[used], sigma)


def given_places(beacons: Positions, names: Sequence[str]) -> Array:
    """NaN where the map has none. Heights that are all zero were not measured."""
    places = np.reshape([beacons.get(name, (math.nan,) * 3) for name in names], (-1, 3))
    if not np.nan_to_num(places[:, 2]).any():
        places[:, 2] = math.nan
    return places


def knowledge_of(given: Array, known: Array, tag_height: float | None, is_level: bool) -> Knowledge:
    """`tag_height` is None without a drive. Those that are not taped are level if so told."""
    taped = np.isfinite(given[:, 2])
    if tag_height is not None:
        usual = tag_height + _USUAL_RISE_M * (not is_level)
    else:
        usual = float(np.median(given[taped, 2])) if taped.any() else 0.0
    places = np.column_stack([np.where(known[:, None], given[:, :2], 0.0), np.where(taped, given[:, 2], usual)])
    covariances = np.where(known[:, None, None], TAPE_M**2 * np.eye(2), math.nan)
    sigmas = np.where(taped | is_level, TAPE_M, UNKNOWN_HEIGHT_M)
    return Knowledge(places, covariances, sigmas, np.where(known, complex_of(places), math.nan))


def with_drive(known: Knowledge, found: Survey, rows: Array, doubtful: Array) -> Knowledge:
    """`rows` are the anchors that the drive's beacons are. One that it leaves in doubt is only a guess."""
    places, covariances, sigmas, guesses = (each.copy() for each in vars(known).values())
    new = found.placed & ~known.is_held[rows]
    guesses[rows[new]] = complex_of(found.beacons[new])
    firm = new & ~doubtful
    places[rows[firm], :2] = found.beacons[firm, :2]
    covariances[rows[firm]] = _SHARED_ERRORS * found.covariances[firm] + TAPE_M**2 * np.eye(2)
    untaped = new & (sigmas[rows] > TAPE_M)
    places[rows[untaped], 2] = found.beacons[untaped, 2]
    sigmas[rows[untaped]] = (math.sqrt(_SHARED_ERRORS) * found.height_sigmas[untaped]).clip(
        2 * TAPE_M, UNKNOWN_HEIGHT_M
    )
    return Knowledge(places, covariances, sigmas, guesses)
