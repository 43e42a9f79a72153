"""Two-way UWB ranges in a room. `./run bench uwb_errors` measures the defaults on real logs."""

import math
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tracking_nodes.core.geometry import Array, Pose
from tracking_nodes.core.records import Range
from tracking_nodes.core.room import Room
from tracking_nodes.core.sampling import SeedSettings
from tracking_nodes.core.settings import setting
from tracking_nodes.core.tdoa import RangeDifference

_WAVES = 24
"""Of the error that follows the place: Rahimi and Recht, "Random Features for Large-Scale Kernel Machines"."""
_ECHO_M = (0.5, 4.0)
_EXCESS_SPREAD = 0.25
"""A blocked range's excess varies by this share with the place, and by as much from one range to the next."""
_ROBOT_RADIUS_M, _ROBOT_HEIGHT_M = 0.25, 0.6
"""A Pioneer with a computer on it."""
_SHORTEST_M = 0.01
_JITTER_S = 0.01


@dataclass(frozen=True)
class UwbSettings(SeedSettings):
    range_period: float = setting(0.2, "s", "between two rounds of ranges", low=0.1, high=600)
    range_noise: float = setting(0.09, "m", "standard deviation of a direct range", low=0, high=10)
    place_share: float = setting(0.88, "", "of that variance follows the place, and the rest is white", low=0, high=1)
    place_length: float = setting(0.38, "m", "the correlation length of what follows the place", low=0.01, high=100)
    common_delay_sigma: float = setting(0.2, "m", "spread of the antenna delay that all radios share", low=0, high=10)
    antenna_delay_sigma: float = setting(0.05, "m", "spread of each anchor's and each tag's own", low=0, high=10)
    radio_seed: int = setting(-1, "", "draws the delays and the errors of place; −1 follows `seed`", low=-1)
    range_scale_error: float = setting(0.0, "", "0.01 reads 1% long", low=-0.5, high=0.5)
    uwb_reach: float = setting(30.0, "m", "farther anchors go unheard", low=0.1)
    miss_rate: float = setting(0.03, "", "share of ranges lost", low=0, high=1)
    echo_rate: float = setting(0.008, "", "share of ranges that are 0.5 to 4 m long", low=0, high=1)
    wall_excess: float = setting(0.5, "m", "mean lengthening by each wall or obstacle in the way", low=0, high=100)
    robot_excess: float = setting(0.2, "m", "likewise by each other robot", low=0, high=100)
    blocked_loss: float = setting(0.3, "", "share of ranges that each of those stops", low=0, high=1)


