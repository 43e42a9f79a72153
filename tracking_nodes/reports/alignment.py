"""Recognises a truth that is on another clock, or in another frame, than the estimates.

The frame is the least-squares rigid fit of Umeyama, "Least-squares estimation of transformation parameters between two
point patterns". In the plane, with positions as complex numbers, its residual needs only sums over the overlap, so
cross-correlations give it for every offset of the clock at once.
"""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.reports.accuracy import root_mean_square, truth_at

_MOST_SAMPLES, _FINEST_STEP_S = 8000, 0.05
_MOST_COMPARED, _FEWEST_COMPARED = 2000, 20
_LEAST_OVERLAP = 0.5
"""Of the shorter of the two."""
_GAIN_BY_CLOCK, _GAIN_BY_FRAME = 2.0, 3.0
"""How many times smaller the error must become. A frame has more freedom, and also absorbs the estimate's own bias."""
_LEAST_OFFSET_S, _LEAST_ERROR_M = 0.1, 0.1
"""Less than these is a sensor's latency or the estimate's own error."""
_LEAST_SHAPE = 4.0
"""The path's radius over the error that is left. Any two paths can be laid on each other to within their size."""
_AS_GOOD = 1.25
"""A simpler explanation is preferred unless its error is this many times larger."""


@dataclass(frozen=True)
class Alignment:
    """`offset` is added to the truth's stamps. Its positions are `mirrored` in y, turned by `yaw`, and moved."""

    offset: float = 0.0
    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0
    mirrored: bool = False

    @property
    def moves(self) -> bool:
        return bool(self.x or self.y or self.yaw or self.mirrored)

    def places(self, places: Array) -> Array:
        """Of complex numbers."""
        return (places.conj() if self.mirrored else places) * cmath.exp(1j * self.yaw) + complex(self.x, self.y)

    def applied(self, truth: Array) -> Array:
        """To a structured array with time, x, y and yaw."""
        rows, places = truth.copy(), self.places(truth["x"] + 1j * truth["y"])
        rows["time"], rows["x"], rows["y"] = truth["time"] + self.offset, places.real, places.imag
        rows["yaw"] = self.yaw + truth["yaw"] * (-1 if self.mirrored else 1)
        return rows


@dataclass(frozen=True)
class _Fit:
    alignment: Alignment
    errors: Array
    radius: float

    @property
    def rmse(self) -> float:
        return root_mean_square(self.errors) if len(self.errors) >= _FEWEST_COMPARED else math.inf


