"""What a Pioneer's counts mean on each model, and its odometry without wraps or restarts."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tracking_nodes.core.geometry import Array, Pose, compose, invert, wrap
from tracking_nodes.core.obstacles import Obstacle, Point, box
from tracking_nodes.core.records import Transform
from tracking_nodes.robot.pioneer.packets import POSITION_WRAP, StatusPacket

_SHORT_WRAP = 4096
_SONAR_SIDEWAYS_MM = (136, 119, 78, 27)
_SONAR_FRONT_DEGREES = (90, 50, 30, 10)


@dataclass(frozen=True)
class Body:
    """`track` is the effective distance between the wheels (m). The ceilings (m/s, rad/s) are the software's.

    `outline` is the body as seen from above, about the point between the wheels.
    """

    track: float
    speed_ceiling: float
    turn_ceiling: float
    front_sonar_mm: tuple[int, ...]
    rear_sonar_mm: tuple[int, ...]
    outline: Obstacle

    @cached_property
    def reach(self) -> float:
        """Metres from the centre to its farthest point."""
        return max(math.hypot(*corner) for corner in self.outline.corners)

    @cached_property
    def inner_radius(self) -> float:
        """Metres from the centre to its nearest side."""
        return -self.outline.distance(0.0, 0.0)

    @cached_property
    def edges(self) -> Array:
        return np.array(self.outline.edges)

    def edges_at(self, poses: Array) -> Array:
        """The outline's edges, (n, edges, 5), for n rows of x, y, yaw."""
        x, y, yaw = poses.T[:, :, None, None]
        forward, left = self.edges[:, 0:4:2], self.edges[:, 1:4:2]
        placed = np.zeros((len(poses), *self.edges.shape))
        placed[..., 0:4:2] = x + np.cos(yaw) * forward - np.sin(yaw) * left
        placed[..., 1:4:2] = y + np.sin(yaw) * forward + np.cos(yaw) * left
        return placed

    def sonar_transforms(self, time: float, prefix: str) -> list[Transform]:
        """From `base_link` to each `sonar_N`, with `prefix` before both."""
        mounts = enumerate(self.sonar_mounts())
        return [Transform(time, f"{prefix}base_link", f"{prefix}sonar_{index}", mount) for index, mount in mounts]

    def sonar_mounts(self) -> list[Pose]:
        """Each transducer's pose on the robot. They are numbered clockwise from the front array's left end."""
        front = list(zip(self.front_sonar_mm, _SONAR_SIDEWAYS_MM, _SONAR_FRONT_DEGREES, strict=True))
        rear = [(x, -y, angle - 180) for x, (_, y, angle) in zip(self.rear_sonar_mm, front, strict=True)]
        ring = [each for half in (front, rear) for each in (*half, *((x, -y, -a) for x, y, a in reversed(half)))]
        return [(x / 1000, y / 1000, math.radians(angle)) for x, y, angle in ring]


@dataclass(frozen=True)
class Model:
    """Metres per count of position and of sonar range."""

    position_unit: float
    sonar_unit: float
    body: Body


def _dx(turn_factor: float) -> Body:
    """511 by 425 mm, with a round tail 301 mm from the centre."""
    nose, tail, half_width = 0.21, 0.301, 0.2125
    angles = np.linspace(-1, 1, 7) * math.asin(half_width / tail)
    rear: list[Point] = [(-tail * math.cos(angle), -tail * math.sin(angle)) for angle in angles]
    outline = Obstacle(((nose, -half_width), (nose, half_width), *rear))
    return Body(0.002 / turn_factor, 2.2, math.radians(500), (69, 114, 148, 166), (-157, -203, -237, -255), outline)


DX = _dx(0.0056)
_AT_OUTLINE = box(-0.313, -0.2525, 0.313, 0.2525)
_AT = Body(0.002 / 0.0034, 1.2, math.radians(300), (147, 193, 227, 245), (-144, -189, -223, -241), _AT_OUTLINE)

MODELS = {
    "p2dx": Model(0.84e-3, 0.268e-3, DX),
    "p2de": Model(0.969e-3, 0.268e-3, DX),
    "p2ce": Model(0.826e-3, 0.268e-3, _dx(0.0057)),
    "p2d8": Model(0.485e-3, 1e-3, DX),
    "p2d8+": Model(0.485e-3, 1e-3, DX),
    "p3dx": Model(0.485e-3, 1e-3, DX),
    "p3dx-sh": Model(1e-3, 1e-3, DX),
    "p2at": Model(1.32e-3, 0.268e-3, _AT),
    "p2at8": Model(1.32e-3, 1e-3, _AT),
    "p2at8+": Model(0.465e-3, 1e-3, _AT),
    "p3at": Model(0.465e-3, 1e-3, _AT),
    "p3at-sh": Model(1e-3, 1e-3, _AT),
    "p3atiw-sh": Model(1e-3, 1e-3, _AT),
}


def model_of(subtype: str) -> Model | None:
    """A fitted laser adds a suffix such as `-lms500` and changes nothing else."""
    return MODELS.get(subtype.partition("-lms")[0])


def hint_for(subtype: str) -> str:
    """What to try with an unknown subtype. Every `-sh` controller counts millimetres; the older ones differ."""
    like = "p3at" if "at" in subtype.partition("-")[0][2:4] else "p3dx"
    check = "then drive a measured metre and a full turn, and see that odom agrees"
    return f"pioneer_model:={like}{'-sh' * ('-sh' in subtype)}, {check}"


class WheelOdometry:
    """Sums the changes of the controller's position. `pose` starts at zero and is continuous across sessions."""

    def __init__(self) -> None:
        self.pose: Pose = (0.0, 0.0, 0.0)
        self._origin = self.pose
        self._last: StatusPacket | None = None
        self._x = self._y = 0

    def restart(self) -> None:
        """The next packet's counts may start anywhere."""
        self._last = None

    def update(self, status: StatusPacket, position_unit: float, heading_unit: float) -> Pose:
        if self._last is not None:
            self._x += _step(self._last.x, status.x)
            self._y += _step(self._last.y, status.y)
        counted = self._x * position_unit, self._y * position_unit, wrap(status.heading * heading_unit)
        if self._last is None:
            self._origin = compose(self.pose, invert(counted))
        self._last = status
        self.pose = compose(self._origin, counted)
        return self.pose


def _step(old: int, new: int) -> int:
    """Drivers disagree on whether the counts wrap at 32768 or at 4096, so either is taken."""
    short = max(old, new) < _SHORT_WRAP and abs(new - old) > _SHORT_WRAP * 3 // 4
    modulus = _SHORT_WRAP if short else POSITION_WRAP
    return (new - old + modulus // 2) % modulus - modulus // 2
