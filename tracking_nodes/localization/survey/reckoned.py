"""The path by odometry alone. It gives a coarse chain its steps, and fills in what lies between the nodes."""

import numpy as np

from tracking_nodes.core.geometry import Array, rotated, wrap
from tracking_nodes.localization.events import ODOMETRY, Estimate, Outcome, is_range
from tracking_nodes.localization.filter.reckoning import Reckoner
from tracking_nodes.localization.models import state as s
from tracking_nodes.localization.models.beacon_range import LISTENER
from tracking_nodes.localization.settings import FilterSettings
from tracking_nodes.localization.smoothing.chain import factors_of
from tracking_nodes.localization.smoothing.passes import UNJUDGED, Node, write_poses
from tracking_nodes.localization.smoothing.windows import first_of_each

_BLIND_VARIANCE = 1.0
"""Per second, in m² and rad², where odometry is missing."""
_SPEED_WINDOW_S = 0.2
"""On each side of the moment whose speed is taken from the odometry's poses."""


def _resampled(times: Array, rows: Array, wanted: Array) -> Array:
    return np.column_stack([np.interp(wanted, times, column) for column in rows.T])


def poses_of(states: Array) -> Array:
    """Rows of x, y and a yaw that does not wrap."""
    return np.column_stack([states[:, :2], np.unwrap(np.arctan2(states[:, s.SIN], states[:, s.COS]))])


def _nearest(times: Array, wanted: Array) -> Array:
    return ((times[1:] + times[:-1]) / 2).searchsorted(wanted)


def _between(first: Array, second: Array) -> Array:
    """The steps from pose to pose: forward and left in the frame halfway through, and the turn."""
    steps = second - first
    return np.column_stack([rotated(steps, -(first[:, 2] + second[:, 2]) / 2), steps[:, 2]])


class ReckonedPath:
    """From the time `start` to `end`."""

    def __init__(self, events: Array, settings: FilterSettings) -> None:
        rows, self.settings = Reckoner(settings.odometry_timeout)(events[events["kind"] == ODOMETRY]), settings
        self._stamps, self._poses = rows[:, 0], rows[:, 1:4]
        self.start, self.end = float(rows[0, 0]), float(rows[-1, 0])
        times = events["time"][is_range(events)]
        self._busy = np.union1d(self._stamps, times[(times > self.start) & (times < self.end)])

    def at(self, times: Array) -> Array:
        return _resampled(self._stamps, self._poses, times)

    def times_of_nodes(self, spacing: float, end: float) -> Array:
        """A silence needs none."""
        times = self._busy[self._busy <= end]
        return np.union1d(times[first_of_each(spacing, times)], [times[-1], max(times[-1], self.start + spacing)])

    def _speeds(self, times: Array) -> Array:
        return _between(self.at(times - _SPEED_WINDOW_S), self.at(times + _SPEED_WINDOW_S)) / (2 * _SPEED_WINDOW_S)

    def nodes(self, times: Array) -> Array:
        nodes, settings, poses = Node.zeros(len(times)), self.settings, self.at(times)
        motion, seconds = nodes["motion"][1:], np.diff(times)
        motion["forward"], motion["left"], motion["turn"] = _between(poses[:-1], poses[1:]).T
        motion["speed_change"], _, motion["turn_rate_change"] = np.diff(self._speeds(times), axis=0).T
        gaps = np.diff(self._stamps, prepend=-np.inf, append=np.inf)[self._stamps.searchsorted(times[1:] - seconds / 2)]
        motion["unseen_distance"] = motion["unseen_turn"] = (
            _BLIND_VARIANCE * seconds * (gaps > settings.odometry_timeout)
        )
        motion["seconds"] = seconds
        nodes["noise"] = True, 2 * settings.distance_noise, 2 * settings.turn_noise, 2 * settings.heading_noise, 0, 0
        return nodes

    def factors(self, times: Array, ranges: Array) -> Array:
        """Odometry carries each range to the nearest node."""
        ranges = ranges[(ranges["time"] >= times[0]) & (ranges["time"] <= times[-1])]
        nodes, listener = _nearest(times, ranges["time"]), ranges["values"][:, LISTENER:]
        here, there = self.at(times)[nodes], self.at(ranges["time"])
        listener[:, :2] = rotated(rotated(listener, there[:, 2]) + (there - here)[:, :2], -here[:, 2])
        outcomes = Outcome.zeros(len(ranges))
        outcomes["inlier"], outcomes["biases"]["state"] = UNJUDGED, -1
        return factors_of(times, ranges, nodes, outcomes)

    def bent_through(self, times: Array, poses: Array, wanted: Array, lag: float = 0.0) -> Array:
        """The poses at the `wanted` times of a path that has odometry's shape, and these `poses` at the `times`."""
        own = self.at(times + lag)
        detail = self.at(wanted + lag) - _resampled(times, own, wanted)
        turn = np.interp(wanted, times, np.unwrap(poses[:, 2] - own[:, 2]))
        places = _resampled(times, poses[:, :2], wanted) + rotated(detail, turn)
        return np.column_stack([places, self.at(wanted + lag)[:, 2] + turn])

    def estimates(self, times: Array, states: Array, covariances: Array) -> Array:
        """One for each message of odometry, from the nodes' `states` and the `covariances` of their poses."""
        at_nodes, lag = Estimate.zeros(len(times)), states[-1, s.LAG]
        at_nodes["kind"] = ODOMETRY
        write_poses(states.copy(), covariances, at_nodes)
        estimates = at_nodes[_nearest(times, self._stamps)]
        poses = self.bent_through(times, poses_of(states), self._stamps, lag)
        speeds = self._speeds(self._stamps + lag) * (1 - states[-1, s.DISTANCE_SCALE])
        estimates["time"], estimates["velocity"] = self._stamps, rotated(speeds, poses[:, 2])
        estimates["pose"] = np.column_stack([poses[:, :2], wrap(poses[:, 2])])
        return estimates
