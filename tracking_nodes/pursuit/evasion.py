"""The evader's behaviours: a line, a circle, waypoints, a random walk and flight."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tracking_nodes.core.arena import wall_distance
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Pose, wrap
from tracking_nodes.core.obstacles import Point
from tracking_nodes.core.sampling import SeedSettings
from tracking_nodes.core.settings import setting
from tracking_nodes.pursuit.dodging import dodging_merits
from tracking_nodes.robot.detours import Detours, DetourSettings
from tracking_nodes.robot.steering import ahead, course_to, steer_along

EVASIONS = ("line", "circle", "waypoints", "random", "flee", "dodge", "teleop")
_HEADING_GAIN = 2.0
_WAYPOINT_REACHED_M = 0.25
_LOOK_AHEAD_M = 0.8
_WALL_CLEARANCE_M = 0.6
_PENALTY_WEIGHT = 3.0
_TURN_COST_M_PER_RAD = 0.15
_DIRECTIONS = [math.tau * step / 24 for step in range(24)]
_STEPS_AHEAD = [ahead((0.0, 0.0, 0.0), course, _LOOK_AHEAD_M) for course in _DIRECTIONS]


@dataclass(frozen=True)
class EvasionSettings(DetourSettings, SeedSettings):
    evasion: str = setting("circle", "", "how it moves", choices=EVASIONS, live=True, plugin=True)
    speed: float = setting(0.2, "m/s", "cruising speed", low=0, high=2, live=True)
    circle_radius: float = setting(1.5, "m", "of the circle, which turns left", low=0.05, live=True)
    waypoints: tuple[float, ...] = setting(
        (2.5, -1.5, 2.5, 1.5, -2.5, 1.5, -2.5, -1.5), "m", "x, y, x, y, …, visited in turn for ever"
    )
    turn_interval: float = setting(4.0, "s", "mean time between random turns", low=0.1, live=True)
    pursuer_speed: float = setting(0.3, "m/s", "that `dodge` expects of its pursuers", low=0, high=2, live=True)

    def check(self) -> None:
        super().check()
        if not self.waypoints or len(self.waypoints) % 2:
            raise InputError(f"waypoints has {len(self.waypoints)} numbers; write pairs, such as 1,0,0,1")


class Evasion:
    """Turns a pose in the map frame into a speed (m/s) and a turn rate (rad/s)."""

    def __init__(self, settings: EvasionSettings, random: np.random.Generator, detours: Detours | None = None) -> None:
        self.settings, self._random = settings, random
        self._detours = detours or Detours(settings)
        self._waypoint = 0
        self._course = 0.0
        self._until_turn = 0.0

    def steer(self, pose: Pose, elapsed: float, threats: Sequence[Point] = ()) -> tuple[float, float]:
        """`elapsed` is the time since the last call, and `threats` are the pursuers' positions."""
        settings = self.settings
        if settings.speed == 0:
            return 0.0, 0.0
        if settings.evasion in ("line", "circle"):
            if not self._detours.intrusion_along(pose[:2], _ahead(pose, pose[2])):
                return settings.speed, settings.speed / settings.circle_radius if settings.evasion == "circle" else 0.0
            course = self._nearest_free_course(pose)
        elif settings.evasion == "waypoints" and 2 * len(self.walled_in()) < len(settings.waypoints):
            course = self._to_waypoint(pose)
        elif settings.evasion == "flee" and threats:
            course = self._away_from(pose, threats)
        elif settings.evasion == "dodge" and threats:
            ratio = settings.pursuer_speed / settings.speed
            merits = dodging_merits(pose, np.array(_DIRECTIONS), threats, ratio, self._detours.room)
            course = self._best_course(pose, merits.tolist())
        else:
            course = self._random_walk(pose, elapsed)
        return steer_along(course, pose, settings.speed, _HEADING_GAIN)

    def walled_in(self) -> list[tuple[float, ...]]:
        """The waypoints that the map does not show as free. They are passed over; with no other it walks at random."""
        walls, numbers = self._detours.room.map, self.settings.waypoints
        return [at for at in zip(numbers[::2], numbers[1::2], strict=True) if walls and not walls.is_free(*at)]

    def _to_waypoint(self, pose: Pose) -> float:
        while (waypoint := self.settings.waypoints[self._waypoint : self._waypoint + 2]) in self.walled_in():
            self._waypoint = (self._waypoint + 2) % len(self.settings.waypoints)
        x, y = waypoint
        if math.hypot(x - pose[0], y - pose[1]) < _WAYPOINT_REACHED_M + self._detours.intrusion((x, y)):
            self._waypoint = (self._waypoint + 2) % len(self.settings.waypoints)
        return course_to(self._detours.next_point(pose[:2], (x, y)) or (x, y), pose)

    def _nearest_free_course(self, pose: Pose) -> float:
        return min(_DIRECTIONS, key=lambda each: (self._penalty(pose, each), abs(wrap(each - pose[2]))))

    def _random_walk(self, pose: Pose, elapsed: float) -> float:
        self._until_turn -= elapsed
        if self._until_turn <= 0:
            self._until_turn = self._random.exponential(self.settings.turn_interval)
            self._course = pose[2] + self._random.uniform(-math.pi / 2, math.pi / 2)
        if self._penalty(pose, self._course):
            self._course = self._nearest_free_course(pose)
        return self._course

    def _away_from(self, pose: Pose, threats: Sequence[Point]) -> float:
        """The course that leads farthest from the nearest pursuer."""
        x, y, yaw = pose
        ends = [(x + dx, y + dy) for dx, dy in _STEPS_AHEAD]
        distances = [[math.dist(end, threat) for end in ends] for threat in threats]
        # The cost of turning keeps it from dithering between two equal ways out.
        merits = [
            min(each) - _TURN_COST_M_PER_RAD * abs(math.remainder(course - yaw, math.tau))
            for course, each in zip(_DIRECTIONS, zip(*distances, strict=True), strict=True)
        ]
        return self._best_course(pose, merits)

    def _best_course(self, pose: Pose, merits: Sequence[float]) -> float:
        """By each direction's merit less its penalty."""
        best = -math.inf, pose[2]
        for merit, course in sorted(zip(merits, _DIRECTIONS, strict=True), reverse=True):
            if merit <= best[0]:  # a penalty can only lower it
                break
            best = max(best, (merit - _PENALTY_WEIGHT * self._penalty(pose, course), course))
        return best[1]

    def _penalty(self, pose: Pose, course: float) -> float:
        """How far into the strip along the walls, and round the obstacles, that course leads, in metres."""
        end = _ahead(pose, course)
        near_wall = max(0.0, _WALL_CLEARANCE_M - wall_distance(self._detours.room.arena, *end))
        return near_wall + self._detours.intrusion_along(pose[:2], end)


def _ahead(pose: Pose, course: float) -> tuple[float, float]:
    return ahead(pose, course, _LOOK_AHEAD_M)
