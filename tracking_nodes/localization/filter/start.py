"""A pose to start from, and the belief that it gives."""

import math

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.jit import Struct, inner, shaped
from tracking_nodes.localization.events import Event
from tracking_nodes.localization.filter.configuration import Configuration
from tracking_nodes.localization.models import priors
from tracking_nodes.localization.models.state import COS, MOVING, SIN, UNKNOWN_HEADING_VARIANCE, X, Y
from tracking_nodes.localization.solvers.fit import Fit
from tracking_nodes.localization.solvers.kalman import Gaussian

_USABLE_HEADING_VARIANCE = 2.0


class Candidate(Struct):
    """The position is that of the point (forward, left) of the robot."""

    pose: Array = shaped(3)
    covariance: Array = shaped(3, 3)
    forward: float
    left: float


@inner
def take_pose(candidate: Candidate, event: Event) -> None:
    place, candidate.forward, candidate.left = 3, 0.0, 0.0
    for i in range(3):
        candidate.pose[i] = event.values[i]
        for j in range(i, 3):
            candidate.covariance[i, j] = candidate.covariance[j, i] = event.values[place]
            place += 1


@inner
def take_fix(candidate: Candidate, fit: Fit) -> None:
    best, candidate.forward, candidate.left = fit.solutions[fit.best], fit.centre[0], fit.centre[1]
    for i in range(3):
        candidate.pose[i] = best.unknowns[i]
        for j in range(3):
            candidate.covariance[i, j] = priors.FIX_INFLATION * best.conditional[i, j]


@inner
def reset_to_prior(belief: Gaussian, config: Configuration, has_odometry: bool, keep_calibration: bool) -> None:
    """A lost filter may have bent its calibration, so even where that is kept it is doubted anew."""
    for i in range(config.modelled):
        for j in range(config.modelled):
            belief.covariance[i, j] = 0.0
        belief.covariance[i, i] = config.prior_variance[int(has_odometry), i]
        if i < MOVING or not keep_calibration:
            belief.mean[i] = config.prior_mean[i]


@inner
def place_at(belief: Gaussian, candidate: Candidate) -> None:
    """Give a belief that is at its prior the candidate's pose."""
    mean, p, given = belief.mean, belief.covariance, candidate.covariance
    cos, sin, variance = math.cos(candidate.pose[2]), math.sin(candidate.pose[2]), given[2, 2]
    if variance < _USABLE_HEADING_VARIANCE:
        # The moments of the cosine and the sine of a Gaussian angle.
        length = math.exp(-variance / 2)
        radial, variance = (1 - length**2) ** 2 / 2, (1 - length**4) / 2
        mean[COS], mean[SIN] = length * cos, length * sin
        p[COS, COS], p[SIN, SIN] = variance * sin**2 + radial * cos**2, variance * cos**2 + radial * sin**2
        p[COS, SIN] = p[SIN, COS] = (radial - variance) * cos * sin
    else:
        p[COS, COS] = p[SIN, SIN] = UNKNOWN_HEADING_VARIANCE
    # The base is at the candidate's point less R(ψ) (forward, left), which is linear in the heading.
    slopes = ((-candidate.forward, candidate.left), (-candidate.left, -candidate.forward))
    for i in (X, Y):
        mean[i] = candidate.pose[i] + slopes[i][0] * mean[COS] + slopes[i][1] * mean[SIN]
        for j in (COS, SIN):
            p[i, j] = p[j, i] = slopes[i][0] * p[COS, j] + slopes[i][1] * p[SIN, j]
    for i in (X, Y):
        for j in (X, Y):
            p[i, j] = given[i, j] + slopes[j][0] * p[i, COS] + slopes[j][1] * p[i, SIN]
