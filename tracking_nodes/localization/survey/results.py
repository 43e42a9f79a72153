"""The path and the calibration of a fit, in the forms that the filter gives them."""

import numpy as np

from tracking_nodes.core.geometry import Array, wrap
from tracking_nodes.localization.estimator import ODOMETRY_CALIBRATION, Calibration
from tracking_nodes.localization.events import Estimate
from tracking_nodes.localization.models.beacon_range import RANGE_BIAS, RANGE_SCALE
from tracking_nodes.localization.survey.fitting import Fit
from tracking_nodes.localization.survey.graph import departure, resample, rotated

_SQUARE = np.array([[0, 1, 2], [1, 3, 4], [2, 4, 5]])
"""Where each entry of a symmetric matrix stands in its upper triangle."""


def calibration_of(fit: Fit) -> Calibration:
    sigmas, states = np.sqrt(fit.variances()), {"range_scale": RANGE_SCALE, "range_bias_m": RANGE_BIAS}
    states |= ODOMETRY_CALIBRATION
    return {name: (float(fit.shared[i]), float(sigmas[i])) for name, i in states.items() if sigmas[i] > 0}


def estimates_at(fit: Fit, reckoned: Array, times: Array) -> Array:
    """`Estimate`s between the fitted poses, following the odometry."""
    nodes, estimates = fit.graph.times, Estimate.zeros(len(times))
    rows = resample(np.column_stack([nodes, fit.poses, fit.equations.pose_covariances()]), times)
    off = departure(reckoned, nodes, times)
    estimates["time"], estimates["covariance"] = times, rows[:, 3:][:, _SQUARE]
    estimates["pose"] = np.column_stack([rows[:, :2] + rotated(off, rows[:, 2]), wrap(rows[:, 2] + off[:, 2])])
    return estimates
