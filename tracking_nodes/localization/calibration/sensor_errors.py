"""What a fit shows of the sensors, apart from the set-up's faults: the odometry's errors and the ranges' scatter."""

import math

import numpy as np

from tracking_nodes.core.geometry import GAUSSIAN_MEDIAN, Array
from tracking_nodes.localization.calibration.fitting import Fit
from tracking_nodes.localization.events import is_pseudorange, is_range
from tracking_nodes.localization.models import state as s
from tracking_nodes.localization.models.beacon_range import DISTANCE
from tracking_nodes.localization.tdoa.levelling import Leveller


def odometry_errors(fit: Fit) -> tuple[Array, Array] | None:
    """The distance's scale, the turns' scale and the curl, as the filter's states, with their standard deviations."""
    wheels, mean, p = fit.nodes["noise"]["uses_odometry"], fit.belief.mean, fit.belief.covariance
    if wheels.sum() < 2:
        return None
    lengths, steps = np.hypot(*fit.path[wheels][:, [s.COS, s.SIN]].T), np.abs(fit.nodes["motion"]["forward"][wheels])
    length = np.average(lengths, weights=steps + 1e-9)
    along = mean[[s.COS, s.SIN]] / max(math.hypot(mean[s.COS], mean[s.SIN]), 1e-9)
    variances = (
        along @ p[s.COS : s.SIN + 1, s.COS : s.SIN + 1] @ along,
        p[s.TURN_SCALE, s.TURN_SCALE],
        p[s.CURL, s.CURL],
    )
    return np.array([1 - length, mean[s.TURN_SCALE], mean[s.CURL]]), np.sqrt(variances)


def range_scatter(fit: Fit, events: Array) -> float:
    """The standard deviation of a direct range: what is left in the keyframes' means, and what those averaged out.

    The white noise shows in each link's third differences, whose variance is 20 times its own.
    """
    pseudo = is_pseudorange(events)
    ranges = Leveller()(events[pseudo]) if fit.problem.has_clock else events[is_range(events) & ~pseudo]
    ranges = ranges[np.argsort(ranges["source"], kind="stable")]
    differences = np.diff(ranges["values"][:, DISTANCE], 3)[ranges["source"][3:] == ranges["source"][:-3]]
    white = (np.median(np.abs(differences)) / GAUSSIAN_MEDIAN) ** 2 / 20 if len(differences) else 0.0
    averaged_out = 1 - np.mean(1 / fit.problem.means["count"])
    return math.sqrt(fit.scatter**2 * fit.problem.variances.mean() + white * averaged_out)
