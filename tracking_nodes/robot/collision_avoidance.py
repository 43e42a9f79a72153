"""How fast a robot may go and still stop short of every wall, obstacle and neighbour."""

import cmath
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tracking_nodes.core.geometry import largest_sigma, wrap
from tracking_nodes.core.obstacles import RoomSettings, distances_to
from tracking_nodes.core.records import PoseEstimate, Track
from tracking_nodes.core.room import OBSTACLE, WALL, Room
from tracking_nodes.core.settings import Settings, setting
from tracking_nodes.robot.base_settings import CommandTimeoutSettings
from tracking_nodes.robot.footprint import Footprint

_RUNAWAY_SIGMAS = 2.0
_DETECTION_DELAY_S = 0.1
"""From a timeout's end to the wheels: a tick of the guard and one of the driver."""
_ABEAM_RAD = math.pi / 2 - 1e-9
"""What is just beside the robot is not, by rounding, both before and behind it."""
_TURNING_SHARE = 0.8
"""Of `obstacle_margin`, which a footprint's corners may use in a turn. Else it could never turn away from a wall."""


@dataclass(frozen=True)
class RadiusSettings(Settings):
    robot_radius: float = setting(
        0.31, "m", "from the centre to the body's farthest point: 0.31 for a DX, 0.41 for an AT", low=0, high=5
    )
    footprint: tuple[float, ...] = setting(
        (), "m", "x, y of each corner of the body, as for Nav2; the guard then uses it, not `robot_radius`"
    )

    def check(self) -> None:
        super().check()
        _ = self.outline

    @cached_property
    def outline(self) -> Footprint | None:
        return Footprint(self.footprint) if self.footprint else None

    @cached_property
    def radius(self) -> float:
        """Metres from the centre to the body's farthest point."""
        return self.outline.reach if self.outline else self.robot_radius

    def gap_to(self, place: complex) -> tuple[float, float]:
        """Metres from the body to a place in the robot's frame, and the bearing in which they are measured."""
        if self.outline is None:
            return abs(place) - self.robot_radius, cmath.phase(place)
        gaps, bearings = self.outline.gaps(np.array([place]), np.array([place]))
        return float(gaps[0]), float(bearings[0])


@dataclass(frozen=True, slots=True)
class Margins:
    """One way of stopping: drive on for `reaction_time` (s), then brake at `braking` (m/s²), with this room left."""

    reaction_time: float
    braking: float
    radius: float
    separation: float
    sigmas: float
    turn_rate: float
    """The most (rad/s) at which the robot may have turned since its pose was true."""

    def stopping_distance(self, speed: float) -> float:
        return speed * self.reaction_time + speed * speed / (2 * self.braking)

    def speed_within(self, room: float, age: float) -> float:
        """From which the robot stops within the `room` that it had `age` seconds ago."""
        return _rate_within(room, self.reaction_time + age, self.braking)


def _rate_within(room: float, lag: float, braking: float) -> float:
    """Solves room = rate × lag + rate² / (2 × braking), for a speed or a turn rate."""
    return math.sqrt((braking * lag) ** 2 + 2 * braking * room) - braking * lag if room > 0 else 0.0


