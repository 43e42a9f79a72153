"""What a sensor tells about a target. Equations are those of Capponi et al., "Algorithms for the selection of the
active sensors in distributed tracking".

`offsets` run from sensors to the target, in metres, with x and y on the last axis.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.settings import Settings, setting

SENSOR_KINDS = ("binary", "bearing")
TINY = 1e-300
"""Keeps a logarithm or a quotient of probabilities finite."""
_LEAST_RELATIVE_SQUARED_RANGE = 1e-18
_LEAST_SQUARED_LENGTH = 1e-200
_LEAST_BEARING_RANGE_M = 0.05
"""A nearer bearing is no better, so that a target on a sensor has finite information."""


@dataclass(frozen=True)
class SensingSettings(Settings):
    """What the field, the selector and the tracker must agree on."""

    sensors: str = setting("", "", "CSV of the sensors' positions: `sensor,x,y[,complex]`", path=True)
    snapshot_period: float = setting(1.0, "s", "time between snapshots", low=0.01, high=3600)
    detection_range: float = setting(3.5, "m", "range at which `detection_probability` holds", low=0.01, high=1e6)
    detection_probability: float = setting(0.8, "", "chance of a detection at that range", low=0.001, high=0.999)
    false_alarm: float = setting(0.1, "", "chance of a detection with no target", low=1e-9, high=0.9)

    def check(self) -> None:
        super().check()
        if self.false_alarm >= self.detection_probability:
            raise InputError(
                f"false_alarm is {self.false_alarm:g}, so a detection would tell nothing; "
                f"set it below detection_probability, {self.detection_probability:g}"
            )

    @property
    def unstated_sigma(self) -> float:
        """The position error (m) that is assumed for a track whose covariance is zero."""
        return self.detection_range / 4

    def binary_model(self) -> "BinaryModel":
        return BinaryModel(self.detection_range, self.detection_probability, self.false_alarm)


@dataclass(frozen=True)
class SensorKindSettings(SensingSettings):
    """For the nodes that also serve bearing sensors."""

    sensing: str = setting("binary", "", "what the sensors measure", choices=SENSOR_KINDS)
    sensor_bearing_sigma: float = setting(0.05, "rad", "noise of a bearing sensor", low=1e-5, high=1)

    def sensor_model(self) -> "SensorModel":
        return self.binary_model() if self.sensing == "binary" else BearingModel(self.sensor_bearing_sigma)


class SensorModel(Protocol):
    def information(self, offsets: Array) -> Array:
        """Each sensor's Fisher information about the target's position, (n, 2, 2), in 1/m²."""

    def whitened_mean(self, offsets: Array) -> Array:
        """The expected reading, on a last axis, in coordinates in which its noise has unit variance."""

    def whitened_mean_without_target(self) -> Array:
        """The same with no target."""


class BinaryModel:
    """An energy detector facing a Swerling I target."""

    def __init__(self, detection_range: float, detection_probability: float, false_alarm: float) -> None:
        self.detection_range, self.false_alarm = detection_range, false_alarm
        self._log_false_alarm = math.log(false_alarm)
        # At r₀ the signal-to-noise ratio is one.
        self._r0_squared = (self._log_false_alarm / math.log(detection_probability) - 1) * detection_range**2

    def log_probability(self, squared_ranges: Array) -> Array:
        """The logarithm of eq. 1, in a form that holds at zero range."""
        return self._log_false_alarm * squared_ranges / (squared_ranges + self._r0_squared)

    def probability(self, offsets: Array) -> Array:
        return np.exp(self.log_probability(squared_length(offsets)))

    def log_likelihood(self, offsets: Array, detected: Array) -> Array:
        """The logarithm of eq. 2; sensors are on the last axis but one of `offsets`."""
        logs = self.log_probability(squared_length(offsets))
        misses = np.maximum(-np.expm1(logs[..., ~detected]), TINY)
        return logs[..., detected].sum(axis=-1) + np.log(misses).sum(axis=-1)

    def information(self, offsets: Array) -> Array:
        """The terms of eq. 5. On a sensor, where it reads 0/0, this is its limit averaged over all directions."""
        squared = self._squared_ranges(offsets)
        return _rank_one(offsets, squared * self._slope(squared) ** 2 * self._odds(squared))

    def conditioned_information(self, offsets: Array) -> Array:
        """The information of a set of sensors, (2, 2), given that at least one detects.

        This is eq. 7 with the denominator of its second term squared, as the derivation requires.
        """
        squared = self._squared_ranges(offsets)
        none_detects = np.prod(-np.expm1(self.log_probability(squared)))
        gradient = (self._slope(squared) * self._odds(squared)) @ offsets
        plain = self.information(offsets).sum(axis=0)
        return plain / (1 - none_detects) - none_detects / (1 - none_detects) ** 2 * np.outer(gradient, gradient)

    def whitened_mean(self, offsets: Array) -> Array:
        """The arcsine transform, which stabilizes the variance of a Bernoulli variable."""
        return 2 * np.arcsin(np.sqrt(self.probability(offsets)))[..., None]

    def whitened_mean_without_target(self) -> Array:
        return np.array([2 * math.asin(math.sqrt(self.false_alarm))])

    def _squared_ranges(self, offsets: Array) -> Array:
        """Never quite zero, where the information is 0/0."""
        return np.maximum(squared_length(offsets), _LEAST_RELATIVE_SQUARED_RANGE * self._r0_squared)

    def _slope(self, squared: Array) -> Array:
        """The gradient of the logarithm of eq. 1 is this times the offset."""
        return 2 * self._log_false_alarm * self._r0_squared / (squared + self._r0_squared) ** 2

    def _odds(self, squared: Array) -> Array:
        return 1 / np.expm1(-self.log_probability(squared))


class BearingModel:
    """A sensor that measures the direction to the target with Gaussian noise of `sigma` radians."""

    def __init__(self, sigma: float) -> None:
        self.sigma = sigma

    def information(self, offsets: Array) -> Array:
        across = offsets[..., ::-1] * (-1, 1)
        return _rank_one(across, 1 / (self.sigma**2 * np.maximum(squared_length(offsets), _LEAST_BEARING_RANGE_M**2)))

    def whitened_mean(self, offsets: Array) -> Array:
        """The direction as a unit vector, which needs no wrapping."""
        return offsets / (self.sigma * np.maximum(np.sqrt(squared_length(offsets)), _LEAST_BEARING_RANGE_M))[..., None]

    def whitened_mean_without_target(self) -> Array:
        return np.zeros(2)


def squared_length(offsets: Array) -> Array:
    return offsets[..., 0] ** 2 + offsets[..., 1] ** 2


def _rank_one(directions: Array, traces: Array) -> Array:
    """Matrices with the given traces that inform along one direction each, or evenly where that is zero."""
    squared = squared_length(directions)
    undefined = squared < _LEAST_SQUARED_LENGTH
    shapes = directions[..., :, None] * directions[..., None, :] / np.where(undefined, 1, squared)[..., None, None]
    shapes[undefined] = np.eye(2) / 2
    return traces[..., None, None] * shapes
