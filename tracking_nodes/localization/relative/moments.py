"""From the Gaussian sum to what is published: its mean and covariance in x and y, which span all that is possible."""

import math

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import kernel
from tracking_nodes.localization.events import Estimate
from tracking_nodes.localization.models.polar_motion import ACROSS, ALONG, ASPECT, BEARING, DISTANCE, SPIN
from tracking_nodes.localization.models.state import EVEN_YAW_VARIANCE
from tracking_nodes.localization.relative.mixture import Arc


@kernel
def write_moments(arcs: Array, centres: Array, has_heading: bool, unseen: Array, estimates: Array) -> None:
    """`centres` are those of the anchors and of the tags, each in its frame. The estimate must be zero.
    `unseen` has the variances of range and bearing that no residual shows, and the square of the tags' height.

    For a Gaussian bearing of variance s, E cos = exp(−s / 2) and E cos² = (1 + exp(−2 s)) / 2.
    """
    out: Estimate = estimates[0]
    x = y = vx = vy = to_cos = to_sin = 0.0
    for second in (False, True):  # the means, and then the moments about them
        for k in range(len(arcs)):
            arc: Arc = arcs[k]
            m, p, weight = arc.mean, arc.covariance, arc.weight
            cos, sin, spread = math.cos(m[BEARING]), math.sin(m[BEARING]), p[BEARING, BEARING] + unseen[1]
            keep, twice = math.exp(-spread / 2), math.exp(-2 * spread)
            along, across = keep * m[DISTANCE], keep * p[DISTANCE, BEARING]
            speed, drift = m[ALONG], m[ACROSS] - m[SPIN] * m[DISTANCE]
            dx, dy = cos * along - sin * across, sin * along + cos * across
            ux, uy = keep * (cos * speed - sin * drift), keep * (sin * speed + cos * drift)
            if not second:
                x, y, vx, vy = x + weight * dx, y + weight * dy, vx + weight * ux, vy + weight * uy
                length = weight * math.exp(-(spread + 2 * p[BEARING, ASPECT] + p[ASPECT, ASPECT]) / 2) * has_heading
                to_cos += length * math.cos(m[BEARING] + m[ASPECT])
                to_sin += length * math.sin(m[BEARING] + m[ASPECT])
                continue
            slant = 1 + unseen[2] / max(m[DISTANCE] ** 2, unseen[2] / 4, 1e-9)
            square = m[DISTANCE] ** 2 + p[DISTANCE, DISTANCE] + slant * unseen[0]
            place = square * (1 + twice) / 2 - along * along, twice * along * across, square * (1 - twice) / 2
            swept = (1 - keep * keep) * (speed * speed + drift * drift)
            of_drift = p[ACROSS, ACROSS] - 2 * m[DISTANCE] * p[ACROSS, SPIN] + m[DISTANCE] ** 2 * p[SPIN, SPIN]
            velocity = p[ALONG, ALONG] + swept, 0.0, of_drift + swept
            for matrix, (a, b, c), ex, ey in (
                (out.covariance[:2, :2], place, dx - x, dy - y),
                (out.velocity_covariance[:2, :2], velocity, ux - vx, uy - vy),
            ):
                matrix[0, 0] += weight * (cos * cos * a - 2 * cos * sin * b + sin * sin * c + ex * ex)
                matrix[1, 1] += weight * (sin * sin * a + 2 * cos * sin * b + cos * cos * c + ey * ey)
                matrix[0, 1] += weight * (cos * sin * (a - c) + (cos * cos - sin * sin) * b + ex * ey)
                matrix[1, 0] = matrix[0, 1]
    square, forward, left = to_cos * to_cos + to_sin * to_sin, centres[1, 0], centres[1, 1]
    out.pose[0] = centres[0, 0] + x - to_cos * forward + to_sin * left
    out.pose[1] = centres[0, 1] + y - to_sin * forward - to_cos * left
    out.pose[2] = math.atan2(to_sin, to_cos) if has_heading else math.atan2(vy, vx)
    out.covariance[2, 2] = min(-math.log(min(square, 1 - 1e-9) + 1e-12), EVEN_YAW_VARIANCE)
    out.velocity[0], out.velocity[1] = vx, vy
    for i in range(2):
        out.covariance[i, i] += (1 - square) * (forward * forward + left * left)
