"""What a robot does until it knows which way it faces."""

import math

from tracking_nodes.core.records import PoseEstimate

_SHARP_RAD = 0.12
_USABLE_RAD = 0.6
_UNMEASURED_RAD = 1.0
_PATIENCE_S = 10.0


class Departure:
    """With two listeners a robot stands until its heading is sharp; with one it drives straight, which reveals it.

    Setting off on a vague heading would make the first gap in the ranges stop the robot again.
    """

    def __init__(self) -> None:
        self._first_pose = math.inf
        self._left = False

    def pace(self, pose: PoseEstimate) -> float | None:
        """The share of its speed at which the robot should drive straight, or None once it may steer."""
        variance = pose.covariance[2, 2]
        self._first_pose = min(self._first_pose, pose.time)
        improving = _SHARP_RAD**2 < variance < _UNMEASURED_RAD**2 and pose.time - self._first_pose < _PATIENCE_S
        self._left = self._left or not improving
        if not self._left:
            return 0.0
        return None if variance <= _USABLE_RAD**2 else 0.5
