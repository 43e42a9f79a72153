"""Step detectors. Each takes samples at any rate and reports a step's peak-to-peak acceleration in m/s²."""

import math
from collections import deque

import numpy as np

RATE_HZ = 50.0
LONGEST_GAP_S = 1.0
CUTOFF_HZ = 3.0

_WINDOW = 200
_SWING_MEMORY_S = 15.0
_CADENCES_HZ = np.arange(1.1, 3.21, 0.05)
_USUAL_CADENCE_HZ = 1.75
_QUALITY = 1.5
_SAMPLES_PER_RETUNING, _CADENCE_GAIN = 25, 0.6
_SWING_GAIN, _WEAKEST_SWING = 0.2, 0.3
"""The gain of the running mean of the steps' swing, and the share of that mean below which a cycle is no step."""
_RINGING_SHARE = 0.2
# Flat over all walking: any slope there would favour a slow walk's overtones or a fast one's stride.
_CADENCE_PRIOR = np.exp(-0.5 * (np.log(_CADENCES_HZ / np.clip(_CADENCES_HZ, 1.2, 2.4)) / 0.25) ** 2)
_MULTIPLES, _VOTES = np.array([(1, 1), (2, 0.5), (3, 0.5), (0.5, 1), (1.5, 1), (2.5, 1), (3.5, 1)]).T
_LINES_HZ = np.outer(_MULTIPLES, _CADENCES_HZ)
# A Hann window that leans towards the present, so that a change of pace shows sooner.
_TAPER = np.sin(np.pi * np.linspace(0, 1, _WINDOW) ** 2) ** 2
_SPECTRUM = 2 * _TAPER / _TAPER.sum() * np.exp(-2j * np.pi * np.outer(_LINES_HZ, np.arange(_WINDOW) / RATE_HZ))


class TwoPoleFilter:
    """A state-variable filter at `RATE_HZ`, by the trapezoidal rule. It can be retuned while it runs."""

    def __init__(self, frequency: float, quality: float = math.sqrt(0.5)) -> None:
        self._damping = 1 / quality
        self._first = self._second = 0.0
        self.tune(frequency)

    def tune(self, frequency: float) -> None:
        self._gain = math.tan(math.pi * frequency / RATE_HZ)

    def feed(self, value: float) -> tuple[float, float]:
        """The low-pass and band-pass outputs, each with unit gain in its band."""
        gain = self._gain
        band = (self._first + gain * (value - self._second)) / (1 + gain * (gain + self._damping))
        low = self._second + gain * band
        self._first, self._second = 2 * band - self._first, 2 * low - self._second
        return low, band * self._damping


class StepDetector:
    """Brings samples onto an even grid, as the mean over each interval, and looks for steps there."""

    def __init__(self) -> None:
        self._low_pass = TwoPoleFilter(CUTOFF_HZ)
        self._time = -math.inf
        self._value = self._area = self._filled = 0.0

    def feed(self, time: float, acceleration: float) -> float | None:
        """The peak-to-peak value of a step that has just ended, if any. `acceleration` lacks gravity; times rise."""
        left, previous, peak_to_peak = (time - self._time) * RATE_HZ, self._value, None
        self._time, self._value = time, acceleration
        if not 0 < left <= LONGEST_GAP_S * RATE_HZ:
            return None
        slope = (acceleration - previous) / left
        while self._filled + left >= 1:
            part = 1 - self._filled
            mean = self._area + part * (previous + slope * part / 2)
            peak_to_peak = self._examine(mean, self._low_pass.feed(mean)[0]) or peak_to_peak
            previous, left, self._area, self._filled = previous + slope * part, left - part, 0.0, 0.0
        self._area += left * (previous + acceleration) / 2
        self._filled += left
        return peak_to_peak

    def _examine(self, raw: float, smooth: float) -> float | None:
        raise NotImplementedError


class PeakPairs(StepDetector):
    """Couceiro's eq. 3.4: a negative peak, then within `longest` seconds a positive one that is `least` higher."""

    def __init__(self, least: float, longest: float) -> None:
        super().__init__()
        self._least, self._longest = least, longest * RATE_HZ
        self._before = self._last = self._valley = 0.0
        self._since_valley = math.inf

    def _examine(self, raw: float, smooth: float) -> float | None:
        before, peak = self._before, self._last
        self._before, self._last = peak, smooth
        self._since_valley += 1
        if peak < 0 and before > peak <= smooth:
            self._valley, self._since_valley = peak, 0
        is_top = peak > 0 and before < peak >= smooth
        if is_top and self._since_valley <= self._longest and peak - self._valley >= self._least:
            self._since_valley = math.inf
            return peak - self._valley
        return None


class CadenceTracker(StepDetector):
    """One step per cycle of a band-pass filter that follows the cadence, the strongest rhythm of the last 4 s.

    In a pocket or a bag a step has several peaks, but still one cycle. A cycle counts if it spans `least` m/s²
    and is not much weaker than the last steps, as fumbling for the phone is.
    """

    def __init__(self, least: float) -> None:
        super().__init__()
        self._least = least
        self._recent = deque([0.0] * _WINDOW, maxlen=_WINDOW)
        self._cadence = _USUAL_CADENCE_HZ
        self._stages = [TwoPoleFilter(self._cadence, _QUALITY) for _ in range(2)]
        self._samples = 0
        self._last = self._valley = self._highest = self._lowest = self._usual_swing = 0.0
        self._rise = 0.0, 0.0

    def _examine(self, raw: float, smooth: float) -> float | None:
        self._recent.append(raw)
        self._samples += 1
        self._usual_swing *= 1 - 1 / (_SWING_MEMORY_S * RATE_HZ)
        if self._samples % _SAMPLES_PER_RETUNING == 0:
            self._follow_cadence()
        wave = self._stages[1].feed(self._stages[0].feed(raw)[1])[1]
        peak, self._last = self._last, wave
        self._highest, self._lowest = max(self._highest, smooth), min(self._lowest, smooth)
        if peak < self._valley:
            self._valley, self._rise = peak, (raw, raw)
        self._rise = min(self._rise[0], raw), max(self._rise[1], raw)
        if not (peak > 0 > self._valley and wave < peak):
            return None
        swing, peak_to_peak = peak - self._valley, self._highest - self._lowest
        self._valley, self._highest, self._lowest = 0.0, smooth, smooth
        if min(swing, peak_to_peak) < self._least or swing < _WEAKEST_SWING * self._usual_swing:
            return None
        # The filter rings on after the last step, but the acceleration itself lies still while that wave rises.
        if self._rise[1] - self._rise[0] < _RINGING_SHARE * swing:
            return None
        self._usual_swing += _SWING_GAIN * (swing - self._usual_swing)
        return peak_to_peak

    def _follow_cadence(self) -> None:
        recent = np.array(self._recent)
        lines = np.abs(_SPECTRUM @ (recent - recent.mean())).reshape(_LINES_HZ.shape)
        # Heel strikes add lines at whole multiples of the cadence, and one leg's swing adds those halfway between.
        # Any of them can be the strongest, so they vote for the cadence that explains them, none louder than its own
        # line. Whole multiples count half, because they would fit the stride just as well.
        amplitudes = lines[0]
        votes = _VOTES @ np.minimum(lines, amplitudes)
        best = int(np.argmax(votes * _CADENCE_PRIOR))
        if 2 * amplitudes[best] >= self._least:
            self._cadence += _CADENCE_GAIN * (_CADENCES_HZ[best].item() - self._cadence)
            for stage in self._stages:
                stage.tune(self._cadence)