@dataclass(frozen=True)
class Limits(RoomSettings, RadiusSettings, CommandTimeoutSettings):
    max_speed: float = setting(0.5, "m/s", "forwards or backwards", low=0, high=2.2)
    max_turn_rate: float = setting(1.5, "rad/s", "either way", low=0, high=8)
    max_acceleration: float = setting(0.5, "m/s²", "also the braking that the margins count on", low=0.01, high=5)
    max_turn_acceleration: float = setting(3.0, "rad/s²", "either way", low=0.01, high=30)
    creep_speed: float = setting(0.08, "m/s", "where no sensor sees, or the heading is in doubt", low=0.01, high=2.2)
    creep_distance: float = setting(1.0, "m", "a robot that has crept this far stops, unless by hand", low=0, high=1000)
    obstacle_margin: float = setting(0.1, "m", "kept between the robot's outline and anything else", low=0, high=5)
    min_separation: float = setting(0.6, "m", "between robots' centres, if more than the radii need", low=0, high=50)
    margin_sigmas: float = setting(3.0, "", "standard deviations of the estimates added to both", low=0, high=10)
    input_timeout: float = setting(0.24, "s", "an older command, pose or peer stops the robot", low=0.02, high=5)
    reaction_time: float = setting(
        0.4, "s", "how long a robot may drive on before it brakes; longer timeouts raise it", low=0, high=5
    )
    firmware_watchdog: float = setting(
        0.0, "s", "how long it drives on when its driver or line dies; 2 with the device backends", low=0, high=5
    )

    def margins(self) -> list[Margins]:
        """For an ordinary stop; and for one by the firmware alone, which may come closer than usual but not touch."""
        reaction_time = max(self.reaction_time, max(self.input_timeout, self.command_timeout) + _DETECTION_DELAY_S)
        radius = self.radius + self.obstacle_margin
        least_separation = radius + self.radius
        separation = max(self.min_separation, least_separation)
        usual = Margins(
            reaction_time, self.max_acceleration, radius, separation, self.margin_sigmas, self.max_turn_rate
        )
        if not self.firmware_watchdog:
            return [usual]
        # The driver may die just before it would have noticed that the commands had ceased.
        runaway = self.firmware_watchdog + max(self.input_timeout, self.command_timeout)
        sigmas = min(self.margin_sigmas, _RUNAWAY_SIGMAS)
        return [usual, replace(usual, reaction_time=runaway, separation=least_separation, sigmas=sigmas)]


class Hazard(NamedTuple):
    """Something `clearance` metres beyond its margin, within `spread` of the `bearing` from the robot's heading."""

    name: str
    clearance: float
    bearing: float
    spread: float = 0.0
    from_disc: bool = False
    """Whether that is measured from the circle round the robot, even if it has a footprint."""


def mapped_hazards(
    pose: PoseEstimate, room: Room, margins: Margins, travel: float, outline: Footprint | None = None
) -> Iterator[Hazard]:
    """The walls and the obstacles that matter to a robot which drives up to `travel` metres."""
    x, y, yaw = pose.pose
    margin, spread = margins.radius + margins.sigmas * largest_sigma(pose.covariance), _heading_spread(pose, margins)
    near = [each for each in room.surfaces(x, y, margin + travel) if each.distance - margin < travel]
    if outline and near and not any(each.spread for each in near):
        yield from _edges_near(pose, room, outline, margin - outline.reach, travel, spread)
    else:
        for name, distance, direction, extent in near:
            yield Hazard(name, distance - margin, direction - yaw, spread + extent, from_disc=True)


def _edges_near(
    pose: PoseEstimate, room: Room, outline: Footprint, margin: float, travel: float, spread: float
) -> Iterator[Hazard]:
    """Each edge by its own gap to the footprint: a line drawn as for a disc would close a doorway that it fits."""
    x, y, yaw = pose.pose
    if room.is_fenced:
        x_min, y_min, x_max, y_max = room.arena
        bearings = np.arange(4) * math.pi / 2 - yaw
        gaps = np.array([x_max - x, y_max - y, x - x_min, y - y_min]) - outline.extent(bearings)
        yield from (Hazard(WALL, gap - margin, at, spread) for gap, at in zip(gaps.tolist(), bearings, strict=True))
    reach = outline.reach + margin + travel
    listed = np.array([edge for each in room.obstacles for edge in each.edges]).reshape(-1, 5)
    for name, edges in ((OBSTACLE, listed), *([(WALL, room.map.edges_near(x, y, reach))] if room.map else [])):
        if len(edges := edges[distances_to(edges, np.array([x, y])) < reach]):
            ends = (edges[:, 0:4:2] + 1j * edges[:, 1:4:2] - complex(x, y)) * cmath.rect(1, -yaw)
            gaps, bearings = outline.gaps(*ends.T)
            for gap, bearing in zip((gaps - edges[:, 4]).tolist(), bearings.tolist(), strict=True):
                yield Hazard(name, gap - margin, bearing, spread)


