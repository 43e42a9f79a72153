"""A position from ranges: Bancroft's closed form gives the start, and the robust fit does the rest.

Heights are known, so ceiling beacons leave no mirror root above them.
"""

import math
from functools import cache
from typing import Any

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import bound_to_types, inner, kernel
from tracking_nodes.localization.models.beacon_range import BEACON, DISTANCE, LISTENER, RANGE_SCALE, range_model
from tracking_nodes.localization.models.state import X, Y
from tracking_nodes.localization.settings import FilterSettings
from tracking_nodes.localization.solvers.fit import MOST_STARTS, RIVAL_MARGIN, YAW, Fit, Row, begin, rivals, try_start

LEAST_RANGES, MOST_RANGES = 3, 32
FOUND, TOO_FEW, COLLINEAR, INCONSISTENT = range(4)
_HEADINGS = 4


@cache
def _default_model(rejects: bool) -> tuple[Any, ...]:
    settings = FilterSettings()
    return range_model(settings).compiled(RANGE_SCALE, rejects * settings.outlier_rate)


def range_rows(ranges: Array, beacons: Array, listeners: Array, sigma: float, rejects: bool = True) -> Array:
    """For a fit from Python. `beacons` are in the map's frame, and `listeners` in the robot's."""
    rows = Row.zeros(len(ranges))
    rows["model"] = _default_model(rejects)
    rows["sigma"], rows["source"], values = sigma, np.arange(len(rows)), rows["values"]
    values[:, DISTANCE], values[:, BEACON : BEACON + 3], values[:, LISTENER : LISTENER + 3] = ranges, beacons, listeners
    return rows


@inner
def _spread(rows: Array) -> tuple[float, float, float, float, float]:
    """The centroid of the beacons that are used, and their scatter (xx, xy, yy) about it."""
    n = x = y = xx = xy = yy = 0.0
    for row in rows:
        n, x, y = n + row.used, x + row.used * row.values[BEACON], y + row.used * row.values[BEACON + 1]
    x, y = x / n, y / n
    for row in rows:
        dx, dy = row.used * (row.values[BEACON] - x), row.used * (row.values[BEACON + 1] - y)
        xx, xy, yy = xx + dx * dx, xy + dx * dy, yy + dy * dy
    return x, y, xx, xy, yy


@inner
def _in_a_line(rows: Array) -> bool:
    _, _, xx, xy, yy = _spread(rows)
    return not xx * yy - xy * xy > 1e-6 * (xx + yy) * (xx + yy)


@inner
def bancroft(rows: Array) -> tuple[float, float, float]:
    """x, y and the ranges' common bias (Bancroft, "An algebraic solution of the GPS equations", 1985).

    The origin is moved to the beacons' centroid. The column of ranges is then independent of the other two, so
    the matrix is singular only for collinear beacons. Of the two roots, the one with less bias is taken.
    """
    centre_x, centre_y, xx, xy, yy = _spread(rows)
    xr = yr = rr = total = ax = ay = ar = 0.0
    for row in rows:
        if not row.used:
            continue
        x, y, r = row.values[BEACON] - centre_x, row.values[BEACON + 1] - centre_y, row.values[DISTANCE]
        height = row.values[BEACON + 2] - row.values[LISTENER + 2]
        half = (x * x + y * y + height * height - r * r) / 2
        xr, yr, rr, total = xr + x * r, yr + y * r, rr + r * r, total + r
        ax, ay, ar = ax + x * half, ay + y * half, ar + r * half
    matrix = xx, xy, xr, yy, yr, rr
    u, v = _solve_symmetric(matrix, 0.0, 0.0, total), _solve_symmetric(matrix, ax, ay, ar)
    a = u[0] * u[0] + u[1] * u[1] - u[2] * u[2]
    b = u[0] * v[0] + u[1] * v[1] - u[2] * v[2] - 1
    c = v[0] * v[0] + v[1] * v[1] - v[2] * v[2]
    q = -b - math.copysign(math.sqrt(max(b * b - a * c, 0.0)), b)
    root = q / a
    if not abs(v[2] + root * u[2]) < abs(v[2] + c / q * u[2]):
        root = c / q
    return centre_x + v[0] + root * u[0], centre_y + v[1] + root * u[1], -v[2] - root * u[2]


