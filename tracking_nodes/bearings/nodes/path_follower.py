"""Drives one robot along a timed path."""

from dataclasses import dataclass

import numpy as np

from tracking_nodes.bearings.messages import Route
from tracking_nodes.bearings.path_following import follow
from tracking_nodes.core.component import Component
from tracking_nodes.core.frames import MapFrame
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.latest import InputSettings, Latest, latest_maker
from tracking_nodes.core.records import PoseEstimate, StampedCommand
from tracking_nodes.core.settings import setting
from tracking_nodes.robot.detours import DetourSettings
from tracking_nodes.robot.heading_initialization import HeadingInitialization
from tracking_nodes.robot.nodes._detours import SensingDetours

_POSE_DELAY_S = 2.0
_EARLIEST_S = 1.0


@dataclass(frozen=True)
class FollowerSettings(InputSettings, DetourSettings):
    catch_up_speed: float = setting(0.45, "m/s", "the most it asks for when behind", low=0, high=2, live=True)
    path_timeout: float = setting(0.0, "s", "if not 0, stop when no new path has come for this long", low=0, live=True)


class PathFollower(Component[FollowerSettings]):
    """Follows a `nav_msgs/Path` by its poses' stamps. It stands still before and after it, or if it is empty."""

    defaults = FollowerSettings()

    def __init__(self, settings: FollowerSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self._frames = MapFrame.of(self)
        self._pose: Latest[PoseEstimate] = latest_maker(self, self._frames)("pose", _POSE_DELAY_S)
        self._points = np.empty((0, 4))
        self._arrival = 0.0
        self._detours = SensingDetours(self)
        self._initialization = HeadingInitialization()
        self._command = self.output("command", StampedCommand, "the wanted motion, for the guard")
        self.input("pose", PoseEstimate, "the robot's own pose; each one is answered by a command", self._on_pose)
        self.input("path", Route, "where to be, and when", self._on_route, expected=False)

    def _on_route(self, route: Route) -> None:
        self._arrival = self.now
        if np.isfinite(route.points).all() and (np.diff(route.points[:, 0]) > 0).all():
            self._points = self._in_map_frame(route)
            self.health.clear("path")
        else:
            self._points = np.empty((0, 4))
            self.health.count("paths refused")
            self.health.warn("path", "stopped: a path needs finite poses with rising stamps; stamp each pose")

    def _in_map_frame(self, route: Route) -> Array:
        """By the transform of the path's arrival; empty if there is none."""
        rows, exact = [], np.zeros((3, 3))
        for time, x, y, yaw in route.points.tolist():
            if (placed := self._frames.place(PoseEstimate(self.now, x, y, yaw, exact, route.frame), "path")) is None:
                return np.empty((0, 4))
            rows.append((time, *placed.pose))
        return np.reshape(rows, (-1, 4))

    def _on_pose(self, message: PoseEstimate) -> None:
        if (pose := self._pose.update(message, self.now)) is None:
            return
        self._detours.observe(pose)
        if not 0 <= self.now - self._arrival <= (self.settings.path_timeout or np.inf):
            self._points = np.empty((0, 4))
        points, limit, speed_share = self._points, self.settings.catch_up_speed, self._initialization.speed_share(pose)
        if not (len(points) and points[0, 0] - _EARLIEST_S <= pose.time < points[-1, 0]):
            speed = turn_rate = 0.0
        elif speed_share is not None:
            speed, turn_rate = limit * speed_share, 0.0
        else:
            speed, turn_rate = follow(points, pose.time, pose.pose, self._detours)
        self._command(StampedCommand(self.now, min(speed, limit), turn_rate))
