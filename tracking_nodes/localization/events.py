"""What goes into the pose filter and what comes out."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from tracking_nodes.core.geometry import Array, Pose
from tracking_nodes.core.jit import Struct, shaped
from tracking_nodes.localization.beacon_map import MOST_BEACONS, BeaconMap
from tracking_nodes.localization.models.beacon_range import PSEUDO
from tracking_nodes.localization.models.measurement import MOST_VALUES

GIVEN_POSE, MEASUREMENT, CANDIDATE, ODOMETRY, TICK = range(5)
"""The kinds of event, in their order at equal stamps. A given pose is taken at once; a candidate is one to start or
to relocalize from. Both hold x, y, yaw and the upper triangle of their covariance. Odometry holds x, y, yaw, the
speed and the turn rate. A tick asks for an estimate where odometry is absent."""

RANGE, FIX, EXTERNAL_POSE, GYRO, UNIT_HEADING, SIGHTED_RANGE, BEARING, FIRST_ADDED = range(8)
"""The measurement models. Those of the setting `sensors` follow."""


class Event(Struct):
    time: float
    kind: int
    model: int
    source: int
    """Measurements of one source share a slow error, and are blocked together."""
    group: int
    """Those of one group share a constant offset."""
    sigma: float
    values: Array = shaped(MOST_VALUES)
    serial: int
    """The row for this measurement's `Outcome`, if those are kept."""


class Estimate(Struct):
    time: float
    kind: int
    """ODOMETRY or TICK: the event that brought it."""
    pose: Array = shaped(3)
    covariance: Array = shaped(3, 3)
    unseen: Array = shaped(2, 2)
    """The part of the position's covariance that no amount of measurements removes."""
    inflation: float
    """What the rest of that covariance was multiplied by, less 1."""
    velocity: Array = shaped(2)
    velocity_covariance: Array = shaped(2, 2)
    height: float
    """Over that given for the listeners."""


class Bias(Struct):
    """The step of a bias before a measurement: state ← keep · state + noise of `variance`. No state is −1."""

    state: int
    keep: float
    variance: float
    stationary_variance: float


class Outcome(Struct):
    """What became of a measurement. All is zero if the filter did not weigh it."""

    sequence: int
    """Counts the measurements weighed, from 1."""
    step: int
    """The predictions made before it."""
    innovation: float
    variance: float
    inlier: float
    """The probability that it is no outlier."""
    log_likelihood: float
    white_variance: float
    lasting_variance: float
    """The part of the stated variance that is not white."""
    biases: Array = shaped(3, of=Bias)


Row = tuple[Any, ...]
"""An `Event`'s fields. Plain tuples are quicker to make than arrays of a few records."""
_PADDING = (0.0,) * MOST_VALUES


def row(
    time: float, kind: int, values: Sequence[float] = (), model: int = 0, sigma: float = 0.0, source: int = 0
) -> Row:
    """Its source is also its group."""
    return time, kind, model, source, source, sigma, (*values, *_PADDING[len(values) :]), -1


def pose_row(time: float, kind: int, pose: Pose, covariance: Array) -> Row:
    """A given pose or a candidate."""
    return row(time, kind, (*pose, *covariance[np.triu_indices(3)]))


def range_row(
    time: float, beacon: int, tag: int, distance: float, sigma: float, places: BeaconMap, pseudo: bool = False
) -> Row:
    """`beacon` and `tag` are indices into the map."""
    values = distance, *places.beacons[beacon].tolist(), *places.tags[tag].tolist(), float(pseudo), 0.0
    return time, MEASUREMENT, RANGE, tag * MOST_BEACONS + beacon, beacon, sigma, values, -1


def events_of(rows: Iterable[Row]) -> Array:
    return np.fromiter(rows, Event.dtype)


def joined(arrays: Sequence[Array]) -> Array:
    """As `np.concatenate`, which takes far longer over arrays of records."""
    return np.frombuffer(bytearray().join([each.tobytes() for each in arrays]), arrays[0].dtype)


def is_range(events: Array) -> Array:
    return (events["kind"] == MEASUREMENT) & (events["model"] == RANGE)


def is_pseudorange(events: Array) -> Array:
    """They count as ranges too."""
    return is_range(events) & (events["values"][:, PSEUDO] != 0)


def spaced_ranges(events: Array, slots: Array) -> Array:
    """Without the ranges that are not their link's first in a slot of time. A round of pseudoranges stays whole."""
    ranges, surplus = np.flatnonzero(is_range(events)), is_range(events)
    sources, pseudo = events["source"][ranges], is_pseudorange(events)
    links = (slots[ranges].astype(np.int64) * (sources.max(initial=0) + 1) + sources) * 2 + pseudo[ranges]
    surplus[ranges[np.unique(links, return_index=True)[1]]] = False
    surplus[pseudo] = ~np.isin(events["time"][pseudo], events["time"][pseudo & ~surplus])
    return events[~surplus]


def path_of(estimates: Array) -> Array:
    """Rows of time, x, y and a yaw without wraps."""
    return np.column_stack([estimates["time"], estimates["pose"][:, :2], np.unwrap(estimates["pose"][:, 2])])
