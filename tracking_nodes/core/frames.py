"""Poses and tracks from other frames, put into the map frame by `/tf`, or refused with the cause."""

import dataclasses
import math
from bisect import bisect_left
from collections import deque
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np
from transforms3d.euler import euler2mat

from tracking_nodes.core.component import Component
from tracking_nodes.core.geometry import Array, Pose, wrap
from tracking_nodes.core.health import Health
from tracking_nodes.core.records import LARGEST_VARIANCE, MAP_FRAME, PoseEstimate, Track, Transform, Transforms
from tracking_nodes.core.settings import Settings, setting

R = TypeVar("R", PoseEstimate, Track)

_HISTORY = 500
"""Of each moving transform: at 200 Hz, more than the time by which a localizer stamps its own ahead."""
_MOST_FRAMES = 1000
LONGEST_GAP_S = 1.5
"""Between a record and the nearest moving transform. AMCL stamps its own 1 s ahead."""
_LARGEST_TILT = math.radians(15)


@dataclass(frozen=True)
class FrameSettings(Settings):
    map_frame: str = setting(MAP_FRAME, "", "the name of the frame that the arena and the beacons are in")


@dataclass(frozen=True)
class TransformSettings(FrameSettings):
    use_tf: bool = setting(False, "", "follow `/tf`, to transform what comes in another frame instead of refusing it")


@dataclass(frozen=True, slots=True)
class Link:
    """An edge of the tree. `newest` is the stamp of its last transform, and infinite for a static one."""

    parent: str
    child: str
    newest: float


class FrameTree:
    """What `/tf` and `/tf_static` have said. A moving transform is interpolated, and held beyond its ends."""

    def __init__(self) -> None:
        self._links: dict[str, tuple[bool, deque[Transform]]] = {}
        self._fixed: dict[tuple[str, str], Array] = {}
        """Lookups made while no transform moves."""
        self._moves = False

    def listen(self, component: Component[Any], moving: bool) -> None:
        """Declare the inputs; call this in the component's `__init__`."""
        component.input("/tf_static", Transforms, "fixed frames", partial(self.add, static=True), latched=True)
        if moving:
            component.input("/tf", Transforms, "moving frames", self.add, expected=False)

    def add(self, message: Transform | Transforms, static: bool = False) -> None:
        self._fixed.clear()
        self._moves |= not static
        for link in message.transforms if isinstance(message, Transforms) else (message,):
            child = link.child.lstrip("/")
            room = child in self._links or len(self._links) < _MOST_FRAMES
            if room and math.isfinite(link.time + sum(link.pose) + link.z + link.roll + link.pitch):
                was_static, history = self._links.get(child, (True, deque()))
                # Far back is a clock that has begun again; a little back is only late.
                if (
                    static
                    or was_static
                    or link.parent != history[-1].parent
                    or link.time < history[-1].time - LONGEST_GAP_S
                ):
                    self._links[child] = static, deque([link], maxlen=_HISTORY)
                elif link.time > history[-1].time:
                    history.append(link)
                elif link.time == history[-1].time:
                    history[-1] = link

    def links_above(self, frame: str) -> list[Link]:
        """From the frame up to the root of its tree."""
        links: dict[str, Link] = {}
        frame = frame.lstrip("/")
        while frame in self._links and frame not in links:
            static, history = self._links[frame]
            parent = history[-1].parent.lstrip("/")
            links[frame] = Link(parent, frame, math.inf if static else history[-1].time)
            frame = parent
        return list(links.values())

    def links_between(self, parent: str, child: str) -> list[Link] | None:
        """Those that join two frames, beginning at `child`; None if none do."""
        up, down = self.links_above(child), self.links_above(parent)
        tops = [links[-1].parent if links else frame.lstrip("/") for links, frame in ((up, child), (down, parent))]
        if tops[0] != tops[1]:
            return None
        return [*(each for each in up if each not in down), *(each for each in reversed(down) if each not in up)]

    def lookup(self, parent: str, child: str, time: float) -> Array | None:
        """The pose of `child` in `parent` as a 4 × 4 matrix; None if no chain of transforms joins them at that time."""
        if (parent, child) in self._fixed:
            return self._fixed[parent, child]
        above_parent = self._ancestors(parent, time)
        for frame, matrix in self._ancestors(child, time).items():
            if frame in above_parent:
                found = np.linalg.solve(above_parent[frame], matrix)
                if not self._moves and len(self._fixed) < _MOST_FRAMES:
                    self._fixed[parent, child] = found
                return found
        return None

    def _ancestors(self, frame: str, time: float) -> dict[str, Array]:
        """The frame's pose in itself and in each frame above it."""
        frame = frame.lstrip("/")
        poses = {frame: np.eye(4)}
        while frame in self._links:
            static, history = self._links[frame]
            link = history[-1] if static else _interpolated(history, time)
            if link is None or (parent := link.parent.lstrip("/")) in poses:
                break
            step = np.eye(4)
            step[:3, :3], step[:3, 3] = euler2mat(link.roll, link.pitch, link.pose[2]), (*link.pose[:2], link.z)
            poses[parent], frame = step @ poses[frame], parent
        return poses


