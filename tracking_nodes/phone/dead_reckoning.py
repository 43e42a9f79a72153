"""Pedestrian dead reckoning: steps from motion samples (Couceiro, section 3.4)."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from tracking_nodes.core.geometry import Array, wrap
from tracking_nodes.core.health import Health
from tracking_nodes.phone.complementary_filter import GRAVITY, ComplementaryFilter, TiltDetector
from tracking_nodes.phone.messages import STALE_SENSOR_S, MagneticField, Motion, Step
from tracking_nodes.phone.settings import ReckoningSettings
from tracking_nodes.phone.step_detection import LONGEST_GAP_S, CadenceTracker, PeakPairs
from tracking_nodes.phone.trace import Trace

USUAL_STEP_CONSTANT = 0.39
STANDING_S = 1.0
"""After this long without a step, one of zero length says that the sensors work and the person stands."""

_HEADING_MEMORY_S = 0.3
_LARGEST_READING = 1e3
_SETTLING_S = 3.0
_STEPS_OF_A_WALK = 4


@dataclass(frozen=True)
class Calibration:
    """Weinberg's K, and the compass angle of the map's x axis in radians if that is known."""

    step_constant: float = USUAL_STEP_CONSTANT
    heading_offset: float | None = None


def calibrate(legs: Array) -> Calibration:
    """The calibration from rows of complex displacements: (reckoned with the usual one, true).

    A leg counts by its length, not its square, and not at all if the two lengths differ wildly.
    """
    reckoned, true = legs[(np.abs(legs) > 1).all(axis=1)].T
    if len(true):
        ratios = np.abs(true / reckoned)
        plausible = np.abs(np.log(ratios / np.quantile(ratios, 0.5, method="lower"))) < math.log(2)
        reckoned, true = reckoned[plausible], true[plausible]
    if np.abs(true).sum() < 10:
        return Calibration()
    gain = complex((true * np.abs(reckoned) / reckoned).sum() / np.abs(reckoned).sum())
    return Calibration(USUAL_STEP_CONSTANT * abs(gain), -cmath.phase(gain))


class DeadReckoner:
    """Finds each step, its length by Weinberg's rule (eq. 3.5) and its heading, taken as the way the phone points."""

    def __init__(self, settings: ReckoningSettings, calibration: Calibration, health: Health) -> None:
        self._settings, self._health = settings, health
        self._constant = settings.step_constant or calibration.step_constant
        self._offset = settings.heading_offset + (calibration.heading_offset or 0.0)
        self._offset_known = bool(settings.heading_offset) or calibration.heading_offset is not None
        self._field: MagneticField | None = None
        self._restart(-math.inf)

    def _restart(self, time: float) -> None:
        settings = self._settings
        self._attitude = ComplementaryFilter(settings.compass_time)
        self._detector = (
            PeakPairs(settings.step_threshold, settings.step_window)
            if settings.step_detector == "peak_pairs"
            else CadenceTracker(settings.step_threshold)
        )
        self._tilt, self._steps_in_a_row = TiltDetector(), 0
        self._time = self._started = self._last_report = time
        self._facing = 0j
        self._north_known = False

    def on_field(self, sample: MagneticField) -> None:
        if 0 < math.hypot(*sample.field) < _LARGEST_READING and math.isfinite(sample.time):
            self._field = sample
        else:
            self._health.count("magnetometer samples that are zero or not finite")

    def on_motion(self, sample: Motion) -> Step | None:
        strength, turn_rate = math.hypot(*sample.acceleration), sample.turn_rate
        if not (0 < strength < _LARGEST_READING and math.isfinite(sample.time)):
            self._health.count("accelerometer samples that are zero or not finite")
            return None
        if turn_rate and not math.hypot(*turn_rate) < _LARGEST_READING:
            self._health.count("gyroscope samples that are not finite")
            turn_rate = None
        interval = sample.time - self._time
        if abs(interval) > LONGEST_GAP_S:
            self._health.count("gaps and jumps in the motion samples' time", math.isfinite(interval))
            self._restart(sample.time)
            interval = 0.0
        elif interval <= 0:
            self._health.count("motion samples repeated or out of order")
            return None
        self._time = sample.time
        field = self._field.field if self._field and abs(sample.time - self._field.time) <= STALE_SENSOR_S else None
        self._north_known = field is not None or (self._north_known and turn_rate is not None)
        self._attitude.update(interval, sample.acceleration, turn_rate, field)
        # The phone sways with each step, so the heading is a mean over the step.
        self._facing = self._facing * math.exp(-interval / _HEADING_MEMORY_S) + cmath.rect(1, self._attitude.heading)

        published = isinstance(self._detector, PeakPairs)
        vertical = self._attitude.east_north_up(sample.acceleration)[2] if published else strength - GRAVITY
        peak_to_peak = self._detector.feed(sample.time, vertical)
        self._tilt.update(interval, sample.acceleration)
        # Pocketing the phone or taking it out shakes it as steps do. Only a walk that has begun goes on through that.
        if peak_to_peak and not published and self._steps_in_a_row < _STEPS_OF_A_WALK and self._tilt.under_way:
            peak_to_peak = None
        if peak_to_peak is None and sample.time - self._last_report < STANDING_S:
            return None
        self._steps_in_a_row = self._steps_in_a_row + 1 if peak_to_peak else 0
        self._last_report = sample.time
        self._check_sensors(turn_rate is not None, field is not None)
        if not self._attitude.has_gravity:
            return None
        compass = cmath.phase(self._facing)
        return Step(
            sample.time,
            self._constant * (peak_to_peak or 0.0) ** 0.25,
            wrap(compass - self._offset) if self._north_known or turn_rate else math.nan,
            compass if self._north_known else math.nan,
            self._north_known and self._offset_known and self._attitude.face_up,
        )

    def _check_sensors(self, gyroscope: bool, magnetometer: bool) -> None:
        for key, present, message in (
            ("gyroscope", gyroscope, "no gyroscope, so turns are followed less well; switch it on in the logger"),
            ("magnetometer", magnetometer, "no magnetometer, so north is unknown; switch it on in the logger"),
            ("gravity", self._attitude.has_gravity, "the acceleration lacks gravity; send the total one, in m/s²"),
        ):
            if present:
                self._health.clear(key)
            elif self._time - self._started >= _SETTLING_S:
                self._health.warn(key, message)


def steps_of(trace: Trace, settings: ReckoningSettings, calibration: Calibration, health: Health) -> list[Step]:
    """A whole trace's steps, with the reports of standing."""
    reckoner, steps = DeadReckoner(settings, calibration, health), []
    for sample in trace.samples():
        if isinstance(sample, MagneticField):
            reckoner.on_field(sample)
        elif isinstance(sample, Motion) and (step := reckoner.on_motion(sample)):
            steps.append(step)
    return steps


def displacement(step: Step) -> complex:
    """The step as x + iy; zero if its heading is unknown."""
    return cmath.rect(step.length, step.heading) if math.isfinite(step.heading) else 0j


def reckoned_path(steps: list[Step], times: Array) -> Array:
    """The sum of the steps up to each time."""
    if not steps:
        return np.zeros(len(times), complex)
    return np.interp(times, [step.time for step in steps], np.cumsum([displacement(step) for step in steps]))
