"""Where sensors sit on a robot, from `/tf_static`."""

from typing import Any

import numpy as np
from transforms3d.affines import compose
from transforms3d.quaternions import quat2mat

from tracking_nodes.core.geometry import Array

_BODY_FRAMES = ("base_link", "base_footprint")


class Mounts:
    """A tree of static transforms. Frames are named without ROS 1's leading slash."""

    def __init__(self) -> None:
        self._parents: dict[str, tuple[str, Array]] = {}

    def add(self, message: Any) -> None:
        """Take in a `tf2_msgs/TFMessage`."""
        for each in message.transforms:
            shift, turn = each.transform.translation, each.transform.rotation
            pose = compose((shift.x, shift.y, shift.z), quat2mat((turn.w, turn.x, turn.y, turn.z)), np.ones(3))
            self._parents[each.child_frame_id.lstrip("/")] = each.header.frame_id.lstrip("/"), pose

    def pose_of(self, frame: str, body: str = "") -> Array | None:
        """The 4 × 4 pose of `frame` in `body`; None unless static transforms join them.

        Without `body`, it is the `base_link` or `base_footprint` of the frame's own tree.
        """
        root, pose = self._from_root(frame)
        body = body or self._named_in(root, *_BODY_FRAMES)
        body_root, body_pose = self._from_root(body)
        if not (frame and body and root == body_root and np.isfinite([pose, body_pose]).all()):
            return None
        return np.asarray(np.linalg.solve(body_pose, pose))

    def place_of(self, frame: str, body: str = "") -> tuple[float, float, float] | None:
        """A listener's x and y in `body`, and its height, which is above `base_footprint` if the robot has one."""
        if (pose := self.pose_of(frame, body)) is None:
            return None
        floor = self._named_in(self._from_root(frame)[0], "base_footprint")
        above = self.pose_of(frame, floor) if floor else None
        return float(pose[0, 3]), float(pose[1, 3]), float((pose if above is None else above)[2, 3])

    def _from_root(self, frame: str) -> tuple[str, Array]:
        frame, pose = frame.lstrip("/"), np.eye(4)
        for _ in self._parents:  # bounded, since a faulty tree may have a loop
            if frame not in self._parents:
                break
            frame, step = self._parents[frame]
            pose = step @ pose
        return frame, pose

    def _named_in(self, root: str, *endings: str) -> str:
        tree = [root, *(frame for frame in self._parents if self._from_root(frame)[0] == root)]
        return next((frame for ending in endings for frame in tree if frame.endswith(ending)), "")