def _interpolated(history: deque[Transform], time: float) -> Transform | None:
    """Linear in position and in each angle, which equals tf2's slerp for turns about one axis."""
    index = bisect_left(history, time, key=lambda each: each.time)
    before, after = history[max(index - 1, 0)], history[min(index, len(history) - 1)]
    if not min(abs(time - before.time), abs(after.time - time)) <= LONGEST_GAP_S:
        return None
    if before is after or after.time == time:
        return after
    start, end = (np.array([*each.pose[:2], each.z, each.roll, each.pitch, each.pose[2]]) for each in (before, after))
    change = end - start
    change[3:] = wrap(change[3:])
    x, y, z, roll, pitch, yaw = (start + change * (time - before.time) / (after.time - before.time)).tolist()
    return Transform(time, after.parent, after.child, (x, y, yaw), z, roll, pitch)


def planar(matrix: Array) -> Pose:
    """A 4 × 4 pose as seen from above."""
    return float(matrix[0, 3]), float(matrix[1, 3]), math.atan2(matrix[1, 0], matrix[0, 0])


def _is_level(matrix: Array) -> bool:
    """Whether a frame's x and y lie in the plane, be it upright or upside down."""
    return bool(abs(matrix[2, 2]) >= math.cos(_LARGEST_TILT))


class MapFrame:
    """Puts records into the frame `name`. One that names no frame is taken to be in it."""

    def __init__(self, name: str, health: Health, tree: FrameTree | None = None) -> None:
        self.name, self._health, self._tree = name.lstrip("/"), health, tree

    @classmethod
    def of(cls, component: Component[Any]) -> "MapFrame":
        """For a component with `TransformSettings`; call this in its `__init__`."""
        tree = FrameTree() if component.settings.use_tf else None
        if tree is not None:
            tree.listen(component, moving=True)
        return cls(component.settings.map_frame, component.health, tree)

    def place(self, record: R, topic: str) -> R | None:
        """The record in the map frame; None, with a count and a warning, if it cannot be put there."""
        if record.frame == self.name or record.frame.lstrip("/") in (self.name, ""):
            if self._health.warnings:
                self._health.clear(f"frame {topic}")
            return record
        matrix = None if self._tree is None else self._tree.lookup(self.name, record.frame, record.time)
        if matrix is not None and _is_level(matrix):
            self._health.clear(f"frame {topic}")
            return _transformed(record, matrix, self.name)
        if self._tree is None:
            cause = "give use_tf:=true to transform it, or map_frame:= if that is the map's name"
        elif matrix is None:
            cause = "/tf has no recent transform between them; publish one"
        else:
            cause = "that frame is not level; publish it in one that is"
        self._health.count(f"in another frame on {topic}")
        self._health.warn(f"frame {topic}", f"'{topic}' is in the frame '{record.frame}', not '{self.name}': {cause}")
        return None


def _transformed(record: R, matrix: Array, frame: str) -> R:
    """A velocity is only turned: it is taken to be over the ground, also in a frame that moves."""
    turn = matrix[:2, :2]
    x, y = (turn @ (record.x, record.y) + matrix[:2, 3]).tolist()
    # Senders put anything on axes that they do not estimate, and that must not spread to the others.
    covariance = np.nan_to_num(record.covariance, nan=LARGEST_VARIANCE).clip(-LARGEST_VARIANCE, LARGEST_VARIANCE)
    jacobian = np.eye(len(covariance))
    jacobian[:2, :2] = turn
    if isinstance(record, Track):
        jacobian[2:, 2:] = turn
        vx, vy = (turn @ (record.vx, record.vy)).tolist()
        covariance = jacobian @ covariance @ jacobian.T
        return dataclasses.replace(record, x=x, y=y, vx=vx, vy=vy, covariance=covariance, frame=frame)
    jacobian[2, 2] = np.sign(matrix[2, 2])
    along_x, along_y = turn @ (math.cos(record.yaw), math.sin(record.yaw))
    return PoseEstimate(record.time, x, y, math.atan2(along_y, along_x), jacobian @ covariance @ jacobian.T, frame)
