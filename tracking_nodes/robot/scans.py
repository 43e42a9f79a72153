"""What a laser's readings show: surfaces, free space, or nothing.

REP 117 has −inf for too near, +inf for too far and NaN for no measurement. Many drivers write 0 or +inf for all.
"""

import math
from dataclasses import dataclass

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.robot.messages import Scan

_WIDEST_GAP_RAD = math.radians(10)
"""Narrower gaps between beams that measured are taken for dropouts, or for a post on the robot."""
_WIDEST_NEAR_GAP_RAD = math.radians(3.5)
"""In the blind zone a gap may be an obstacle: this is a chair's leg of 3 cm at 0.45 m."""
_NEAR_GAP_MARGIN_RAD = math.radians(6)
"""For the error of a remembered place: 5 cm at 0.45 m."""
_STEP_M = 0.15
"""What a person walks between two scans."""
_NOISE_M = 0.05
"""Between two readings of one surface, with the odometry's error between them."""
_FAR_SHARE = 0.7
"""Of `range_max`. A surface beyond this may pass out of range at any moment."""
_SUDDEN_LOSS_RAD = math.radians(120)
"""Nothing that fills so much of the view leaves it within one scan."""
_RECOVERED_SHARE = 0.25


@dataclass(frozen=True)
class Beams:
    """One scan, seen from above. Places are complex numbers from the laser, along the robot's axes."""

    directions: Array
    ranges: Array
    """To the surface that a beam met; NaN if it met none."""
    too_near: Array
    open: Array
    """Whether a beam met nothing up to `reach`."""
    unblocked: Array
    """Whether a beam surely passed the blind zone."""
    blind_zone: float
    reach: float
    step: float

    def free_along(self, bearings: Array) -> Array:
        """Metres that were seen free at each bearing; 0 where no beam measured."""
        measured = self.open | (self.ranges > 0)
        angles, order = _round_the_circle(self.directions[measured])
        if not len(order):
            return np.zeros(len(bearings))
        free = np.where(self.open, self.reach, self.ranges)[measured][order]
        after = np.searchsorted(angles, bearings).clip(1, len(angles) - 1)
        bridged = angles[after] - angles[after - 1] <= max(_WIDEST_GAP_RAD, 1.5 * self.step)
        return np.where(bridged, np.minimum(free[after - 1], free[after]), 0.0)

    def supersede(self, places: Array) -> Array:
        """Whether each place was seen anew: free, or with a surface that this scan holds too."""
        distances, bearings = abs(places), np.angle(places)
        free = self.free_along(bearings)
        seen: Array = (free > 0) & (distances <= np.minimum(free + _NOISE_M, self.reach))
        if len(near := np.flatnonzero(seen & (distances < self.blind_zone))):
            angles, _ = _round_the_circle(self.directions[self.unblocked])
            widths = np.diff(angles)
            gaps = widths > max(_WIDEST_NEAR_GAP_RAD, 1.5 * self.step)
            past_start = (bearings[near, None] - angles[:-1][gaps] + _NEAR_GAP_MARGIN_RAD) % math.tau
            seen[near] = len(angles) > 0 and ~(past_start < widths[gaps] + 2 * _NEAR_GAP_MARGIN_RAD).any(axis=1)
        return seen


def _round_the_circle(directions: Array) -> tuple[Array, Array]:
    """Their angles in rising order, with one more at each end from the next turn; and the index of each."""
    angles = np.angle(directions)
    if not len(order := np.argsort(angles, kind="stable")):
        return angles, order
    order = np.concatenate([order[-1:], order, order[:1]])
    angles = angles[order]
    angles[0] -= math.tau
    angles[-1] += math.tau
    return angles, order


class ScanReader:
    """Reads one laser, and learns what its driver means by 0 and by +inf."""

    def __init__(self) -> None:
        self._writes_infinity = self._marks_failures = False
        self._was_near: Array | None = None
        """The beams of the last scan that met a surface well within range."""
        self._lost: Array | None = None
        """Those that fell to 0 all at once, until `_needed` of them are back."""
        self._needed = 1.0

    def read(self, scan: Scan, axes: tuple[complex, complex], exposed: bool) -> Beams | None:
        """None if it holds no reading at all.

        `axes` are the laser's x and y as seen from above. It is `exposed` if its blind zone reaches beyond the robot.
        """
        ranges, step = scan.ranges.astype(float), abs(scan.angle_step)
        nearest = scan.min_range if 0 < scan.min_range < math.inf else 0.0
        reach = scan.max_range if scan.max_range > 0 else math.inf
        zeros, too_near, beyond = ranges == 0, ranges == -math.inf, ranges >= reach
        measured = (ranges >= nearest) & (ranges > 0)
        if not (math.isfinite(scan.first_angle + step) and (measured | zeros | too_near).any()):
            return None
        self._writes_infinity = self._writes_infinity or bool((ranges == math.inf).any())
        self._marks_failures = self._marks_failures or not measured.all()
        near = measured & (ranges < _FAR_SHARE * reach)
        if self._writes_infinity or self._has_failed(zeros, measured, near, step):
            zeros = np.zeros_like(zeros)
        elif exposed and zeros.any():
            zeros = zeros & ~_short_runs_between(zeros, near, math.pi / max(step, 1e-9))

        angles = scan.first_angle + scan.angle_step * np.arange(len(ranges))
        directions = axes[0] * np.cos(angles) + axes[1] * np.sin(angles)
        level = np.maximum(abs(directions), 1e-9)
        surfaces = np.where(measured & ~beyond, ranges * level, math.nan)
        unblocked = measured if self._marks_failures else measured & (ranges < math.inf)
        blind_zone = nearest + (_STEP_M if zeros.any() else _NOISE_M)
        reach *= float(level.min())
        return Beams(directions / level, surfaces, too_near, beyond | zeros, unblocked, blind_zone, reach, step)

    def _has_failed(self, zeros: Array, measured: Array, near: Array, step: float) -> bool:
        """Zeros are open space unless the laser has never measured, or they came too suddenly."""
        if self._was_near is None or len(self._was_near) != len(zeros):
            self._was_near, self._lost = np.full(len(zeros), not measured.any()), None
        lost, self._was_near = zeros & self._was_near, near
        if self._lost is not None and np.count_nonzero(self._lost & measured) >= self._needed:
            self._lost = None
        if lost.any() and not measured.any():
            self._lost, self._needed = np.ones_like(zeros), 1
        elif (count := np.count_nonzero(lost)) * step >= _SUDDEN_LOSS_RAD:
            self._lost, self._needed = lost, _RECOVERED_SHARE * count
        return self._lost is not None


def _short_runs_between(marked: Array, borders: Array, longest: float) -> Array:
    """The runs of `marked`, up to `longest` beams, that have one of `borders` at both ends: they may be too near."""
    if not len(others := np.flatnonzero(~marked)):
        return np.zeros_like(marked)
    index = np.searchsorted(others, np.arange(len(marked)))
    before, after = others[index - 1], others[index % len(others)]
    enclosed: Array = marked & borders[before] & borders[after] & ((after - before - 1) % len(marked) < longest)
    return enclosed
