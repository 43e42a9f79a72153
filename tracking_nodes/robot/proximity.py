"""What `scan` and `sonar` have seen near the robot, kept in its dead-reckoned frame, and where they can see.

Places are complex numbers.
"""

import cmath
import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from tracking_nodes.core.frames import FrameTree
from tracking_nodes.core.geometry import Array, Pose
from tracking_nodes.core.health import Health
from tracking_nodes.robot.collision_avoidance import Hazard, Limits
from tracking_nodes.robot.messages import Scan, SonarRange
from tracking_nodes.robot.motion_check import BACKWARDS, FORWARDS
from tracking_nodes.robot.scans import Beams, ScanReader

_SECTORS = 72
_SECTOR_RAD = math.tau / _SECTORS
_CELL_M = 0.02
"""Of remembered returns that share a cell, the newest is kept."""
_MOST_RETURNS = 5000
_SONAR_MEMORY = 2
"""Readings kept of each transducer: a turning ring passes over what lies between its beams."""
_SONAR_AIM_RAD = math.radians(35)
"""A transducer that points within this of the way ahead, or back, covers it."""
_LANES, _LANES_AHEAD_M = 9, 0.5
"""A laser must see the robot's whole width this far before it. They are then closer than the gaps that it bridges."""
_MOST_SENSORS = 128
_BASE_FRAMES = ("", "base_link", "base_footprint")


class Mount(NamedTuple):
    """A sensor's place on the robot, and its x and y axes as seen from above."""

    place: complex = 0j
    axes: tuple[complex, complex] = (1 + 0j, 1j)


class _Echo(NamedTuple):
    """A surface at `place`, or `spread` radians to either side."""

    place: complex
    spread: float


@dataclass
class _Laser:
    reader: ScanReader = field(default_factory=ScanReader)
    returns: Array = field(default_factory=lambda: np.empty(0, complex))
    beams: Beams | None = None
    place: complex = 0j
    blocked: set[int] = field(default_factory=set)
    """The ways in which something is too near to be measured."""


