"""A person who walks through a room with a phone in hand, and the room's Wi-Fi."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from tracking_nodes.core.arena import ArenaSettings, wall_distance
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array, clip, wrap
from tracking_nodes.core.settings import setting
from tracking_nodes.phone.area import Area, Plan
from tracking_nodes.phone.complementary_filter import GRAVITY
from tracking_nodes.phone.dead_reckoning import USUAL_STEP_CONSTANT
from tracking_nodes.phone.messages import MagneticField, Motion, Sample, Scan, Vector
from tracking_nodes.phone.survey import Fingerprint, Survey
from tracking_nodes.phone.trace import Trace

SAMPLE_PERIOD_S = 0.02
_ACCESS_POINTS = 12
_PATH_LOSS_DB_PER_DECADE, _HEIGHT_ABOVE_PHONE_M = 28, 1.5
_SHADOWING_DB, _BODY_SHADOW_DB, _NOISE_DB = 3, 2, 3
_MISSED_SHARE = 0.02
_COMPASS_SIGMA_RAD = 0.15
_WAVES = 24
_WEAKEST_HEARD_DBM = -92
_EARTH_FIELD_T = (25e-6, -35e-6)
"""North and up."""
_TURN_RATE = 2.5
_HEADING_GAIN = 8.0
_ARRIVED_M = 0.35
_PITCH = 0.5
_CALIBRATING_LEGS = np.array([[10, 10], [10j, 10j]])
"""The room's x axis points east, and its surveyor has the usual step."""


class Room:
    """Access points in and around a rectangle: path loss, fixed shadowing, the body's shadow and noise.

    It also bends the compass, differently at each place. The same `seed` gives the same room.
    """

    def __init__(self, arena: tuple[float, ...], seed: int) -> None:
        self.bounds = arena[0], arena[1], arena[2], arena[3]
        self._seed = seed
        random = np.random.default_rng([seed, 1])
        angles = (np.arange(_ACCESS_POINTS) + random.random(_ACCESS_POINTS)) * math.tau / _ACCESS_POINTS
        radii = random.uniform(0.3, 0.8, _ACCESS_POINTS)
        self._places = self._at(0.5 + radii * np.cos(angles), 0.5 + radii * np.sin(angles))
        self._powers = random.uniform(-42, -34, _ACCESS_POINTS)
        self._addresses = np.array([f"02:00:00:00:00:{number:02x}" for number in range(_ACCESS_POINTS)], object)
        shape = _ACCESS_POINTS + 1, _WAVES
        self._waves = (random.normal(size=shape) + 1j * random.normal(size=shape)) / 2.5
        self._phases = random.uniform(0, math.tau, shape)

    def _at(self, across: Array, up: Array) -> Array:
        x_min, y_min, x_max, y_max = self.bounds
        return x_min + across * (x_max - x_min) + 1j * (y_min + up * (y_max - y_min))

    def _random_field(self, position: complex, rows: slice) -> Array:
        """Smooth random functions of the place, with unit variance and a correlation length of 2.5 m."""
        return np.cos((self._waves[rows] * position).real + self._phases[rows]).sum(axis=1) * math.sqrt(2 / _WAVES)

    def compass_error(self, position: complex) -> float:
        return _COMPASS_SIGMA_RAD * float(self._random_field(position, slice(-1, None))[0])

    def scan(self, time: float, position: complex, heading: float, random: np.random.Generator) -> Scan:
        towards = self._places - position
        path_loss = _PATH_LOSS_DB_PER_DECADE * np.log10(np.hypot(np.abs(towards), _HEIGHT_ABOVE_PHONE_M))
        levels = self._powers - path_loss + _SHADOWING_DB * self._random_field(position, slice(-1))
        levels += _BODY_SHADOW_DB * np.cos(np.angle(towards) - heading) + random.normal(0, _NOISE_DB, _ACCESS_POINTS)
        heard = (levels > _WEAKEST_HEARD_DBM) & (random.random(_ACCESS_POINTS) > _MISSED_SHARE)
        levels = np.round(levels[heard]).astype(np.float32)
        return Scan(time, tuple(self._addresses[heard]), levels, np.zeros_like(levels))

    def surveyed(self, columns: int = 0, rows: int = 0, repeats: int = 1) -> Area:
        """The room with a scan towards each of four sides at a grid of spots, by default about 1.5 m apart."""
        x_min, y_min, x_max, y_max = self.bounds
        columns, rows = (
            given or int(np.clip(round(length / 1.5), 2, 20))
            for given, length in ((columns, x_max - x_min), (rows, y_max - y_min))
        )
        random = np.random.default_rng([self._seed, 2])
        spots = self._at(*np.meshgrid((np.arange(columns) + 0.5) / columns, (np.arange(rows) + 0.5) / rows))
        fingerprints = tuple(
            Fingerprint(self.scan(math.nan, spot, heading, random), spot.real, spot.imag, 0, heading)
            for spot in spots.ravel().tolist()
            for heading in (0.0, math.pi / 2, math.pi, -math.pi / 2) * repeats
        )
        survey = Survey("simulated", fingerprints, legs=_CALIBRATING_LEGS)
        return Area("simulated room", [survey], {0: Plan(self.bounds)})


