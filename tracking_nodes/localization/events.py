"""What goes into the pose filter and what comes out."""

from collections.abc import Sequence

import numpy as np

from tracking_nodes.core.geometry import Array, Pose
from tracking_nodes.core.jit import Struct, shaped
from tracking_nodes.localization.beacon_map import MOST_BEACONS, BeaconMap
from tracking_nodes.localization.models.beacon_range import BEACON, LISTENER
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


def make_events(times: Array | Sequence[float], kind: int, *values: Array | float) -> Array:
    """Events of one kind, with an argument for each of their first values."""
    events = Event.zeros(len(times))
    events["time"], events["kind"], events["serial"] = times, kind, -1
    for place, column in enumerate(values):
        events["values"][:, place] = column
    return events


def single_event(
    time: float, kind: int, values: Sequence[float], model: int = 0, sigma: float = 0.0, source: int = 0
) -> Array:
    """Its source is also its group."""
    padded = (*values, *(0.0,) * (MOST_VALUES - len(values)))
    return np.array([(time, kind, model, source, source, sigma, padded, -1)], Event.dtype)


def is_range(events: Array) -> Array:
    return (events["kind"] == MEASUREMENT) & (events["model"] == RANGE)


def path_of(estimates: Array) -> Array:
    """Rows of time, x, y and a yaw without wraps."""
    return np.column_stack([estimates["time"], estimates["pose"][:, :2], np.unwrap(estimates["pose"][:, 2])])


def pose_event(time: float, kind: int, pose: Pose, covariance: Array) -> Array:
    """A given pose or a candidate."""
    return single_event(time, kind, (*pose, *covariance[np.triu_indices(3)]))


def range_events(times: Array, beacons: Array, tags: Array, ranges: Array, sigma: float, places: BeaconMap) -> Array:
    """`beacons` and `tags` are indices into the map."""
    events = make_events(times, MEASUREMENT, ranges)
    events["values"][:, BEACON : BEACON + 3] = places.beacons[beacons]
    events["values"][:, LISTENER : LISTENER + 3] = places.tags[tags]
    events["source"], events["group"], events["sigma"] = tags * MOST_BEACONS + beacons, beacons, sigma
    return events


def joined(parts: Sequence[Array]) -> Array:
    """Events end to end. `np.concatenate` would compare the fields of every part."""
    return np.concatenate([np.ascontiguousarray(part).view(np.uint8) for part in parts]).view(Event.dtype)
