"""A drive as a chain of poses at regular times, tied by odometry and by ranges.

The equations are those of `models`, for all poses at once, and with the beacons' places as further unknowns.
"""

from dataclasses import dataclass, replace

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.localization.beacon_map import BeaconMap
from tracking_nodes.localization.estimator import PoseEstimator
from tracking_nodes.localization.events import ODOMETRY
from tracking_nodes.localization.filter.memory import Step
from tracking_nodes.localization.models import state as s
from tracking_nodes.localization.models.beacon_range import DISTANCE, LISTENER, RANGE_BIAS, RANGE_SCALE
from tracking_nodes.localization.models.wheel_odometry import CREEP, SCRUB, SIDEWAYS, STILL_CREEP
from tracking_nodes.localization.settings import FilterSettings
from tracking_nodes.localization.survey.banded import Factors

# The shared unknowns are the filter's calibration, in its places, and then four for each beacon. RISE is the square
# of its height above the listeners: ranges are linear in that, even for a beacon in the listeners' plane.
BEACON_X, BEACON_Y, RISE, BIAS, PER_BEACON = range(5)
FIRST_BEACON = RANGE_BIAS + 1
_FREE_TURN = 0.3
"""Variance of the heading per second without odometry."""
_BLIND_VARIANCE = 1.0
"""Per second, in m² and rad², where odometry is missing."""


def per_beacon(shared: Array) -> Array:
    """A view of the beacons' part of the shared unknowns, one row each."""
    return shared[FIRST_BEACON:].reshape(-1, PER_BEACON)


def rotated(vectors: Array, angles: Array | float) -> Array:
    cos, sin, x, y = np.cos(angles), np.sin(angles), vectors[..., 0], vectors[..., 1]
    return np.stack([cos * x - sin * y, sin * x + cos * y], -1)


def resample(rows: Array, times: Array) -> Array:
    """The columns after the first, which is time, at other times."""
    return np.column_stack([np.interp(times, rows[:, 0], column) for column in rows.T[1:]])


def dead_reckoning(events: Array) -> Array:
    """Rows of time, x, y and yaw from the origin by odometry alone, with its faults mended as the filter does."""
    odometry, settings = events[events["kind"] == ODOMETRY], FilterSettings(mode="range", initial_pose=(0, 0, 0))
    estimator, steps = PoseEstimator(settings, BeaconMap({}), Health()), Step.zeros(len(odometry) + 1)
    estimator.feed(odometry, steps=steps)
    steps = steps[: estimator.memory["steps"]]
    forward, left, turn = (steps["motion"][name] for name in ("forward", "left", "turn"))
    yaw = np.cumsum(turn)
    places = np.cumsum(rotated(np.column_stack([forward, left]), yaw - turn / 2), 0)
    return np.column_stack([steps["time"], places, yaw])


@dataclass(frozen=True)
class Graph:
    """`steps` (forward, left, turn) lead from each pose to the next; they are None without odometry.

    Each range lies `share` of the way from pose `node` to the next, and `listener` is where its listener then was in
    the frame of that interpolated pose, with its height over the listeners' mean.
    """

    times: Array
    steps: Array | None
    running: Array
    motion_variance: Array
    ranges: Array
    node: Array
    share: Array
    listener: Array
    above: Array
    """For each beacon, 1 if it is above the listeners and −1 if below."""

    @property
    def beacon(self) -> Array:
        return self.ranges["group"]

    def until(self, count: int) -> "Graph":
        """The first `count` poses."""
        end = int(np.searchsorted(self.node, count - 1))
        chain = {name: getattr(self, name)[: count - 1] for name in ("steps", "running", "motion_variance")}
        heard = {name: getattr(self, name)[:end] for name in ("ranges", "node", "share", "listener")}
        return replace(self, times=self.times[:count], **chain, **heard)

    def expected_steps(self, shared: Array) -> Array:
        assert self.steps is not None
        forward, left, turn = self.steps.T
        scale = 1 - shared[s.DISTANCE_SCALE]
        turned = turn * (1 - shared[s.TURN_SCALE]) - shared[s.DRIFT] * self.running - shared[s.CURL] * forward
        return np.column_stack(
            [scale * forward + turn * shared[s.AXLE_Y], scale * left - turn * shared[s.AXLE_X], turned]
        )

    def listeners(self, poses: Array) -> tuple[Array, Array]:
        """Where each range was measured, and the arm from the base to there, in the map frame."""
        start = poses[self.node]
        between = start + self.share[:, None] * (poses[self.node + 1] - start)
        arm = rotated(self.listener, between[:, 2])
        return between[:, :2] + arm, arm

    def range_factors(self, poses: Array, shared: Array) -> Factors:
        place, arm = self.listeners(poses)
        index, count = self.beacon, len(self.ranges)
        beacon = per_beacon(shared)[index]
        offset, lift = place - beacon[:, :RISE], self.listener[:, 2] + shared[s.Z]
        height = self.above[index] * np.sqrt(beacon[:, RISE].clip(0))
        distance = np.sqrt(((offset**2).sum(1) + beacon[:, RISE] + lift * (lift - 2 * height)).clip(1e-4))
        slope = (1 + shared[RANGE_SCALE]) / distance
        ux, uy = slope * offset.T
        gradient = np.column_stack([ux, uy, uy * arm[:, 0] - ux * arm[:, 1]])
        local = np.hstack([(1 - self.share[:, None]) * gradient, self.share[:, None] * gradient])
        own = FIRST_BEACON + PER_BEACON * index[:, None] + np.arange(PER_BEACON)
        columns = np.hstack([np.tile((RANGE_SCALE, RANGE_BIAS, s.Z), (count, 1)), own])
        ones = np.ones(count)
        jacobian = np.column_stack([distance, ones, slope * (lift - height), -ux, -uy, slope / 2, ones])
        expected = (1 + shared[RANGE_SCALE]) * distance + shared[RANGE_BIAS] + beacon[:, BIAS]
        return Factors(expected - self.ranges["values"][:, DISTANCE], 3 * self.node, local, columns, jacobian)

    def motion_factors(self, poses: Array, shared: Array) -> Factors:
        """Three rows for each of `motion_variance`."""
        if self.steps is None:
            return _constant_velocity(poses)
        count, (forward, left, turn) = len(self.steps), self.steps.T
        middle, moved = (poses[:-1, 2] + poses[1:, 2]) / 2, np.diff(poses, axis=0)
        moved[:, :2] = rotated(moved, -middle)
        cos, sin, zero = np.cos(middle), np.sin(middle), np.zeros(count)
        ahead, aside = moved[:, 0] / 2, moved[:, 1] / 2
        local = [
            [-cos, -sin, aside, cos, sin, aside],
            [sin, -cos, -ahead, -sin, cos, -ahead],
            [zero, zero, zero - 1, zero, zero, zero + 1],
        ]
        columns = [(s.DISTANCE_SCALE, s.AXLE_Y, 0), (s.DISTANCE_SCALE, s.AXLE_X, 0), (s.TURN_SCALE, s.DRIFT, s.CURL)]
        jacobian = [[forward, -turn, zero], [left, turn, zero], [turn, self.running, forward]]
        return Factors(
            (moved - self.expected_steps(shared)).ravel(),
            3 * np.arange(count).repeat(3),
            np.transpose(local, (2, 0, 1)).reshape(-1, 6),
            np.tile(columns, (count, 1)),
            np.transpose(jacobian, (2, 0, 1)).reshape(-1, 3),
        )


