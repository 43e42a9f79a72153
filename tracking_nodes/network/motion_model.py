"""The particle filter's motion model: nearly constant velocity, with manoeuvres as a Poisson process.

Changes are relative to a particle's own speed, and each particle has its own rate of manoeuvres and its own signal
strength. Those that fit survive, so the filter adapts to the target.
"""

import math
from dataclasses import dataclass

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.network.estimator import TrackerSettings

# Standard deviations of logarithms, over all targets.
_SPEED_SPREAD, _MANOEUVRE_RATE_SPREAD, _ATTENUATION_SPREAD = 0.8, 0.7, 0.3
# A manoeuvre is a corner, unless it starts a curve or a wholly new velocity; these are their shares.
_CURVES, _NEW_VELOCITIES = 0.2, 0.15
_CORNER_RAD, _CORNER_LOG_SPEED = 1.7, 0.2
# Standard deviations over one `manoeuvre_interval`.
_CURVE_RAD, _DRIFT_RAD, _DRIFT_LOG_SPEED = 2.2, 0.16, 0.12
_JITTER = 0.05
"""Share of each step that goes in a random direction."""
_MEMORY_INTERVALS = 5.0
"""How long a target keeps its manoeuvre rate and its signal strength."""


@dataclass
class Particles:
    """Positions and velocities are complex numbers, x + iy, so that a turn is a product."""

    position: Array
    velocity: Array
    turn_rate: Array
    manoeuvre_rate: Array
    """Manoeuvres per `manoeuvre_interval`."""
    attenuation: Array
    """The signal power that the detection model assumes, over the target's."""

    @classmethod
    def at(cls, points: Array, settings: TrackerSettings, random: np.random.Generator) -> "Particles":
        count = len(points)
        manoeuvre_rate, attenuation = np.exp(
            random.standard_normal((2, count)) * [[_MANOEUVRE_RATE_SPREAD], [_ATTENUATION_SPREAD]]
        )
        return cls(
            as_complex(points), _draw_velocities(count, settings, random), np.zeros(count), manoeuvre_rate, attenuation
        )

    def place(self, states: Array) -> None:
        self.position, self.velocity = as_complex(states[:, :2]), as_complex(states[:, 2:])

    def states(self) -> Array:
        """Rows of (x, y, vx, vy)."""
        return np.column_stack([self.position, self.velocity]).view(float)

    def take(self, indices: Array) -> "Particles":
        return Particles(*(values[indices] for values in vars(self).values()))

    def concatenated(self, other: "Particles") -> "Particles":
        return Particles(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))

    def predict(self, duration: float, settings: TrackerSettings, random: np.random.Generator) -> None:
        count, intervals = len(self.position), duration / settings.manoeuvre_interval
        before = self.velocity.copy()
        manoeuvring = random.random(count) < -np.expm1(-intervals * self.manoeuvre_rate)
        self._manoeuvre(np.flatnonzero(manoeuvring), settings, random)

        speed, heading, along, across, manoeuvre_rate, attenuation = random.standard_normal((6, count))
        drift = math.sqrt(min(intervals, 1.0)) * (_DRIFT_LOG_SPEED * speed + 1j * _DRIFT_RAD * heading)
        self.velocity *= np.exp(drift + 1j * duration * self.turn_rate)
        self.position += duration * (before + self.velocity) / 2 * (1 + _JITTER * (along + 1j * across))

        # Gauss-Markov processes in the logarithms.
        correlation = math.exp(-intervals / _MEMORY_INTERVALS)
        noise = math.sqrt(1 - correlation**2)
        self.manoeuvre_rate = self.manoeuvre_rate**correlation * np.exp(noise * _MANOEUVRE_RATE_SPREAD * manoeuvre_rate)
        self.attenuation = self.attenuation**correlation * np.exp(noise * _ATTENUATION_SPREAD * attenuation)

    def _manoeuvre(self, indices: Array, settings: TrackerSettings, random: np.random.Generator) -> None:
        speed, angle = random.standard_normal((2, len(indices)))
        kind = random.random(len(indices))
        curving, redrawn = kind > 1 - _CURVES, indices[kind < _NEW_VELOCITIES]
        self.velocity[indices] *= np.exp(_CORNER_LOG_SPEED * speed + 1j * _CORNER_RAD * angle * ~curving)
        self.turn_rate[indices] = curving * angle * _CURVE_RAD / settings.manoeuvre_interval
        self.velocity[redrawn] = _draw_velocities(len(redrawn), settings, random)


def as_complex(points: Array) -> Array:
    """Rows of x, y as x + iy."""
    return points @ (1, 1j)


def _draw_velocities(count: int, settings: TrackerSettings, random: np.random.Generator) -> Array:
    return settings.typical_speed * np.exp(
        _SPEED_SPREAD * random.standard_normal(count) + 2j * np.pi * random.random(count)
    )