@dataclass(frozen=True)
class WalkSettings(ArenaSettings):
    route: tuple[float, ...] = setting(
        (), "m", "x, y of each waypoint, walked round and round from the first; by default a lap of the arena"
    )
    walking_speed: float = setting(1.0, "m/s", "the walker's speed", low=0.45, high=2.0)
    pauses: tuple[float, ...] = setting((0.0,), "s", "the rest at each waypoint in turn; a short list repeats", low=0)
    scan_period: float = setting(2.0, "s", "time between Wi-Fi scans", low=0.2, high=3600)

    def check(self) -> None:
        super().check()
        if len(self.route) % 2:
            raise InputError(f"route has {len(self.route)} numbers; give x and y for each waypoint")
        for point in self.waypoints():
            if wall_distance(self.arena, point.real, point.imag) < 0:
                raise InputError(f"the waypoint ({point.real:g}, {point.imag:g}) is outside the arena; move it inside")

    def waypoints(self) -> list[complex]:
        if self.route:
            return [complex(*pair) for pair in zip(self.route[::2], self.route[1::2], strict=True)]
        x_min, y_min, x_max, y_max = self.arena
        corners = ((0.2, 0.2), (0.8, 0.2), (0.8, 0.8), (0.2, 0.8))
        return [complex(x_min + u * (x_max - x_min), y_min + v * (y_max - y_min)) for u, v in corners]


class Walker:
    """Turns towards each waypoint and walks there. The phone bounces as Weinberg's rule has it, with a personal K."""

    def __init__(self, settings: WalkSettings, room: Room, random: np.random.Generator) -> None:
        self._settings, self._room, self._random = settings, room, random
        self._waypoints = settings.waypoints()
        self.position, self.speed, self.turn_rate = self._waypoints[0], 0.0, 0.0
        self.heading = cmath.phase(self._waypoints[1 % len(self._waypoints)] - self.position)
        self.steps = 0.0
        self._visited = self._samples = 0
        self._rest = self._until_scan = 0.0
        self._cadence = max(1.15, 1.75 * math.sqrt(settings.walking_speed / 1.1))
        constant = USUAL_STEP_CONSTANT * random.normal(1, 0.04)
        self._peak_to_peak = float(np.clip((settings.walking_speed / self._cadence / constant) ** 4, 1.7, 25))
        self._misalignment, self._gyroscope_bias = random.normal(0, 0.07), random.normal(0, 0.003, 3)

    def advance(self, time: float) -> list[Sample]:
        """Walk for `SAMPLE_PERIOD_S`, and return what the phone then senses, stamped with `time`."""
        self._move()
        samples: list[Sample] = []
        if self._samples % 5 == 0:
            north, up = _EARTH_FIELD_T
            level = cmath.rect(
                north, math.pi - self.heading - self._misalignment + self._room.compass_error(self.position)
            )
            samples.append(MagneticField(time, self._sensed(np.array([level.real, level.imag, up]), 0.5e-6)))
        phase, amplitude = math.tau * self.steps, self._peak_to_peak / 2 if self.speed else 0.0
        sway = np.array([0.15 * math.sin(phase / 2), 0.3 * math.cos(phase), -math.sin(phase)])
        acceleration = amplitude * sway + (-self.speed * self.turn_rate, 0, GRAVITY)
        turn_rate = self._gyroscope_bias + np.array([0, 0, self.turn_rate])
        samples.append(Motion(time, self._sensed(acceleration, 0.1), self._sensed(turn_rate, 0.01)))
        self._samples += 1
        self._until_scan -= SAMPLE_PERIOD_S
        if self._until_scan < 1e-9:
            self._until_scan = self._settings.scan_period
            samples.append(self._room.scan(time, self.position, self.heading, self._random))
        return samples

    def _move(self) -> None:
        self.speed = self.turn_rate = 0.0
        if self._rest > 0:
            self._rest -= SAMPLE_PERIOD_S
            return
        ahead = self._waypoints[self._visited % len(self._waypoints)] - self.position
        # A turn's radius grows with the speed, and a waypoint inside it would be circled for ever.
        if abs(ahead) < max(_ARRIVED_M, 1.1 * self._settings.walking_speed / _TURN_RATE):
            pauses = self._settings.pauses or (0.0,)
            self._rest = pauses[self._visited % len(self._waypoints) % len(pauses)]
            self._visited += 1
            return
        self.speed = self._settings.walking_speed
        self.turn_rate = clip(_HEADING_GAIN * wrap(cmath.phase(ahead) - self.heading), _TURN_RATE)
        self.heading = wrap(self.heading + self.turn_rate * SAMPLE_PERIOD_S)
        self.position += cmath.rect(self.speed * SAMPLE_PERIOD_S, self.heading)
        self.steps += self._cadence * SAMPLE_PERIOD_S

    def _sensed(self, vector: Array, sigma: float) -> Vector:
        """From (right, forward, up) to the axes of a phone whose top is raised, with noise."""
        right, forward, up = (vector + self._random.normal(0, sigma, 3)).tolist()
        cos, sin = math.cos(_PITCH), math.sin(_PITCH)
        return right, cos * forward + sin * up, cos * up - sin * forward


def simulated_trace(settings: WalkSettings, room: Room, seconds: float, random: np.random.Generator) -> Trace:
    """A walk as a logger would record it, with a waypoint every second."""
    walker, samples, waypoints = Walker(settings, room, random), [], []
    for number in range(round(seconds / SAMPLE_PERIOD_S) + 1):
        samples += walker.advance(time := number * SAMPLE_PERIOD_S)
        if number % round(1 / SAMPLE_PERIOD_S) == 0:
            waypoints.append((time, walker.position.real, walker.position.imag))
    motions = [each for each in samples if isinstance(each, Motion)]
    return Trace(
        "simulated",
        np.array([(each.time, *each.acceleration) for each in motions]),
        np.array([(each.time, *(each.turn_rate or ())) for each in motions]),
        np.array([(each.time, *each.field) for each in samples if isinstance(each, MagneticField)]),
        tuple(each for each in samples if isinstance(each, Scan)),
        np.array(waypoints),
    )
