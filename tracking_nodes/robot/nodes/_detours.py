"""The inputs by which a behaviour plans its way: the map, `scan` and `sonar`."""

import math
from collections import deque
from typing import Any

from tracking_nodes.core.component import Component
from tracking_nodes.core.frames import FrameTree, planar
from tracking_nodes.core.geometry import Pose, compose, largest_sigma, wrap
from tracking_nodes.core.obstacles import Point
from tracking_nodes.core.records import PoseEstimate
from tracking_nodes.files.occupancy_maps import KnownRoom
from tracking_nodes.robot.cost_map import load_solvers
from tracking_nodes.robot.detours import Detours
from tracking_nodes.robot.messages import Scan, SonarRange
from tracking_nodes.robot.sensed_obstacles import SensedObstacles

_MOST_WAITING = 32
_LONGEST_GAP_S = 0.5
_LARGEST_SIGMA_M, _LARGEST_SIGMA_RAD = 0.25, 0.15
_REPLAN_S = 0.5


class SensingDetours(Detours):
    """Of a node with `DetourSettings`. Make it in the node's `__init__`, and call `observe` with each pose."""

    def __init__(self, node: Component[Any]) -> None:
        super().__init__(node.settings, KnownRoom(node, self.set_room).room)
        self._obstacles, self._tree = SensedObstacles(), FrameTree()
        self._waiting: deque[Scan | SonarRange] = deque(maxlen=_MOST_WAITING)
        self._last_pose: PoseEstimate | None = None
        self._node = node
        self._replanned, self._senses = -math.inf, False
        self._tree.listen(node, moving=False)
        node.input("scan", Scan, "obstacles to plan round", self._on_reading, expected=False)
        node.input("sonar", SonarRange, "obstacles to plan round", self._on_reading, expected=False)

    def observe(self, pose: PoseEstimate, target: Point | None = None) -> None:
        """Place the readings since the last pose. What they show of the `target` is left out."""
        last, self._last_pose = self._last_pose or pose, pose
        self.allow_for(largest_sigma(pose.covariance))
        if not self._waiting:
            return
        certain = largest_sigma(pose.covariance) < _LARGEST_SIGMA_M and pose.covariance[2, 2] < _LARGEST_SIGMA_RAD**2
        while self._waiting:
            reading = self._waiting.popleft()
            if certain and abs(reading.time - pose.time) < _LONGEST_GAP_S:
                self._place(reading, _pose_at(reading.time, last, pose), target)
        if self._obstacles.changed and abs(pose.time - self._replanned) >= _REPLAN_S:
            self._obstacles.changed, self._replanned = False, pose.time
            self.set_sensed(self._obstacles.points)

    def _on_reading(self, reading: Scan | SonarRange) -> None:
        if not self._senses:
            self._senses = True
            self._node.in_background(load_solvers, lambda _: None)
        if self._obstacles.matters(reading):
            self._waiting.append(reading)

    def _place(self, reading: Scan | SonarRange, pose: Pose, target: Point | None) -> None:
        """A sensor without a mount is left to the guard, which warns of it."""
        links = self._tree.links_above(reading.frame)
        frames = [reading.frame, *(link.parent for link in links)]
        base = next(
            (frame for frame in frames if frame.rpartition("/")[2] in ("", "base_link", "base_footprint")), None
        )
        if base is not None and (mount := self._tree.lookup(base, reading.frame, reading.time)) is not None:
            self._obstacles.add(reading, compose(pose, planar(mount)), math.copysign(1, mount[2, 2]), self.room, target)


def _pose_at(time: float, before: PoseEstimate, after: PoseEstimate) -> Pose:
    share = min(max((time - before.time) / (after.time - before.time), -1), 2) if after.time > before.time else 1.0
    dx, dy, turn = after.x - before.x, after.y - before.y, wrap(after.yaw - before.yaw)
    return before.x + share * dx, before.y + share * dy, before.yaw + share * turn
