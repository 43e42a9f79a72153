"""What a robot does until it knows which way it faces."""

import math

from tracking_nodes.core.records import PoseEstimate

_CONVERGED_RAD = 0.12
_USABLE_RAD = 0.6
_UNMEASURED_RAD = 1.0
_TIMEOUT_S = 10.0
_STRAIGHT_SPEED_SHARE = 0.5


class HeadingInitialization:
    """With two listeners a robot stands until its heading has converged; with one it drives straight, which reveals it.

    Setting off on an uncertain heading would make the first gap in the ranges stop the robot again.
    """

    def __init__(self) -> None:
        self._first_pose = math.inf
        self._started = False

    def speed_share(self, pose: PoseEstimate) -> float | None:
        """The share of its speed at which the robot should drive straight, or None once it may steer."""
        variance = pose.covariance[2, 2]
        self._first_pose = min(self._first_pose, pose.time)
        improving = _CONVERGED_RAD**2 < variance < _UNMEASURED_RAD**2 and pose.time - self._first_pose < _TIMEOUT_S
        self._started = self._started or not improving
        if not self._started:
            return 0.0
        return None if variance <= _USABLE_RAD**2 else _STRAIGHT_SPEED_SHARE
