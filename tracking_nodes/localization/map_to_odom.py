"""The transform `map → odom` of REP 105: what makes `/tf` put the robot where the filter has it."""

import math
from collections import deque

from tracking_nodes.core.frames import LONGEST_GAP_S, FrameTree, planar
from tracking_nodes.core.geometry import Pose, compose, invert
from tracking_nodes.core.health import Health
from tracking_nodes.core.records import PoseEstimate

_KNOWN_HEADING_RAD, _LOST_HEADING_RAD = 0.3, 0.6
"""Standard deviations at which the transform begins and ends. The first admits RViz's pose estimate, of 0.26."""
_PATIENCE_S = 5.0
"""Two tags show the heading sooner than this, so only a longer wait draws a warning."""
_MOST_ESTIMATES = 500
_NO_HEADING = (
    "the heading is unknown, so map → odom is withheld, and Nav2 will not move; drive the robot a metre by hand, "
    "or give its pose by initial_pose:= or RViz's 2D Pose Estimate"
)


class MapToOdom:
    """`odom → base` is taken from `tree`, where it is often an EKF's and not that of the wheels' message.

    That transform may arrive after the message, so the newest estimate that it covers is the one that is used.
    """

    def __init__(self, tree: FrameTree | None, health: Health) -> None:
        self._tree, self._health = tree, health
        self._waiting: deque[tuple[PoseEstimate, Pose]] = deque(maxlen=_MOST_ESTIMATES)
        self._has_heading = False
        self._heading_at = self._joined_at = self._time = math.inf
        self._from_tf: Pose | None = None
        self._wheels_origin: Pose = (0.0, 0.0, 0.0)
        """The frame of the wheels' message in that of `/tf`."""
        self._told = False

    def update(self, estimate: PoseEstimate, wheels: Pose, odom_frame: str, base_frame: str) -> Pose | None:
        """The pose of `odom_frame` in the map, given the estimate and the message of one time; None to withhold it."""
        if estimate.time < self._time - LONGEST_GAP_S:  # the first estimate, or the clock has begun again
            self._heading_at = self._joined_at = estimate.time
            self._from_tf = None
            self._waiting.clear()
        self._time = estimate.time
        if not self._knows_heading(estimate):
            self._waiting.clear()
            self._from_tf = None
            return None
        if self._tree is not None:
            self._waiting.append((estimate, wheels))
            self._follow_tf(self._tree, odom_frame.lstrip("/"), base_frame)
            recent = estimate.time - self._joined_at <= LONGEST_GAP_S
            fault = "" if recent else self._fault(self._tree, odom_frame.lstrip("/"), base_frame, estimate)
            self._health.warn_if(fault, "odometry on /tf", fault)
            if recent:
                return self._from_tf
        return compose(estimate.pose, invert(compose(self._wheels_origin, wheels)))

    def _knows_heading(self, estimate: PoseEstimate) -> bool:
        limit = _LOST_HEADING_RAD if self._has_heading else _KNOWN_HEADING_RAD
        self._has_heading = bool(estimate.covariance[2, 2] <= limit**2)
        if self._has_heading:
            self._heading_at = estimate.time
        self._health.warn_if(estimate.time - self._heading_at > _PATIENCE_S, "heading for /tf", _NO_HEADING)
        return self._has_heading

    def _follow_tf(self, tree: FrameTree, odom_frame: str, base_frame: str) -> None:
        newest = _newest(tree, odom_frame, base_frame)
        if newest is None or abs(newest - self._time) > LONGEST_GAP_S:
            return
        self._joined_at, covered = self._time, None
        while self._waiting and self._waiting[0][0].time <= newest:
            covered = self._waiting.popleft()
        if covered and (matrix := tree.lookup(odom_frame, base_frame, covered[0].time)) is not None:
            base = planar(matrix)
            self._from_tf = compose(covered[0].pose, invert(base))
            self._wheels_origin = compose(base, invert(covered[1]))

    def _fault(self, tree: FrameTree, odom_frame: str, base_frame: str, estimate: PoseEstimate) -> str:
        """Why `/tf` cannot be used, unless it simply says nothing of the robot."""
        if (newest := _newest(tree, odom_frame, base_frame)) is not None:
            side = "ahead of" if newest > estimate.time else "behind"
            fault = f"{odom_frame} → {base_frame} on /tf is over {LONGEST_GAP_S:g} s {side} the odometry"
            return f"{fault}; check its publisher and its clock"
        if moving := [each.parent for each in tree.links_above(base_frame) if each.newest < math.inf]:
            if moving[0] == estimate.frame:
                return f"another node publishes {estimate.frame} → {base_frame}; stop it, or give publish_tf:=false"
            return f"/tf has {base_frame} under {moving[0]}, not under {odom_frame}; give odom_frame:={moving[0]}"
        if not self._told:
            self._told = True
            self._health.log_milestone(
                f"/tf has no {odom_frame} → {base_frame}, so the odometry's message stands in for it. "
                "If the robot's /tf is in its namespace, give tf_topic:=tf"
            )
        return ""


def _newest(tree: FrameTree, odom_frame: str, base_frame: str) -> float | None:
    """Until when `/tf` has the base below `odom_frame`. A path through the map would lead back to our own transform."""
    newest = math.inf
    for link in tree.links_above(base_frame):
        newest = min(newest, link.newest)
        if link.parent == odom_frame:
            return newest if newest < math.inf else None
    return None
