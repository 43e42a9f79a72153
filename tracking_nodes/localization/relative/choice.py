"""When the tag tracker stands in for the pose filter, and whether a log's anchors ride on its robot."""

from dataclasses import replace

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Finding, Health
from tracking_nodes.localization import events as e
from tracking_nodes.localization.beacon_map import BeaconMap, width_of
from tracking_nodes.localization.relative.mixture import MOST_ANCHORS, MOST_TAGS
from tracking_nodes.localization.settings import FilterSettings

CLUSTER_M = 1.0
"""Beacons that lie within this of each other may be a robot's. Those of `tiers_in_parallel` span 1.4 m, and there the
pose filter is the more accurate."""
_TRIAL_S = 120.0
_DECISIVE, _PRIOR_GAIN_PER_S = 10.0, 0.05
"""In nats. With odometry fewer modes share the prior, which alone gains up to 0.02 a second."""


def is_cluster(beacon_map: BeaconMap) -> bool:
    flat = beacon_map.beacons[:, :2]
    few = 1 < len(flat) <= MOST_ANCHORS and len(beacon_map.tags) <= MOST_TAGS
    return few and bool(np.linalg.norm(flat[:, None] - flat, axis=2).max() < CLUSTER_M)


def may_follow_tag(settings: FilterSettings, beacon_map: BeaconMap) -> bool:
    """A cluster that is not said to be on a robot is the tracker's too, as long as there are only ranges."""
    usual = settings.mode == "calibrating" and settings.height != "free" and not settings.initial_pose
    return settings.follows_tag or (
        usual and is_cluster(beacon_map) and width_of(beacon_map.beacons) > settings.range_sigma
    )


def has_only_ranges(events: Array) -> bool:
    return bool(((events["kind"] == e.TICK) | (e.is_range(events) & ~e.is_pseudorange(events))).all())


def follows_tag(events: Array, settings: FilterSettings, beacon_map: BeaconMap) -> bool:
    return settings.follows_tag or (may_follow_tag(settings, beacon_map) and has_only_ranges(events))


def likelier_frame(events: Array, settings: FilterSettings, beacon_map: BeaconMap, health: Health) -> str:
    """`beacons_frame`, or without it `base_link` if odometry explains the ranges as the anchors' motion."""
    moves = events["kind"] == e.ODOMETRY
    on_a_robot = is_cluster(beacon_map) and np.abs(beacon_map.beacons[:, :2]).max() < CLUSTER_M
    if settings.beacons_frame or settings.mode != "calibrating" or not (on_a_robot and moves.any()):
        return settings.beacons_frame
    from tracking_nodes.localization.relative.tracker import TagTracker

    driven = np.flatnonzero(np.diff(events["values"][moves, :3], axis=0).any(axis=1))
    begins = events["time"][moves][driven[0] if len(driven) else 0]
    trial = events[(events["time"] >= begins) & (events["time"] < begins + _TRIAL_S)]
    trial["serial"], gain = np.arange(len(trial)), 0.0
    for sign, own in ((1, trial), (-1, trial[trial["kind"] != e.ODOMETRY])):
        outcomes = e.Outcome.zeros(len(trial))
        TagTracker(replace(settings, beacons_frame="base_link"), beacon_map, Health()).feed(own, outcomes)
        if sign > 0:
            weighed = outcomes["sequence"] > 0
        gain += sign * outcomes["log_likelihood"][weighed].sum()
    if gain < _DECISIVE + _PRIOR_GAIN_PER_S * np.ptp(trial["time"]):
        return ""
    text = (
        "the ranges turn with the odometry, so the beacons are taken to ride on that robot, and the estimate is the "
        "tag's place in its frame; say so with beacons_frame:=base_link, or deny it with beacons_frame:=map"
    )
    health.find("frame", [Finding("anchors_on_robot", tuple(beacon_map.beacon_names), text)])
    return "base_link"
