"""Pursuit laws, after Gehrels, "Pursuit Techniques on Pioneer Robots". All vectors are in the map frame."""

import cmath
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from tracking_nodes.core.geometry import Array, wrap
from tracking_nodes.core.obstacles import Obstacle, RoomSettings
from tracking_nodes.core.records import PoseEstimate, Track
from tracking_nodes.core.room import Room
from tracking_nodes.core.settings import Settings, setting
from tracking_nodes.pursuit.voronoi import shared_edge_centre

_WALL_M = 0.5
"""No robot's centre comes nearer to a wall, since its guard keeps it off."""
_FINAL_APPROACH_M = 1.2
"""Just beyond the default `capture_distance`."""
_EXACT = np.broadcast_to(0.0, (4, 4))
_EMPTY_ROOM = Room(RoomSettings())


@dataclass(frozen=True, slots=True)
class Engagement:
    """What a law or an evasion sees, all of it estimated. An evader's target is the nearest of its pursuers.

    `speed` is the robot's cruising speed, and `dx`, `dy` lead from the robot to the target.
    """

    heading: float
    speed: float
    dx: float
    dy: float
    target_vx: float
    target_vy: float
    time: float = 0.0
    x: float = 0.0
    y: float = 0.0
    covariance: Array = field(default_factory=lambda: _EXACT[:3, :3], compare=False, repr=False)
    """Of the robot's x, y and heading."""
    target_covariance: Array = field(default_factory=lambda: _EXACT, compare=False, repr=False)
    """Of the target's x, y, vx and vy."""
    teammates: tuple[Track, ...] = field(default=(), compare=False)
    """The other pursuers of the same target, predicted to `time`. `source` is each one's name."""
    pursuers: tuple[Track, ...] = field(default=(), compare=False)
    """Likewise all that pursue an evader, the nearest first."""
    detour: float | None = None
    """The course that leads a pursuer round an obstacle, while one is in its way."""
    room: Room = field(default=_EMPTY_ROOM, compare=False, repr=False)

    @classmethod
    def between(
        cls,
        pose: PoseEstimate,
        target: Track,
        speed: float,
        room: Room = _EMPTY_ROOM,
        teammates: Sequence[Track] = (),
        pursuers: Sequence[Track] = (),
    ) -> "Engagement":
        """The tracks are of the pose's time."""
        dx, dy = target.x - pose.x, target.y - pose.y
        own = pose.time, pose.x, pose.y, pose.covariance
        others = target.covariance, tuple(teammates), tuple(pursuers)
        return cls(pose.yaw, speed, dx, dy, target.vx, target.vy, *own, *others, None, room)

    @property
    def arena(self) -> tuple[float, ...]:
        """The walls: x_min, y_min, x_max, y_max."""
        return self.room.arena

    @property
    def obstacles(self) -> list[Obstacle]:
        """The listed ones. Each has `corners`, a `radius` and `distance(x, y)`."""
        return self.room.obstacles

    def free_distances(self, courses: Array, reach: float = 10.0) -> Array:
        """Metres from the robot's centre, along each course, to a wall, an obstacle or the map; at most `reach`."""
        return self.room.free_distances(self.x, self.y, np.asarray(courses, float), reach)

    @property
    def range(self) -> float:
        return math.hypot(self.dx, self.dy)

    @property
    def line_of_sight(self) -> float:
        """The direction from the pursuer to the target, in radians."""
        return math.atan2(self.dy, self.dx)

    def along_and_across(self, vx: float, vy: float) -> tuple[float, float]:
        """A velocity's parts along the line of sight and to its left."""
        line_of_sight = math.atan2(self.dy, self.dx)
        cos, sin = math.cos(line_of_sight), math.sin(line_of_sight)
        return cos * vx + sin * vy, cos * vy - sin * vx

    def relative_velocity(self) -> tuple[float, float]:
        """The target's velocity as the pursuer sees it, along and across the line of sight."""
        vx, vy = self.speed * math.cos(self.heading), self.speed * math.sin(self.heading)
        return self.along_and_across(self.target_vx - vx, self.target_vy - vy)

    @property
    def gamma(self) -> float:
        """Γ = r̂·ṙ/|ṙ|: −1 when the baseline shrinks without turning, and 0 when nothing moves."""
        return self.gamma_at(self.speed)

    def gamma_at(self, speed: float) -> float:
        """Γ if the robot drives at that speed."""
        vx, vy = speed * math.cos(self.heading), speed * math.sin(self.heading)
        along, across = self.along_and_across(self.target_vx - vx, self.target_vy - vy)
        return along / (math.hypot(along, across) or 1.0)