class Proximity:
    """Each reading comes with the robot's pose when it was taken.

    Surfaces beyond `horizon` metres are no hazard. `on_rays` is given the topic, the sensor's place, and the
    directions, ranges and half width of its beams, all in the robot's frame.
    """

    def __init__(
        self,
        tree: FrameTree,
        health: Health,
        limits: Limits,
        horizon: float,
        on_rays: Callable[[str, complex, Array, Array, float], object],
    ) -> None:
        self.base_frame = ""
        self._tree, self._health, self._limits, self._horizon, self._on_rays = tree, health, limits, horizon, on_rays
        self._echoes: dict[tuple[str, str], deque[_Echo | None]] = {}
        self._lasers: dict[str, _Laser] = {}
        self._sonar_reach = {FORWARDS: -math.inf, BACKWARDS: -math.inf}
        sides = limits.outline.extent(np.arange(4) * math.pi / 2) if limits.outline else [limits.radius] * 4
        front, self._left, rear, self._right = map(float, sides)
        self._ends = {FORWARDS: front, BACKWARDS: rear}
        self._across = 1j * np.linspace(-self._right, self._left, _LANES)

    @property
    def has_sensors(self) -> bool:
        return bool(self._echoes or self._lasers)

    def on_sonar(self, reading: SonarRange, pose: Pose) -> bool:
        """Returns whether it was a measurement. Too near and too far are (REP 117), NaN is not."""
        if math.isnan(reading.range):
            return False
        reach, distance = reading.max_range if reading.max_range > 0 else math.inf, max(reading.range, 0.0)
        half_beam = min(reading.beam / 2, math.pi) if reading.beam > 0 else 0.0
        mount, echo = self._mount("sonar", reading), None
        place, (axis, _) = mount or Mount()
        if distance < min(reach, self._horizon):
            echo = _Echo(place + distance * axis, half_beam) if mount else self._all_round(distance)
        self._keep_echo("sonar", reading.frame, echo, pose)
        for way in self._ends:
            if way * axis.real >= math.cos(max(_SONAR_AIM_RAD, half_beam)):
                self._sonar_reach[way] = max(self._sonar_reach[way], way * (place.real + reach * axis.real))
        if mount and distance < reach:
            self._on_rays("sonar", place, np.array([axis]), np.array([distance]), half_beam)
        return True

    def on_scan(self, scan: Scan, pose: Pose) -> bool:
        """Returns whether any beam was a reading. A return is kept until its place is seen again, or is far away."""
        name = scan.frame if scan.frame in self._lasers or len(self._lasers) < _MOST_SENSORS else ""
        laser, mount = self._lasers.get(name) or _Laser(), self._mount("scan", scan)
        place, axes = mount or Mount()
        exposed = abs(place) + scan.min_range > min(*self._ends.values(), self._left, self._right)
        if (beams := laser.reader.read(scan, axes, exposed)) is None:
            return False
        self._lasers[name], laser.beams, laser.place = laser, beams, place
        # What is seen now may lie in the way after the robot has crept on blindly.
        kept_within = self._horizon + self._limits.creep_distance
        ranges = np.where(beams.too_near, scan.min_range if scan.min_range > 0 else 1e-3, beams.ranges)
        if mount is None:
            nearest = float(np.fmin.reduce(ranges, initial=math.inf))
            self._keep_echo("scan", name, self._all_round(nearest) if nearest < self._horizon else None, pose)
            return True
        self._echoes.pop(("scan", name), None)
        returns = place + ranges * beams.directions
        unmeasured = returns[beams.too_near & (-self._right < returns.imag) & (returns.imag < self._left)]
        laser.blocked = {way for way in self._ends if (way * (unmeasured.real - place.real) > 0).any()}
        centre, turn = complex(*pose[:2]), cmath.rect(1, pose[2])
        if len(kept := laser.returns):
            kept = kept[~beams.supersede((kept - centre) / turn - place) & (abs(kept - centre) < kept_within)]
        if len(returns := centre + turn * returns[abs(returns) < kept_within]) and len(kept):
            kept = kept[~np.isin(_cells(kept), _cells(returns))]
        laser.returns = np.concatenate([returns, kept])
        if len(laser.returns) > _MOST_RETURNS:
            laser.returns = laser.returns[np.argpartition(abs(laser.returns - centre), _MOST_RETURNS)[:_MOST_RETURNS]]
        self._on_rays("scan", place, beams.directions, beams.ranges, 0.0)
        return True

    def hazards(self, pose: Pose) -> Iterator[Hazard]:
        """As the robot sees them from `pose`. Of a laser's returns, only the nearest in each sector."""
        centre, turn, limits = complex(*pose[:2]), cmath.rect(1, -pose[2]), self._limits
        for (topic, _), echoes in self._echoes.items():
            for place, spread in filter(None, echoes):
                gap, bearing = limits.gap_to((place - centre) * turn)
                yield Hazard(f"an obstacle on {topic}", gap - limits.obstacle_margin, bearing, spread)
        for laser in self._lasers.values():
            places = (laser.returns - centre) * turn
            if not len(places := places[abs(places) < self._horizon]):
                continue
            sectors = np.floor(np.angle(places) / _SECTOR_RAD)
            if limits.outline:
                (gaps, bearings), spread = limits.outline.gaps(places, places), 0.0
            else:
                gaps, bearings, spread = abs(places) - limits.radius, (sectors + 0.5) * _SECTOR_RAD, _SECTOR_RAD / 2
            order = np.argsort(gaps)
            nearest = order[np.unique(sectors[order], return_index=True)[1]]
            for gap, bearing in zip(gaps[nearest].tolist(), bearings[nearest].tolist(), strict=True):
                yield Hazard("an obstacle on scan", gap - limits.obstacle_margin, bearing, spread)

    def covered(self, way: int) -> float:
        """Metres beyond its margin that the sensors cover over the robot's width; −inf if they do not cover that."""
        lanes = way * (self._ends[way] + _LANES_AHEAD_M) + self._across
        reach = np.full(_LANES, self._sonar_reach[way])
        for laser in self._lasers.values():
            if laser.beams:
                bearings = np.angle(lanes - laser.place)
                ends = way * (laser.place.real + laser.beams.reach * np.cos(bearings))
                reach = np.where(laser.beams.free_along(bearings) > 0, np.maximum(reach, ends), reach)
        return float(reach.min()) - self._ends[way] - self._limits.obstacle_margin

    def is_blocked(self, way: int) -> bool:
        """Whether something in the way is too near for a laser to say how near."""
        return any(way in laser.blocked for laser in self._lasers.values())

    def _all_round(self, distance: float) -> _Echo:
        """Of a sensor that is somewhere on the body, and may look any way."""
        return _Echo(complex(max(distance - self._limits.radius, 0.0)), math.pi)

    def _keep_echo(self, topic: str, frame: str, echo: _Echo | None, pose: Pose) -> None:
        key = topic, frame if len(self._echoes) < _MOST_SENSORS or (topic, frame) in self._echoes else ""
        if key not in self._echoes:
            self._echoes[key] = deque(maxlen=_SONAR_MEMORY if topic == "sonar" else 1)
        self._echoes[key].append(echo and _Echo(complex(*pose[:2]) + cmath.rect(1, pose[2]) * echo.place, echo.spread))

    def _mount(self, topic: str, reading: Scan | SonarRange) -> Mount | None:
        frame, warning = reading.frame, f"mount {topic} {reading.frame}"
        matrix = self._tree.lookup(self.base_frame, frame, reading.time)
        if matrix is None and frame.rpartition("/")[2] in _BASE_FRAMES:
            matrix = np.eye(4)
        if matrix is None:
            message = f"no transform from '{self.base_frame}' to '{frame}' of '{topic}', so its nearest return slows "
            self._health.warn(warning, message + "the robot in every direction; publish one on /tf_static")
            return None
        self._health.clear(warning)
        (xx, xy, _, x), (yx, yy, _, y) = matrix[:2].tolist()
        return Mount(complex(x, y), (complex(xx, yx), complex(xy, yy)))


def _cells(places: Array) -> Array:
    return np.floor(places.real / _CELL_M) * 2**26 + np.floor(places.imag / _CELL_M)
