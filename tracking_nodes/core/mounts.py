"""Where sensors sit on a robot, from `/tf_static`."""

from tracking_nodes.core.frames import FrameTree
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.records import Transforms


class Mounts:
    """Static transforms, asked about the robot's body without knowing its frame's prefix."""

    def __init__(self) -> None:
        self._tree = FrameTree()
        self._frames: set[str] = set()

    def add(self, message: Transforms) -> None:
        self._tree.add(message, static=True)
        self._frames |= {frame for link in message.transforms for frame in (link.parent, link.child)}

    def pose_of(self, frame: str, body: str = "") -> Array | None:
        """The 4 × 4 pose of `frame` in `body`; None unless static transforms join them.

        Without `body`, it is the `base_link` or `base_footprint` that the frame is joined to.
        """
        body = body or self._joined(frame, "base_link") or self._joined(frame, "base_footprint")
        return self._tree.lookup(body, frame, 0.0) if frame and body else None

    def place_of(self, frame: str, body: str = "") -> tuple[float, float, float] | None:
        """A listener's x and y in `body`, and its height, which is above `base_footprint` if the robot has one."""
        pose, above_floor = (
            self.pose_of(frame, body),
            self.pose_of(frame, self._joined(frame, "base_footprint") or body),
        )
        if pose is None or above_floor is None:
            return None
        return float(pose[0, 3]), float(pose[1, 3]), float(above_floor[2, 3])

    def _joined(self, frame: str, ending: str) -> str:
        named = (each for each in sorted(self._frames) if each.endswith(ending))
        return next((each for each in named if self._tree.lookup(each, frame, 0.0) is not None), "")
