"""What the long-horizon planner minimizes: the mean of eq. 10 over a plan, smoothed, with its exact gradient."""

import math

import numpy as np
from numba import float32

from tracking_nodes.bearings.jit import compiled
from tracking_nodes.bearings.pcrlb import Forecast, predict, update
from tracking_nodes.core.geometry import Array

_CORNER = 0.1
"""The larger of two bounds is rounded off where they differ by less than this times the softness, relatively."""


@compiled
def _soft_information(ahead: Forecast, step: int, x: float, y: float, width: float, terms: Array) -> None:
    """Eq. 8 with the indicator as a smooth step `width` metres to each side: rows of value, d/dx and d/dy."""
    offsets = ahead.offsets
    centre_x, centre_y = float32(ahead.centres[step + 1, 0] - x), float32(ahead.centres[step + 1, 1] - y)
    # Any wider, and the step would still be open at zero range, where the information is infinite.
    width = min(width, ahead.blind_range / 2)
    blind, steepness = float32(ahead.blind_range**2), float32(1 / (4 * ahead.blind_range * width))
    least = float32(ahead.blind_range**2 / 1e6)
    zero, half, one, two, three = float32(0), float32(0.5), float32(1), float32(2), float32(3)
    xx = xy = yy = along_x = along_y = xxx = xxy = xyy = yyy = zero
    for sample in range(offsets.shape[2]):
        dx, dy = centre_x + offsets[step, 0, sample], centre_y + offsets[step, 1, sample]
        squared = dx * dx + dy * dy
        inverse = one / (squared if squared > least else least)
        rise = half + (squared - blind) * steepness
        rise = rise if rise > zero else zero
        rise = rise if rise < one else one
        seen = rise * rise * (three - two * rise)
        ux, uy = dx * inverse, dy * inverse
        slope = float32(12) * rise * (one - rise) * steepness * squared - float32(4) * seen
        xx += seen * uy * uy
        xy += seen * ux * uy
        yy += seen * ux * ux
        along_x += seen * inverse * ux
        along_y += seen * inverse * uy
        xxx += slope * ux * ux * ux
        xxy += slope * ux * ux * uy
        xyy += slope * ux * uy * uy
        yyy += slope * uy * uy * uy
    scale = 1 / (offsets.shape[2] * ahead.sigma**2)
    terms[0, 0], terms[0, 1], terms[0, 2] = scale * xx, -scale * xy, scale * yy
    terms[1, 0], terms[1, 1], terms[1, 2] = -scale * xyy, scale * (xxy + along_y), -scale * (xxx + 2 * along_x)
    terms[2, 0], terms[2, 1], terms[2, 2] = -scale * (yyy + 2 * along_y), scale * (xyy + along_x), -scale * xxy


@compiled
def _congruence(outer: Array, inner: Array, scratch: Array, result: Array) -> None:
    """result = outerᵀ·inner·outer, all 4 × 4; `result` may be `inner`."""
    for i in range(4):
        for j in range(4):
            total = 0.0
            for k in range(4):
                total += inner[i, k] * outer[k, j]
            scratch[i, j] = total
    for i in range(4):
        for j in range(4):
            total = 0.0
            for k in range(4):
                total += outer[k, i] * scratch[k, j]
            result[i, j] = total


@compiled
def soft_bound(ahead: Forecast, paths: Array, widths: Array, softness: float, gradient: Array) -> float:
    """The mean of eq. 10 (m) along `paths`. Its gradient by the positions is written into `gradient`.

    One pass runs eq. 3 forward, and one carries the cost's derivative by J⁻¹ back through it.
    """
    sensors, steps = len(paths), len(ahead.offsets)
    terms, totals = np.empty((steps, sensors, 3, 3)), np.zeros((steps, 3))
    bounds, work = np.empty((steps, 4, 4)), np.zeros((4, 4, 4))
    between, adjoint, jacobian, scratch = work[0], work[1], work[2], work[3]
    for step in range(steps):
        for sensor in range(sensors):
            x, y = paths[sensor, step + 1, 0], paths[sensor, step + 1, 1]
            _soft_information(ahead, step, x, y, widths[step], terms[step, sensor])
            for part in range(3):
                totals[step, part] += terms[step, sensor, 0, part]
        predict(bounds[step - 1] if step else ahead.covariance, ahead.period, ahead.density, between)
        update(between, totals[step, 0], totals[step, 1], totals[step, 2], bounds[step])

    cost, corner = 0.0, (_CORNER * softness) ** 2
    for step in range(steps - 1, -1, -1):
        bound = bounds[step]
        mean, half_gap = (bound[0, 0] + bound[1, 1]) / 2, (bound[0, 0] - bound[1, 1]) / 2
        gap = math.sqrt(half_gap**2 + corner * mean**2)
        value = math.sqrt(mean + gap)
        cost += value / steps
        adjoint[0, 0] += (1 + (corner * mean + half_gap) / gap) / (4 * value * steps)
        adjoint[1, 1] += (1 + (corner * mean - half_gap) / gap) / (4 * value * steps)
        _congruence(bound, adjoint, scratch, between)
        for sensor in range(sensors):
            for axis in range(2):
                by = terms[step, sensor, axis + 1]
                gradient[sensor, step + 1, axis] = -(
                    between[0, 0] * by[0] + 2 * between[0, 1] * by[1] + between[1, 1] * by[2]
                )
        # (I − J⁻¹·J_Z)·A takes a change of the previous bound to this one.
        for i in range(4):
            for j in range(2):
                jacobian[i, j] = (i == j) - bound[i, 0] * totals[step, j] - bound[i, 1] * totals[step, j + 1]
                jacobian[i, j + 2] = (i == j + 2) + ahead.period * jacobian[i, j]
        _congruence(jacobian, adjoint, scratch, adjoint)
    return cost