def find_misalignment(path: Array, truth: Array, sigma: float) -> Alignment | None:
    """What makes the truth fit far better, or None. Both are rows of time, x, y; the path claims the RMSE `sigma`."""
    path, truth = (rows[np.isfinite(rows).all(axis=1)] for rows in (path, truth))
    if min(len(path), len(truth)) < _FEWEST_COMPARED or not min(np.ptp(path[:, 0]), np.ptp(truth[:, 0])):
        return None
    sample = path[:: len(path) // _MOST_COMPARED + 1]
    given = _fit(sample, truth, 0.0, None)
    if given.rmse < max(_LEAST_ERROR_M, sigma):
        return None
    shifted = {frame: _refined(sample, truth, *start, frame) for frame, start in _rough_offsets(path, truth).items()}
    one = _simplest([shifted.get(None), _fit(sample, truth, 0.0, False), _fit(sample, truth, 0.0, True)], given)
    both = _simplest([shifted.get(False), shifted.get(True)], given)
    if both and (one is None or one.rmse > max(_LEAST_ERROR_M, _GAIN_BY_CLOCK * both.rmse)):
        return both.alignment
    return one.alignment if one else None


def _simplest(fits: list[_Fit | None], given: _Fit) -> _Fit | None:
    """The first that convinces, and is about as good as the best."""
    convincing = [each for each in fits if each and _convinces(each, given)]
    least = min((each.rmse for each in convincing), default=0.0)
    return next((each for each in convincing if each.rmse <= _AS_GOOD * least), None)


def _convinces(fit: _Fit, given: _Fit) -> bool:
    moves = fit.alignment.moves
    if not fit.rmse * _LEAST_SHAPE < fit.radius or not (moves or abs(fit.alignment.offset) >= _LEAST_OFFSET_S):
        return False
    gain = _GAIN_BY_FRAME if moves else _GAIN_BY_CLOCK
    # The median too, so that dropping a bad stretch out of the overlap does not count.
    return math.isinf(given.rmse) or bool(
        gain * fit.rmse < given.rmse and gain * np.median(fit.errors) < np.median(given.errors)
    )


def _fit(path: Array, truth: Array, offset: float, mirrored: bool | None) -> _Fit:
    """In the same frame if `mirrored` is None, and else in the best one."""
    true = truth_at(truth, path[:, 0] - offset) @ (1, 1j)
    covered = np.isfinite(true)
    ours, true, alignment = path[covered, 1:] @ (1, 1j), true[covered], Alignment(offset)
    if not len(ours):
        return _Fit(alignment, np.empty(0), 0.0)
    if mirrored is not None:
        seen = true.conj() if mirrored else true
        yaw = cmath.phase(np.vdot(seen - seen.mean(), ours - ours.mean()))
        shift = complex(ours.mean() - seen.mean() * cmath.exp(1j * yaw))
        alignment = Alignment(offset, shift.real, shift.imag, yaw, mirrored)
    return _Fit(alignment, np.abs(ours - alignment.places(true)), float(ours.std()))


def _refined(path: Array, truth: Array, offset: float, step: float, mirrored: bool | None) -> _Fit:
    best = _fit(path, truth, offset, mirrored)
    while (step := step / 2) > _FINEST_STEP_S / 50:
        beside = (_fit(path, truth, best.alignment.offset + side * step, mirrored) for side in (-1, 1))
        best = min(best, *beside, key=lambda each: each.rmse)
    return best


def _rough_offsets(path: Array, truth: Array) -> dict[bool | None, tuple[float, float]]:
    """For each kind of frame, the best offset on a grid, and the grid's step."""
    step = max(_FINEST_STEP_S, max(np.ptp(path[:, 0]), np.ptp(truth[:, 0])) / _MOST_SAMPLES)
    centre = np.median(path[:, 1:], axis=0) @ (1, 1j)
    (start, ours, has_ours), (true_start, true, has_true) = (_on_grid(rows, step, centre) for rows in (path, truth))
    size = len(ours) + len(true) - 1

    def summed(first: Array, second: Array) -> Array:
        """Σ first · second over the overlap, for each offset."""
        length = 1 << size.bit_length()
        return np.fft.ifft(np.fft.fft(first, length) * np.fft.fft(second[::-1], length))[:size]

    count = summed(has_ours, has_true).real.round()
    usable = np.flatnonzero(count >= max(_LEAST_OVERLAP * min(has_ours.sum(), has_true.sum()), 2))
    if not len(usable):
        return {}
    count, offsets = count[usable], start - true_start + (usable - len(true) + 1) * step
    pairs = (ours, has_true), (has_ours, true), (abs(ours) ** 2, has_true), (has_ours, abs(true) ** 2)
    mean, true_mean, square, true_square, product, mirrored = (
        summed(*pair)[usable] / count for pair in (*pairs, (ours, true.conj()), (ours, true))
    )
    spread = (square + true_square).real - abs(mean) ** 2 - abs(true_mean) ** 2
    residuals: dict[bool | None, Array] = {
        None: (square + true_square - 2 * product).real,
        False: spread - 2 * abs(product - mean * true_mean.conj()),
        True: spread - 2 * abs(mirrored - mean * true_mean),
    }
    found = {}
    for frame, residual in residuals.items():
        # Relative to the spread, or a stretch in which the robot stands would fit best.
        share = residual.clip(0) / np.maximum(spread, _LEAST_ERROR_M**2) + (spread < _LEAST_ERROR_M**2)
        is_least = (share <= np.append(share[1:], np.inf)) & (share <= np.append(np.inf, share[:-1]))
        # A path that repeats fits once in every lap, and the lap that overlaps most is the likeliest.
        laps = np.flatnonzero(is_least & (share <= (2 * _AS_GOOD) * share.min()))
        found[frame] = float(offsets[max(laps, key=lambda lap: (count[lap], -share[lap]))]), float(step)
    return found


def _on_grid(rows: Array, step: float, centre: complex) -> tuple[float, Array, Array]:
    """The first time, the positions about `centre` with zeros in the gaps, and ones where there is no gap."""
    start = float(rows[:, 0].min())
    places = truth_at(rows, np.arange(start, rows[:, 0].max(), step)) @ (1, 1j) - centre
    return start, np.nan_to_num(places), np.isfinite(places).astype(float)
