"""A position from ranges: Bancroft's closed form, least squares, and rejection of outliers.

Heights are known, so ceiling beacons leave no mirror root above them.
"""

import math

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import Struct, inner, kernel, shaped

LEAST_RANGES, MOST_RANGES = 3, 32
FOUND, TOO_FEW, COLLINEAR, INCONSISTENT = range(4)
GATE = 3.5**2
"""χ² that a range must add to be left out."""
_LEAST_REDUNDANCY = 0.02
_SHORT_ECHOES = 0.9
"""Echoes are more often long than short, which settles a tie."""
_LEAST_SHARE = 0.55
"""Of the ranges: a fix must rest on a majority."""
_MOST_STEPS = 25
_MIRROR_MARGIN = 6.0
"""χ² by which a solution must beat its mirror image."""
_YAW_INFORMATION = 0.3
"""That of a heading spread evenly over the circle; it keeps the normal equations regular."""

Six = tuple[float, float, float, float, float, float]


class FixRange(Struct):
    """A range for a fix: the beacon, its height above the listener, and the listener in the base's present frame."""

    x: float
    y: float
    height: float
    forward: float
    left: float
    range: float
    variance: float
    used: float
    """1, or 0 once it is rejected."""
    source: int
    """For the caller to know it by."""
    residual: float
    """Measured less expected, in standard deviations, when it was last in use."""


class Fix(Struct):
    """(x, y) is where the point (forward, left) of the robot is: the centre of its listeners."""

    x: float
    y: float
    yaw: float
    covariance: Array = shaped(6)
    """The upper triangle."""
    chi_square: float
    forward: float
    left: float


@inner
def symmetric_inverse(a: float, b: float, c: float, d: float, e: float, f: float) -> Six:
    """Of the symmetric 3 × 3 matrix with this upper triangle."""
    u, v, w = d * f - e * e, c * e - b * f, b * e - c * d
    k = 1 / (a * u + b * v + c * w)
    return k * u, k * v, k * w, k * (a * f - c * c), k * (b * c - a * e), k * (a * d - b * b)


@inner
def symmetric_product(m: Six, x: float, y: float, z: float) -> tuple[float, float, float]:
    return m[0] * x + m[1] * y + m[2] * z, m[1] * x + m[3] * y + m[4] * z, m[2] * x + m[4] * y + m[5] * z


@inner
def _spread(rows: Array) -> tuple[float, float, float, float, float]:
    """The centroid of the beacons in use, and their scatter (xx, xy, yy) about it."""
    n = x = y = xx = xy = yy = 0.0
    for row in rows:
        n, x, y = n + row.used, x + row.used * row.x, y + row.used * row.y
    x, y = x / n, y / n
    for row in rows:
        dx, dy = row.used * (row.x - x), row.used * (row.y - y)
        xx, xy, yy = xx + dx * dx, xy + dx * dy, yy + dy * dy
    return x, y, xx, xy, yy


@kernel
def bancroft(rows: Array) -> tuple[float, float, float]:
    """x, y and the ranges' common bias (Bancroft, "An algebraic solution of the GPS equations", 1985).

    The origin is moved to the beacons' centroid. The column of ranges is then independent of the other two, so
    the matrix is singular only for collinear beacons. Of the two roots, the one with less bias is taken.
    """
    centre_x, centre_y, xx, xy, yy = _spread(rows)
    xr = yr = rr = total = ax = ay = ar = 0.0
    for row in rows:
        if row.used:
            x, y, r = row.x - centre_x, row.y - centre_y, row.range
            half = (x * x + y * y + row.height * row.height - r * r) / 2
            xr, yr, rr, total = xr + x * r, yr + y * r, rr + r * r, total + r
            ax, ay, ar = ax + x * half, ay + y * half, ar + r * half
    inverse = symmetric_inverse(xx, xy, xr, yy, yr, rr)
    u, v = symmetric_product(inverse, 0.0, 0.0, total), symmetric_product(inverse, ax, ay, ar)
    a = u[0] * u[0] + u[1] * u[1] - u[2] * u[2]
    b = u[0] * v[0] + u[1] * v[1] - u[2] * v[2] - 1
    c = v[0] * v[0] + v[1] * v[1] - v[2] * v[2]
    q = -b - math.copysign(math.sqrt(max(b * b - a * c, 0.0)), b)
    root = q / a
    if not abs(v[2] + root * u[2]) < abs(v[2] + c / q * u[2]):
        root = c / q
    return centre_x + v[0] + root * u[0], centre_y + v[1] + root * u[1], -v[2] - root * u[2]


@inner
def _residual(row: FixRange, solution: Fix) -> tuple[float, float, float, float]:
    """Measured less expected range, and the expected range's gradient in (x, y, yaw), all over σ."""
    cos, sin = math.cos(solution.yaw), math.sin(solution.yaw)
    forward, left = row.forward - solution.forward, row.left - solution.left
    arm_x, arm_y = cos * forward - sin * left, sin * forward + cos * left
    dx, dy = solution.x + arm_x - row.x, solution.y + arm_y - row.y
    distance = math.sqrt(dx * dx + dy * dy + row.height * row.height + 1e-12)
    weight = 1 / math.sqrt(row.variance)
    k = weight / distance
    return weight * (row.range - distance), k * dx, k * dy, k * (dy * arm_x - dx * arm_y)


