"""From the state to what is published."""

import math

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import inner
from tracking_nodes.localization.events import BEARING, ODOMETRY, RANGE, TICK, Estimate
from tracking_nodes.localization.filter.biases import SLOW, Slot
from tracking_nodes.localization.filter.configuration import Configuration
from tracking_nodes.localization.filter.heading import condition_on, moments_on_circle
from tracking_nodes.localization.filter.imm import combine
from tracking_nodes.localization.filter.memory import Memory
from tracking_nodes.localization.filter.noise_estimation import SensorNoise, lasting_ratio, white_ratio
from tracking_nodes.localization.models import priors
from tracking_nodes.localization.models.state import (
    COS,
    EVEN_YAW_VARIANCE,
    MOVING,
    SIN,
    VX,
    VY,
    X,
    Y,
    Z,
    heading_is_known,
    wrapped,
)
from tracking_nodes.localization.solvers.kalman import Gaussian

_LEAST_GEOMETRY = 0.01
"""Relative to the sum of a fix's information, so that a direction which no source sees gets no such error."""
_CORRELATED_YAW_VARIANCE = 0.3
"""Beyond this the yaw is no linear function of h, and is published as independent of the position."""
_CANDIDATE_SHARE = 0.25
"""The weight of a contradicting candidate's offset in the covariance: it lies two standard deviations out."""
_SOME_DISTRUST = 0.05
FULL_DISTRUST = 0.15
"""Of the recent time. A lone listener's heading comes from odometry, so between these it goes from known to unknown."""


@inner
def write_pose(mean: Array, covariance: Array, size: int, out: Estimate) -> None:
    """The yaw is that of h. While it is being found, its variance is a wrapped Gaussian's: −2 ln |E h|."""
    known = heading_is_known(mean, covariance)
    if not known:
        condition_on(moments_on_circle(mean, covariance), mean, covariance, size)
    square = mean[COS] * mean[COS] + mean[SIN] * mean[SIN] + 1e-12
    by_cos, by_sin = -mean[SIN] / square, mean[COS] / square
    out.pose[0], out.pose[1], out.pose[2], out.height = mean[X], mean[Y], math.atan2(mean[SIN], mean[COS]), mean[Z]
    linear = by_cos**2 * covariance[COS, COS] + 2 * by_cos * by_sin * covariance[COS, SIN]
    linear += by_sin**2 * covariance[SIN, SIN]
    out.covariance[2, 2] = min(linear if known else -math.log(square), EVEN_YAW_VARIANCE)
    for i in (X, Y):
        with_yaw = by_cos * covariance[i, COS] + by_sin * covariance[i, SIN]
        out.covariance[i, 2] = out.covariance[2, i] = with_yaw * (out.covariance[2, 2] < _CORRELATED_YAW_VARIANCE)
        out.velocity[i] = mean[VX + i]
        for j in (X, Y):
            out.covariance[i, j] = (1 + out.inflation) * covariance[i, j] + out.unseen[i, j]
    if (
        out.covariance[2, 2] > _CORRELATED_YAW_VARIANCE and out.kind == TICK
    ):  # the direction of travel is a better guess
        course = math.atan2(mean[VY], mean[VX])
        out.covariance[2, 2] = min(out.covariance[2, 2] + wrapped(course - out.pose[2]) ** 2, EVEN_YAW_VARIANCE)
        out.pose[2] = course


@inner
def _write_unseen(memory: Memory, config: Configuration, unseen: Array) -> float:
    """The position error from lasting errors that look like another position. Returns how one-sided the view is.

    Residuals cannot show those, so they are considered and not estimated: with A = Σ g gᵀ over the gradients of the
    sources in view, a fix passes errors of covariance S on as A⁻¹ Gᵀ S G A⁻¹, however many ranges it averages.
    """
    xx = xy = yy = sum_x = sum_y = in_view = lasting = 0.0
    for state in range(config.modelled, memory.imm.size):
        slot: Slot = memory.slots[state]
        if slot.part == SLOW and config.models[slot.model].correlated:
            weight = math.exp((slot.heard_at - memory.measured_at) / priors.IN_VIEW_S)
            gx, gy = slot.gradient_x, slot.gradient_y
            xx, xy, yy = xx + weight * gx * gx, xy + weight * gx * gy, yy + weight * gy * gy
            sum_x, sum_y, in_view = sum_x + weight * gx, sum_y + weight * gy, in_view + weight
            lasting += weight * (gx * gx + gy * gy) * lasting_ratio(memory.noise[slot.model])
    total = xx + yy
    if not total > 0:
        unseen[X, X] = unseen[X, Y] = unseen[Y, X] = unseen[Y, Y] = 0.0
        return 0.0
    a, b, c = yy + _LEAST_GEOMETRY * total, -xy, xx + _LEAST_GEOMETRY * total
    scale = lasting / total / (a * c - b * b) ** 2
    xx = priors.UNSEEN_OWN * xx + priors.UNSEEN_COMMON * sum_x * sum_x
    xy = priors.UNSEEN_OWN * xy + priors.UNSEEN_COMMON * sum_x * sum_y
    yy = priors.UNSEEN_OWN * yy + priors.UNSEEN_COMMON * sum_y * sum_y
    unseen[X, X] = scale * (a * a * xx + 2 * a * b * xy + b * b * yy)
    unseen[X, Y] = unseen[Y, X] = scale * (a * b * xx + (a * c + b * b) * xy + b * c * yy)
    unseen[Y, Y] = scale * (b * b * xx + 2 * b * c * xy + c * c * yy)
    spread = 1 - (sum_x * sum_x + sum_y * sum_y) / (in_view * total)
    return math.exp(-spread / priors.ONE_SIDED_SPREAD)


@inner
def lasting_share(noise: SensorNoise) -> float:
    return max(1 - white_ratio(noise), 0.0)


@inner
def write_estimate(memory: Memory, config: Configuration, combined: Gaussian, out: Estimate) -> None:
    combine(memory.imm, MOVING, combined)
    out.time, out.kind = memory.time, ODOMETRY if memory.has_odometry else TICK
    one_sided = _write_unseen(memory, config, out.unseen[:]) * memory.has_odometry
    ranges, bearings = memory.noise[RANGE], memory.noise[BEARING]
    by_ranges = ranges.weighed * priors.ONE_SIDED_INFLATION * one_sided * lasting_share(ranges)
    by_bearings = bearings.weighed * priors.SIGHTINGS_INFLATION * lasting_share(bearings)
    out.inflation = (by_ranges + by_bearings) / (ranges.weighed + bearings.weighed + 1)
    for i in (X, Y):
        for j in (X, Y):
            out.velocity_covariance[i, j] = combined.covariance[VX + i, VX + j]
    write_pose(combined.mean[:], combined.covariance[:], MOVING, out)
    finder = memory.relocalizer
    disputed = _CANDIDATE_SHARE * (finder.contradicted_since < math.inf)
    for i in (X, Y):
        for j in (X, Y):
            offsets = (finder.candidate.pose[i] - out.pose[i]) * (finder.candidate.pose[j] - out.pose[j])
            out.covariance[i, j] += disputed * offsets
    doubt = max(memory.distrust - _SOME_DISTRUST, 0.0) / (FULL_DISTRUST - _SOME_DISTRUST) * (config.listeners == 1)
    doubt = 1.0 if memory.odometry.lacks_yaw else doubt
    out.covariance[2, 2] = min(out.covariance[2, 2] + doubt * doubt * EVEN_YAW_VARIANCE, EVEN_YAW_VARIANCE)