def _constant_velocity(poses: Array) -> Factors:
    """Second differences of the position, and first differences of the heading."""
    count = len(poses) - 2
    pattern = np.kron([1.0, -2.0, 1.0], np.eye(3))
    pattern[2, 2::3] = (-1, 1, 0)
    residual = np.hstack([poses[:-2], poses[1:-1], poses[2:]]) @ pattern.T
    nothing = np.zeros((3 * count, 0))
    return Factors(
        residual.ravel(), 3 * np.arange(count).repeat(3), np.tile(pattern, (count, 1)), nothing.astype(int), nothing
    )


def departure(reckoned: Array, nodes: Array, times: Array) -> Array:
    """How far odometry is at `times` from the straight lines between its poses at `nodes`, in the base's frame."""
    if len(reckoned) < 2:
        return np.zeros((len(times), 3))
    straight = resample(np.column_stack([nodes, resample(reckoned, nodes)]), times)
    offset = resample(reckoned, times) - straight
    return np.column_stack([rotated(offset, -straight[:, 2]), offset[:, 2]])


def build_graph(times: Array, reckoned: Array, ranges: Array, settings: FilterSettings, beacon_map: BeaconMap) -> Graph:
    """`reckoned` is from `dead_reckoning`, on the ranges' clock. `ranges` are events in order of time."""
    seconds = np.diff(times)
    if len(reckoned) < 2:
        steps, running = None, seconds
        swerve = 2 / 3 * settings.acceleration_noise**2 * seconds[1:] ** 3
        variance = np.column_stack([swerve, swerve, _FREE_TURN * seconds[1:]])
    else:
        poses = resample(reckoned, times)
        steps = np.diff(poses, axis=0)
        steps[:, :2] = rotated(steps, -(poses[:-1, 2] + poses[1:, 2]) / 2)
        length, turn = np.hypot(*steps[:, :2].T), np.abs(steps[:, 2])
        running = seconds * (length + turn > 1e-12)
        creep = CREEP * running + STILL_CREEP * seconds
        along = settings.distance_noise**2 * (length + SCRUB * turn + creep)
        heading = settings.turn_noise**2 * turn + settings.heading_noise**2 * (length + creep)
        gaps = np.concatenate([[np.inf], np.diff(reckoned[:, 0]), [np.inf]])
        blind = gaps[np.searchsorted(reckoned[:, 0], times[:-1] + seconds / 2)] > settings.odometry_timeout
        variance = np.column_stack([along, SIDEWAYS * along, heading]) + (_BLIND_VARIANCE * seconds * blind)[:, None]
    node = (np.searchsorted(times, ranges["time"], "right") - 1).clip(0, len(times) - 2)
    share = (ranges["time"] - times[node]) / seconds[node]
    level = beacon_map.tags[:, 2].mean()
    listener, off = (
        ranges["values"][:, LISTENER : LISTENER + 3] - (0, 0, level),
        departure(reckoned, times, ranges["time"]),
    )
    listener[:, :2] = rotated(listener, off[:, 2]) + off[:, :2]
    above = np.where(beacon_map.beacons[:, 2] < level, -1.0, 1.0)
    return Graph(times, steps, running, variance, ranges, node, share, listener, above)


def shared_unknowns(beacon_map: BeaconMap) -> Array:
    """With no calibration, and the beacons where the map has them."""
    shared = np.zeros(FIRST_BEACON + PER_BEACON * len(beacon_map.beacons))
    per_beacon(shared)[:, :RISE] = beacon_map.beacons[:, :2]
    per_beacon(shared)[:, RISE] = (beacon_map.beacons[:, 2] - beacon_map.tags[:, 2].mean()) ** 2
    return shared