class UwbModel:
    """Anchors are name → (x, y, z) in the map frame. Walls and obstacles reach the ceiling.

    A radio's delay and an anchor's errors of place follow from its name, so all robots of a run share them.
    """

    def __init__(
        self, settings: UwbSettings, anchors: Mapping[str, Sequence[float]], room: Room, random: np.random.Generator
    ) -> None:
        self.settings, self.names, self._random = settings, list(anchors), random
        self.anchors = np.array(list(anchors.values()), float)
        self.set_room(room)
        common = self._draws("common").normal(0, settings.common_delay_sigma)
        self._delays = common + np.array([self.delay_of(name) for name in anchors])
        draws = [self._draws(f"place {name}") for name in anchors]
        self._waves = np.array([each.normal(0, 1 / settings.place_length, (2, _WAVES, 2)) for each in draws])
        self._phases = np.array([each.uniform(0, math.tau, (2, _WAVES)) for each in draws])

    def set_room(self, room: Room) -> None:
        self._room, self._in_the_open = room, room.before_walls(self.anchors)

    def move_anchors(self, anchors: Array) -> None:
        """For anchors that a robot carries."""
        self.anchors, self._in_the_open = anchors, anchors[:, :2]

    def delay_of(self, radio: str) -> float:
        """Its own part, in metres of range."""
        return float(self._draws(f"delay {radio}").normal(0, self.settings.antenna_delay_sigma))

    def ranges_from(self, place: Array, robots: Sequence[Sequence[float]] = ()) -> Array:
        """From x, y, z to each anchor, without the tag's own delay; NaN if it is lost. `robots` are others' x, y."""
        settings, random, count = self.settings, self._random, len(self.names)
        offsets = self.anchors - place
        distances = np.sqrt((offsets * offsets).sum(axis=1))
        lasting, varying = np.cos(self._waves @ place[:2] + self._phases).sum(axis=-1).T * math.sqrt(2 / _WAVES)
        white, jitter = random.standard_normal((2, count))
        lost, echoes, lengths = random.random((3, count))
        error = math.sqrt(settings.place_share) * lasting + math.sqrt(1 - settings.place_share) * white
        ranges = distances * (1 + settings.range_scale_error) + self._delays + settings.range_noise * error
        ranges += (echoes < settings.echo_rate) * (_ECHO_M[0] + lengths * (_ECHO_M[1] - _ECHO_M[0]))

        walls = 0 if self._room.is_empty else self._room.walls_between(place, self._in_the_open)
        bodies = sum(_is_in_the_way(robot, place, offsets) for robot in robots)
        excess = walls * settings.wall_excess + bodies * settings.robot_excess
        ranges += excess * abs(1 + _EXCESS_SPREAD * (varying + jitter))
        heard = (1 - settings.miss_rate) * (1 - settings.blocked_loss) ** (walls + bodies)
        return np.where((lost < heard) & (distances <= settings.uwb_reach), np.maximum(ranges, _SHORTEST_M), np.nan)

    def _draws(self, what: str) -> np.random.Generator:
        seed = self.settings.seed if self.settings.radio_seed < 0 else self.settings.radio_seed
        return np.random.default_rng([seed, zlib.crc32(what.encode())])


class UwbTags:
    """One robot's tags, as name → (x, y, z) in its own frame."""

    def __init__(self, model: UwbModel, robot: str, tags: Mapping[str, Sequence[float]]) -> None:
        self._model = model
        self._tags = [(name, mount, model.delay_of(f"{robot}/{name}")) for name, mount in tags.items()]

    def measure(self, pose: Pose, robots: Sequence[Sequence[float]] = ()) -> list[Range]:
        """One round, from the true `pose`."""
        cos, sin, heard = math.cos(pose[2]), math.sin(pose[2]), []
        for tag, (forward, left, height), delay in self._tags:
            place = np.array([pose[0] + cos * forward - sin * left, pose[1] + sin * forward + cos * left, height])
            ranges = zip(self._model.names, (self._model.ranges_from(place, robots) + delay).tolist(), strict=True)
            heard += [Range(name, each, tag) for name, each in ranges if each > 0]
        return heard


class Rounds:
    """Says at which of the truth's stamps a round of ranges is due."""

    def __init__(self) -> None:
        self._due = -math.inf

    def is_due(self, time: float, period: float) -> bool:
        if not -period - _JITTER_S <= time - self._due < period:  # the first, or the clock has jumped
            self._due = time
        if time < self._due - _JITTER_S:
            return False
        self._due += period
        return True


def as_differences(ranges: Sequence[Range]) -> tuple[RangeDifference, ...]:
    """What TDoA gives of the same paths: each tag's first anchor is its reference."""
    references: dict[str, Range] = {}
    pairs = ((each, references.setdefault(each.tag, each)) for each in ranges)
    return tuple(RangeDifference(a.beacon, b.beacon, a.range - b.range, a.tag) for a, b in pairs if a is not b)


def _is_in_the_way(robot: Sequence[float], place: Array, offsets: Array) -> Array:
    """Of each path from `place`: whether it passes through the robot, which is an upright cylinder."""
    dx, dy = robot[0] - place[0], robot[1] - place[1]
    x, y, z = offsets.T
    share = ((dx * x + dy * y) / (x * x + y * y + 1e-12)).clip(0, 1)
    return (np.hypot(share * x - dx, share * y - dy) < _ROBOT_RADIUS_M) & (place[2] + share * z < _ROBOT_HEIGHT_M)