@inner
def _refine(rows: Array, solution: Fix, x: float, y: float, yaw: float) -> None:
    """Gauss–Newton from the given pose; a step that makes the fit worse is halved."""
    solution.chi_square = math.inf
    step = (0.0, 0.0, 0.0)
    for _ in range(_MOST_STEPS):
        solution.x, solution.y, solution.yaw = x + step[0], y + step[1], yaw + step[2]
        a = b = c = d = e = f = gx = gy = gz = cost = 0.0
        for i in range(len(rows)):
            if rows[i].used:
                r, hx, hy, hz = _residual(rows[i], solution)
                a, b, c, d, e, f = a + hx * hx, b + hx * hy, c + hx * hz, d + hy * hy, e + hy * hz, f + hz * hz
                gx, gy, gz, cost = gx + hx * r, gy + hy * r, gz + hz * r, cost + r * r
        gained = solution.chi_square - cost
        if not gained > -1e-9:
            step = (step[0] / 2, step[1] / 2, step[2] / 2)
            continue
        x, y, yaw, solution.chi_square = solution.x, solution.y, solution.yaw, cost
        covariance = symmetric_inverse(a + 1e-9, b, c, d + 1e-9, e, f + _YAW_INFORMATION)
        for i in range(6):
            solution.covariance[i] = covariance[i]
        if gained < 1e-6:
            break
        step = symmetric_product(covariance, gx, gy, gz)
    solution.x, solution.y, solution.yaw = x, y, yaw


@inner
def _worst(rows: Array, solution: Fix) -> tuple[int, float]:
    """The row whose removal would lower χ² most, and by how much."""
    c = solution.covariance
    covariance = (c[0], c[1], c[2], c[3], c[4], c[5])
    worst, most = 0, 0.0
    for i in range(len(rows)):
        if rows[i].used:
            r, hx, hy, hz = _residual(rows[i], solution)
            u, rows[i].residual = symmetric_product(covariance, hx, hy, hz), r
            drop = r * r / max(1 - u[0] * hx - u[1] * hy - u[2] * hz, _LEAST_REDUNDANCY)
            drop *= 1.0 if r > 0 else _SHORT_ECHOES
            if drop > most:
                worst, most = i, drop
    return worst, most


@kernel
def locate(rows: Array, least: int, solutions: Array) -> int:
    """Solve into `solutions[0]`, switching off the rows that do not fit while at least `least` remain.

    `rows` are `FixRange`s and `solutions` three `Fix`es. Returns FOUND, or the reason for no fix.
    """
    best, mirror, trial = solutions[0], solutions[1], solutions[2]
    used = len(rows)
    if used < LEAST_RANGES:
        return TOO_FEW
    forward = left = reach = 0.0
    for row in rows:
        row.used = 1.0
        forward, left = forward + row.forward / used, left + row.left / used
    for row in rows:
        reach = max(reach, abs(row.forward - forward) + abs(row.left - left))
    for solution in solutions:
        solution.forward, solution.left = forward, left
    headings = 4 if reach > 1e-3 else 1
    while True:
        centre_x, centre_y, xx, xy, yy = _spread(rows)
        if not xx * yy - xy * xy > 1e-6 * (xx + yy) * (xx + yy):
            return COLLINEAR if used == len(rows) else INCONSISTENT
        x, y, _ = bancroft(rows)
        axis = math.atan2(2 * xy, xx - yy)  # twice the direction of the line nearest to the beacons
        for side in range(2):
            kept = solutions[side]
            kept.chi_square = math.inf
            for heading in range(headings):
                _refine(rows, trial, x, y, heading * math.pi / 2)
                if trial.chi_square < kept.chi_square:
                    solutions[side] = trial
            dx, dy = kept.x - centre_x, kept.y - centre_y
            x = centre_x + math.cos(axis) * dx + math.sin(axis) * dy
            y = centre_y + math.sin(axis) * dx - math.cos(axis) * dy
        if mirror.chi_square < best.chi_square:
            solutions[2] = best
            solutions[0] = mirror
            solutions[1] = trial
        if not best.chi_square < math.inf:
            return INCONSISTENT
        worst, drop = _worst(rows, best)
        if drop < GATE:
            dx, dy = best.x - mirror.x, best.y - mirror.y
            apart = dx * dx + dy * dy > 4 * (best.covariance[0] + best.covariance[3])
            return COLLINEAR if apart and mirror.chi_square < best.chi_square + _MIRROR_MARGIN else FOUND
        used -= 1
        if used < least or used < _LEAST_SHARE * len(rows):
            return INCONSISTENT
        rows[worst].used = 0.0