@inner
def _solve_symmetric(triangle: tuple[float, ...], x: float, y: float, z: float) -> tuple[float, float, float]:
    """By Cramer's rule, for the 3 × 3 matrix with this upper triangle."""
    a, b, c, d, e, f = triangle
    u, v, w, t = d * f - e * e, c * e - b * f, b * e - c * d, b * c - a * e
    k = 1 / (a * u + b * v + c * w)
    return (
        k * (u * x + v * y + w * z),
        k * (v * x + (a * f - c * c) * y + t * z),
        k * (w * x + t * y + (a * d - b * b) * z),
    )


@inner
def locate(fit: Fit, rows: Array, least: int) -> int:
    """Place the listeners' centre by a fit that has begun, on a majority of the rows and on `least` of them.

    Returns FOUND, or the reason for no fix.
    """
    if len(rows) < LEAST_RANGES:
        return TOO_FEW
    reach, majority = 0.0, max(min(least, len(rows)), len(rows) // 2 + 1)
    for row in rows:
        row.used = True
        fit.centre[0] += row.values[LISTENER] / len(rows)
        fit.centre[1] += row.values[LISTENER + 1] / len(rows)
    for row in rows:
        reach += abs(row.values[LISTENER] - fit.centre[0]) + abs(row.values[LISTENER + 1] - fit.centre[1])
    if _in_a_line(rows):
        return COLLINEAR
    headings, (x, y, _) = _HEADINGS if reach > 1e-3 * len(rows) else 1, bancroft(rows)
    for heading in range(headings):
        for row in rows:
            row.used = True
        try_start(fit, rows, x, y, heading * math.tau / _HEADINGS, majority)
    if majority < len(rows):
        _try_triples(fit, rows, majority)
    return check_mirror(fit, rows, headings, majority) if fit.solutions[fit.best].cost < math.inf else INCONSISTENT


@inner
def _try_triples(fit: Fit, rows: Array, least: int) -> None:
    """Start from three beacons at a time, as RANSAC does: gross errors bend a fit until a sound range seems worst."""
    beacons = 0
    for i in range(len(rows)):  # number them anew from zero
        rows[i].group = beacons
        for j in range(i):
            if (
                rows[i].values[BEACON] == rows[j].values[BEACON]
                and rows[i].values[BEACON + 1] == rows[j].values[BEACON + 1]
            ):
                rows[i].group = rows[j].group
        beacons += rows[i].group == beacons
    triples, room, passed = beacons * (beacons - 1) * (beacons - 2) // 6, MOST_STARTS - fit.starts, 0
    for third in range(beacons):
        for second in range(third):
            for first in range(second):
                passed += 1
                if passed * room // triples > (passed - 1) * room // triples:  # evenly spread, if not all fit in
                    for row in rows:
                        row.used = row.group == first or row.group == second or row.group == third
                    if not _in_a_line(rows):
                        x, y, _ = bancroft(rows)
                        try_start(fit, rows, x, y, fit.solutions[fit.best].unknowns[YAW], least)


@inner
def check_mirror(fit: Fit, rows: Array, headings: int, least: int) -> int:
    """Try the image of the best solution in the line nearest to its beacons, as its only rival."""
    fit.solutions[0], fit.best, fit.starts = fit.solutions[fit.best], 0, 1
    for heading in range(headings):
        for row in rows:
            row.used = row.kept
        if _in_a_line(rows):
            return INCONSISTENT
        centre_x, centre_y, xx, xy, yy = _spread(rows)
        axis = math.atan2(2 * xy, xx - yy)  # twice the line's direction
        cos, sin = math.cos(axis), math.sin(axis)
        dx, dy = fit.solutions[0].unknowns[X] - centre_x, fit.solutions[0].unknowns[Y] - centre_y
        x, y = centre_x + cos * dx + sin * dy, centre_y + sin * dx - cos * dy
        try_start(fit, rows, x, y, heading * math.tau / _HEADINGS, least)
    spread, (apart, _) = fit.solutions[fit.best].covariance, rivals(fit, RIVAL_MARGIN)
    return COLLINEAR if apart * apart > 4 * (spread[X, X] + spread[Y, Y]) else FOUND


@kernel
def _locate(fits: Array, rows: Array, least: int) -> int:
    begin(fits[0])
    return locate(fits[0], rows, least)


class Locator:
    """`locate` for Python. Making one compiles it."""

    def __init__(self) -> None:
        self._fits = Fit.zeros()
        self._locate = bound_to_types(_locate, self._fits, Row.zeros(0), 0)

    def __call__(self, rows: Array, least: int = LEAST_RANGES) -> tuple[int, Array, Array]:
        """The result, the best `Solution`, and the listeners' centre on the robot."""
        fit = self._fits[0]
        return self._locate(self._fits, rows, least), fit["solutions"][fit["best"]].copy(), fit["centre"].copy()
