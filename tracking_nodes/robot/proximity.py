"""What `scan` and `sonar` have seen near the robot, kept in its dead-reckoned frame."""

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tracking_nodes.core.frames import FrameTree
from tracking_nodes.core.geometry import Pose
from tracking_nodes.core.health import Health
from tracking_nodes.core.records import Command
from tracking_nodes.robot.collision_avoidance import Hazard
from tracking_nodes.robot.messages import Scan, SonarRange

_SECTORS = 72
_SONAR_MEMORY = 2
"""Readings kept of each transducer: a turning ring passes over what lies between its beams."""
_MOST_SENSORS = 128
_BASE_FRAMES = ("", "base_link", "base_footprint")


class _Echo(NamedTuple):
    """A surface at (x, y), or up to `slack` metres nearer and `spread` radians to either side."""

    x: float
    y: float
    slack: float
    spread: float


class Proximity:
    """Each reading comes with the robot's pose, the last command, and the `delay` since it was taken.

    Readings beyond `horizon` metres are not kept.
    """

    def __init__(self, tree: FrameTree, health: Health, horizon: float, radius: float) -> None:
        self.base_frame = ""
        self._tree, self._health, self._horizon, self._radius = tree, health, horizon, radius
        self._echoes: dict[tuple[str, str], deque[list[_Echo]]] = {}

    def on_sonar(self, reading: SonarRange, pose: Pose, sent: Command, delay: float) -> bool:
        """Returns whether it was a measurement. Too near and too far are (REP 117), NaN is not."""
        if math.isnan(reading.range):
            return False
        heard = reading.range < min(reading.max_range if reading.max_range > 0 else math.inf, self._horizon)
        half_beam = min(reading.beam / 2, math.pi) if reading.beam > 0 else 0.0
        returns = [(max(reading.range, 0.0), 0.0)] if heard else []
        self._keep("sonar", reading, returns, half_beam, pose, sent, delay)
        return True

    def on_scan(self, scan: Scan, pose: Pose, sent: Command, delay: float) -> bool:
        """Keeps the nearest return of each sector. Returns whether any beam was a measurement."""
        ranges = np.where(scan.ranges == -math.inf, max(scan.min_range, 1e-3), scan.ranges)
        measured = (ranges >= scan.min_range) & (ranges > 0)
        if not (math.isfinite(scan.first_angle + scan.angle_step) and (measured.any() or (ranges == 0).any())):
            return False
        farthest = min(scan.max_range if scan.max_range > 0 else math.inf, self._horizon)
        near = np.flatnonzero(measured & (ranges < farthest))
        near = near[np.argsort(ranges[near])]
        angles = scan.first_angle + scan.angle_step * near
        _, first = np.unique(np.floor(angles % math.tau / math.tau * _SECTORS), return_index=True)
        returns = list(zip(ranges[near[first]].tolist(), angles[first].tolist(), strict=True))
        self._keep("scan", scan, returns, math.tau / _SECTORS / 2, pose, sent, delay)
        return True

    def hazards(self, pose: Pose, margin: float) -> Iterator[Hazard]:
        """Each echo, less `margin` metres, as the robot sees it from `pose`."""
        for (topic, _), readings in self._echoes.items():
            name = f"an obstacle on {topic}"
            for echoes in readings:
                for x, y, slack, spread in echoes:
                    dx, dy = x - pose[0], y - pose[1]
                    clearance = math.hypot(dx, dy) - slack - margin
                    yield Hazard(name, clearance, math.atan2(dy, dx) - pose[2], spread)

    def _keep(
        self,
        topic: str,
        reading: Scan | SonarRange,
        returns: list[tuple[float, float]],
        half_beam: float,
        pose: Pose,
        sent: Command,
        delay: float,
    ) -> None:
        """`returns` are ranges and angles in the sensor's frame."""
        key = (
            topic,
            reading.frame if len(self._echoes) < _MOST_SENSORS or (topic, reading.frame) in self._echoes else "",
        )
        if key not in self._echoes:
            self._echoes[key] = deque(maxlen=_SONAR_MEMORY if topic == "sonar" else 1)
        slack, spread = abs(sent.v) * delay, half_beam + abs(sent.w) * delay
        if returns and (mount := self._mount(topic, reading)) is not None:
            (xx, xy, _, x), (yx, yy, _, y) = mount
            directions = ((distance * math.cos(angle), distance * math.sin(angle)) for distance, angle in returns)
            points = [(x + xx * ahead + xy * left, y + yx * ahead + yy * left) for ahead, left in directions]
        else:
            # The sensor is somewhere on the body, and may look any way.
            points = [(max(min(returns)[0] - self._radius, 0.0), 0.0)] if returns else []
            spread = math.pi
        cos, sin = math.cos(pose[2]), math.sin(pose[2])
        echoes = [_Echo(pose[0] + cos * x - sin * y, pose[1] + sin * x + cos * y, slack, spread) for x, y in points]
        self._echoes[key].append(echoes)

    def _mount(self, topic: str, reading: Scan | SonarRange) -> list[list[float]] | None:
        """The first two rows of the sensor's pose on the base."""
        frame, warning = reading.frame, f"mount {topic} {reading.frame}"
        matrix = self._tree.lookup(self.base_frame, frame, reading.time)
        if matrix is None and frame.rpartition("/")[2] in _BASE_FRAMES:
            matrix = np.eye(4)
        if matrix is None:
            message = f"no transform from '{self.base_frame}' to '{frame}' of '{topic}', so its nearest return slows "
            self._health.warn(warning, message + "the robot in every direction; publish one on /tf_static")
            return None
        self._health.clear(warning)
        rows: list[list[float]] = matrix[:2].tolist()
        return rows
