"""Bearings and the target's truth, from a log folder or a bag."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from tracking_nodes.bearings.messages import BEARINGS_SETUP
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.core.records import Bearing, Odometry, PoseEstimate, Text, Track
from tracking_nodes.files.bags import Bag, is_bag
from tracking_nodes.files.columns import ANGLE, NAME
from tracking_nodes.files.folders import POSITION_COLUMNS, LogFolder
from tracking_nodes.files.naming import Names, proposing
from tracking_nodes.files.plausibility import check_spacing
from tracking_nodes.files.setups import Setup
from tracking_nodes.files.tables import read_table

TABLE = "bearings.csv"

_BEARINGS = POSITION_COLUMNS | {"sensor": NAME, "yaw": ANGLE, "bearing": ANGLE}


@dataclass(frozen=True)
class BearingLog:
    """`bearings` are in order of arrival, `truth` has sorted rows of time, x, y, and `settings` are the node's."""

    bearings: list[Bearing]
    truth: Array
    in_time_order: bool
    settings: dict[str, Any] = field(default_factory=dict)


def read_bearing_log(path: Path, truth_topic: str, health: Health, names: str = "") -> BearingLog:
    if is_bag(path, TABLE):
        return _read_bag(path, truth_topic, health)
    return proposing(lambda given: _read_folder(LogFolder(path, health, given)), Names.parse(names))


def _sorted_truth(rows: Any) -> Array:
    truth = np.array(rows, dtype=float).reshape(-1, 3)
    truth = truth[np.isfinite(truth).all(axis=1)]
    return truth[np.argsort(truth[:, 0], kind="stable")]


def _read_folder(folder: LogFolder) -> BearingLog:
    health, name = folder.health, folder.name_of(TABLE)
    table = folder.require(TABLE, lambda file: read_table(file, _BEARINGS, health=health))
    rows = zip(*(table[name].tolist() for name in ("time", "sensor", "x", "y", "yaw", "bearing")), strict=True)
    bearings = sorted((Bearing(*row) for row in rows), key=lambda each: (each.time, each.sensor, each.bearing))
    truth = folder.true_positions({name: table})
    check_spacing(name, table, health)
    folder.warn_of_the_rest()
    return BearingLog(bearings, _sorted_truth(truth), in_time_order=True)


def _read_bag(path: Path, truth_topic: str, health: Health) -> BearingLog:
    with Bag(path, health) as bag:
        bearings = [record for _, _, record in bag.records(bag.topics_of(Bearing))]
        topics = _truth_topics(bag, truth_topic, {bearing.sensor for bearing in bearings})
        truth = [(record.time, record.x, record.y) for _, _, record in bag.records(topics)]
        setups = bag.records(topic for topic in bag.topics_of(Text) if topic.endswith(f"/{BEARINGS_SETUP}"))
    settings = Setup.from_text(setups[0][2].value, health).settings if setups else {}
    return BearingLog(bearings, _sorted_truth(truth), False, settings)


def _truth_topics(bag: Bag, requested: str, sensors: set[str]) -> list[str]:
    """The requested topic, or else the only one called `truth` that is no sensor's own."""
    candidates = bag.topics_of(Odometry, PoseEstimate, Track)
    if requested:
        return [] if requested == "none" else [bag.checked(requested, candidates, "truth_topic")]
    likely = [topic for topic in candidates if "truth" in topic and topic.rpartition("/")[0][1:] not in sensors]
    if len(likely) > 1:
        bag.health.warn("truth", f"not scored; for a score, choose truth_topic:= from {', '.join(likely)}")
        return []
    return likely
