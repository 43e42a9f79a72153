"""A robot's pose and a target's track from `/tf`, where AMCL and slam_toolbox keep them current."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from tracking_nodes.core.component import SILENCE_WARNING_S, Component
from tracking_nodes.core.frames import LONGEST_GAP_S, FrameSettings, FrameTree, planar
from tracking_nodes.core.geometry import Pose
from tracking_nodes.core.records import PoseEstimate, Track, Transforms
from tracking_nodes.core.settings import setting

_SHORTEST_PERIOD_S = 0.04
"""`/tf` may come at hundreds of hertz, and each pose is answered by a command."""
_STATIC_PERIOD_S = 0.1
_VELOCITY_WINDOW_S = 0.5


@dataclass(frozen=True)
class TfPosesSettings(FrameSettings):
    pose_frame: str = setting("", "", "the robot's frame, such as `base_link`, to take its pose from `/tf`")
    target_frame: str = setting("", "", "the target's frame, to take its track from `/tf`")
    tf_sigma: float = setting(0.05, "m", "the error to assume of those positions, since `/tf` states none", low=1e-4)
    tf_yaw_sigma: float = setting(0.05, "rad", "the same of the robot's heading", low=1e-4, high=3)
    max_transform_age: float = setting(
        1.0,
        "s",
        "how long a transform higher up, such as `map → odom`, holds past its stamp",
        low=0,
        high=LONGEST_GAP_S,
    )


class TfPoses(Component[TfPosesSettings]):
    """Turns frames on `/tf` into a pose and a track. Each bears its transform's stamp, so a stale one looks stale."""

    defaults = TfPosesSettings()

    def __init__(self, settings: TfPosesSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self._tree = FrameTree()
        self._tree.listen(self, moving=False)
        self.input("/tf", Transforms, "moving frames", self._on_transforms, expected=False)
        self._pose = self.output("tf_pose", PoseEstimate, "of `pose_frame`, whenever its own transform is renewed")
        self._track = self.output("tf_target", Track, "of `target_frame`, with its velocity over the last half second")
        self._stamps = {"pose_frame": -math.inf, "target_frame": -math.inf}
        self._answered_at: dict[str, float] = {}
        self._places: deque[tuple[float, float, float]] = deque()
        self.every(_STATIC_PERIOD_S, self._publish)

    def _on_transforms(self, message: Transforms) -> None:
        self._tree.add(message)
        self._publish()

    def _publish(self) -> None:
        settings = self.settings
        if found := self._renewed("pose_frame"):
            covariance = np.diag([settings.tf_sigma, settings.tf_sigma, settings.tf_yaw_sigma]) ** 2
            self._pose(PoseEstimate(found[0], *found[1], covariance, settings.map_frame))
        if found := self._renewed("target_frame"):
            self._track(self._track_at(found[0], *found[1][:2]))

    def _renewed(self, role: str) -> tuple[float, Pose] | None:
        """The stamp and the pose of the frame that this setting names, unless they were published already."""
        if not (frame := getattr(self.settings, role)):
            return None
        time, problem = self._newest(frame, may_be_static=role == "target_frame")
        matrix = None
        if not problem and not -LONGEST_GAP_S < time - self._stamps[role] < _SHORTEST_PERIOD_S:
            matrix = self._tree.lookup(self.settings.map_frame, frame, time)
        if matrix is not None or self._answered_at.get(role, math.inf) > self.now:
            self._answered_at[role] = self.now
        problem = problem or f"the transform of {frame} on /tf is no longer renewed; check its publisher"
        self.health.warn_if(self.now - self._answered_at[role] > SILENCE_WARNING_S / 2, role, problem)
        if matrix is None:
            return None
        self._stamps[role] = time
        return time, planar(matrix)

    def _newest(self, frame: str, may_be_static: bool) -> tuple[float, str]:
        """The stamp of the moving transform nearest to the frame, or why the frame cannot be placed."""
        map_frame = self.settings.map_frame
        if not (links := self._tree.links_between(map_frame, frame)):
            remedy = "check both names and the localizer; if the robot's /tf is in its namespace, give tf_topic:=tf"
            return math.nan, f"/tf does not join {map_frame} and {frame}; {remedy}"
        moving = [each for each in links if each.newest < math.inf]
        time = moving[0].newest if moving else math.inf
        if may_be_static and links[0].newest == math.inf:  # only a localizer's transform, stamped ahead, may move it
            time = min(time, self.now)
        if time == math.inf:
            return time, f"{frame} is fixed in {map_frame} by /tf_static, so it cannot be a robot's; check pose_frame"
        for link in moving:
            if time - link.newest > self.settings.max_transform_age:
                return time, f"{link.parent} → {link.child} on /tf is no longer renewed; check its publisher and clock"
        return time, ""

    def _track_at(self, time: float, x: float, y: float) -> Track:
        places, sigma = self._places, self.settings.tf_sigma
        if places and not 0 < time - places[-1][0] <= LONGEST_GAP_S:
            places.clear()
        places.append((time, x, y))
        while len(places) > 2 and time - places[1][0] >= _VELOCITY_WINDOW_S:
            places.popleft()
        # A shorter span would turn noise into speed, so the speed rises to its value over the first window.
        span = max(time - places[0][0], _VELOCITY_WINDOW_S)
        vx, vy = (x - places[0][1]) / span, (y - places[0][2]) / span
        covariance = sigma**2 * np.diag([1, 1, 2 / span**2, 2 / span**2])
        return Track(time, x, y, vx, vy, covariance, self.full_name, self.settings.map_frame)
