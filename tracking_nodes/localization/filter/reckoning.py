"""Dead reckoning by odometry alone, with its faults mended as the filter mends them."""

import math

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import kernel
from tracking_nodes.localization.filter.odometry import OdometryTracker, advance_pose, part_of, take_odometry
from tracking_nodes.localization.models.motion import Motion

COLUMNS = 6
_METRES_PER_RADIAN = 0.5
"""What a turn moves the end of a small robot."""


@kernel
def _reckon(trackers: Array, steps: Array, events: Array, timeout: float, rows: Array) -> int:
    tracker: OdometryTracker = trackers[0]
    step: Motion = steps[0]
    count = 1
    for event in events:
        if event.time > tracker.time:
            part_of(step, 0.0, 0.0, step)
            take_odometry(tracker, event, timeout, 0.0, step)
            advance_pose(tracker.reckoned, step.forward, step.left, step.turn)
            rows[count, 0] = event.time
            for i in range(3):
                rows[count, 1 + i] = tracker.reckoned[i]
            rows[count, 4] = (
                rows[count - 1, 4] + math.hypot(step.forward, step.left) + _METRES_PER_RADIAN * abs(step.turn)
            )
            rows[count, 5] = rows[count - 1, 5] + step.unseen_distance + step.unseen_turn
            count += 1
    return count


class Reckoner:
    """Odometry's events become rows of time, x, y, yaw, the progress in metres, and the variance of all unseen motion.

    Late ones are left out.
    """

    def __init__(self, timeout: float) -> None:
        self._timeout, self._trackers, self._last = timeout, OdometryTracker.zeros(), np.zeros(COLUMNS)
        self._trackers["time"] = -math.inf

    def __call__(self, odometry: Array) -> Array:
        rows = np.tile(self._last, (len(odometry) + 1, 1))
        count = _reckon(self._trackers, Motion.zeros(), odometry, self._timeout, rows)
        self._last = rows[count - 1].copy()
        return rows[1:count]