Law = Callable[[Engagement, "LawSettings"], float | None]
"""Returns the turn rate in rad/s, or None where it has no solution; classical pursuit then steers."""


def _hold_bearing(engagement: Engagement, settings: "LawSettings", offset: float) -> float:
    # Turning with the line of sight as well removes the lag that feedback alone would leave.
    line_of_sight_rate = engagement.relative_velocity()[1] / max(engagement.range, 1e-9)
    return line_of_sight_rate + settings.heading_gain * wrap(engagement.line_of_sight + offset - engagement.heading)


def classical(engagement: Engagement, settings: "LawSettings") -> float:
    """Point at the target."""
    return _hold_bearing(engagement, settings, 0.0)


def fixed_bearing(engagement: Engagement, settings: "LawSettings") -> float:
    """Head `bearing_offset` to the left of the target."""
    return _hold_bearing(engagement, settings, settings.bearing_offset)


def constant_bearing(engagement: Engagement, settings: "LawSettings") -> float | None:
    """Steer onto the collision course: match the target's speed across the line of sight, and close with the rest."""
    along, across = engagement.along_and_across(engagement.target_vx, engagement.target_vy)
    if abs(across) >= engagement.speed or math.sqrt(engagement.speed**2 - across**2) <= along:
        return None
    lead = math.asin(across / engagement.speed)
    return settings.heading_gain * wrap(engagement.line_of_sight + lead - engagement.heading)


def motion_camouflage(engagement: Engagement, settings: "LawSettings") -> float:
    """Eq. 9, u = −μ r̂·ṙ⊥, where ṙ is in units of the pursuer's speed and the turn rate is u times that speed."""
    if math.cos(engagement.line_of_sight - engagement.heading) < 0:
        # Facing away, eq. 9 has a second equilibrium, which it leaves only slowly.
        return classical(engagement, settings)
    return settings.mu * engagement.relative_velocity()[1]


def area_minimization(engagement: Engagement, settings: "LawSettings") -> float:
    """Shrink the Voronoi cell of where the target will be. Teammates thereby spread out, and close a net."""
    x_min, y_min, x_max, y_max = arena = engagement.arena
    x = engagement.x + engagement.dx + settings.lead_time * engagement.target_vx
    y = engagement.y + engagement.dy + settings.lead_time * engagement.target_vy
    target = complex(min(max(x, x_min + _WALL_M), x_max - _WALL_M), min(max(y, y_min + _WALL_M), y_max - _WALL_M))
    own, teammates = complex(engagement.x, engagement.y), (complex(each.x, each.y) for each in engagement.teammates)
    aim = shared_edge_centre(target, own, teammates, arena) if abs(target - own) > _FINAL_APPROACH_M else None
    return settings.heading_gain * wrap(cmath.phase((target if aim is None else aim) - own) - engagement.heading)


LAWS: dict[str, Law] = {
    law.__name__: law for law in (motion_camouflage, classical, constant_bearing, fixed_bearing, area_minimization)
}


@dataclass(frozen=True)
class LawSettings(Settings):
    law: str = setting("motion_camouflage", "", "the pursuit law", choices=tuple(LAWS), live=True, plugin=True)
    mu: float = setting(10.0, "1/m", "gain μ of motion camouflage", low=0.01, high=1000, live=True)
    heading_gain: float = setting(2.0, "1/s", "turn rate per radian of heading error", low=0.01, high=100, live=True)
    bearing_offset: float = setting(0.3, "rad", "the angle that `fixed_bearing` holds", low=-1.5, high=1.5, live=True)
    lead_time: float = setting(2.0, "s", "how far `area_minimization` predicts the target", low=0, high=60, live=True)