def neighbour(name: str, pose: PoseEstimate, track: Track, age: float, margins: Margins) -> Hazard:
    """Another robot, whose track is `age` seconds old, with the room that it needs to stop itself."""
    dx, dy = track.x - pose.x, track.y - pose.y
    distance = math.hypot(dx, dy)
    approach = max(0.0, -(track.vx * dx + track.vy * dy) / max(distance, 1e-9))
    sigma = math.hypot(largest_sigma(pose.covariance), largest_sigma(track.covariance))
    since = approach * age + margins.braking * age * age / 2  # it may have sped up as hard as it brakes
    margin = margins.separation + margins.sigmas * sigma + since + margins.stopping_distance(approach)
    return Hazard(
        name, distance - margin, math.atan2(dy, dx) - pose.yaw, _heading_spread(pose, margins), from_disc=True
    )


def _heading_spread(pose: PoseEstimate, margins: Margins) -> float:
    variance = float(pose.covariance[2, 2])
    return margins.sigmas * math.sqrt(variance) if 0 <= variance < math.inf else math.pi


def safe_speed(v: float, w: float, hazards: Iterable[Hazard], margins: Margins, age: float = 0.0) -> tuple[float, str]:
    """The speed nearest to `v` from which the robot stops short of every hazard, and the name of the one that binds.

    The hazards were true `age` seconds ago. Driving away from one is always allowed.
    """
    speed, binding, lag, braking = abs(v), "", margins.reaction_time + age, margins.braking
    reach = margins.stopping_distance(speed) + speed * age
    # Where the robot may point before it has stopped: anywhere along its turn.
    sweep = w * (lag + speed / braking)
    course = sweep / 2 if v >= 0 else sweep / 2 + math.pi
    width = abs(sweep) / 2 + margins.turn_rate * age
    for name, clearance, bearing, spread, _ in hazards:
        if clearance < reach and (off_course := abs(wrap(bearing - course)) - width - spread) < _ABEAM_RAD:
            allowed = margins.speed_within(clearance / math.cos(max(0.0, off_course)), age)
            if allowed < speed:
                speed, binding = allowed, name
    return math.copysign(speed, v), binding


def safe_turn(w: float, hazards: Sequence[Hazard], limits: Limits, margins: Margins, age: float) -> tuple[float, str]:
    """The turn rate nearest to `w` at which no corner swings into a hazard, and the name of the one that binds."""
    if limits.outline is None:  # the disc is larger than the body, so the tail may swing into what is inside it
        inside = next((each.name for each in hazards if each.clearance < -limits.obstacle_margin), "")
        return 0.0 if inside else w, inside
    if not (hazards := [each for each in hazards if not each.from_disc]):
        return w, ""
    clearances, bearings, spreads = np.array([each[1:4] for each in hazards]).T
    angles = limits.outline.free_turn(bearings, clearances + _TURNING_SHARE * limits.obstacle_margin, w)
    angles -= np.minimum(spreads, math.tau)
    allowed = _rate_within(float(angles.min()), margins.reaction_time + age, limits.max_turn_acceleration)
    return (w, "") if abs(w) <= allowed else (math.copysign(allowed, w), hazards[int(angles.argmin())].name)


def with_swing(hazards: Iterable[Hazard], w: float, limits: Limits, margins: Margins, age: float) -> Iterable[Hazard]:
    """The hazards, less the room that a footprint's corners take before its turn has stopped."""
    if limits.outline is None or not (hazards := list(hazards)):
        return hazards
    turn = w * (margins.reaction_time + age + abs(w) / (2 * limits.max_turn_acceleration))
    bearings, spreads = np.array([each[2:4] for each in hazards]).T
    swings = limits.outline.swing(bearings, min(turn, 0.0) - spreads, max(turn, 0.0) + spreads).tolist()
    return [
        each if each.from_disc else each._replace(clearance=each.clearance - swing)
        for each, swing in zip(hazards, swings, strict=True)
    ]
