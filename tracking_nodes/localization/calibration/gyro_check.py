"""The gyro against the path that wheels and ranges give."""

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.localization.calibration import hypothesis as h
from tracking_nodes.localization.calibration.competition import Competition
from tracking_nodes.localization.calibration.fitting import Fit
from tracking_nodes.localization.models import priors
from tracking_nodes.localization.models.state import TURN_SCALE

_LEAST_TURN = 0.15
"""In radians between two keyframes: several times what a biased gyro drifts meanwhile."""
_AGREEING = 0.3
"""Of the turn: skid steering and a tilted gyro stay within it."""
_OTHER_UNIT = 20.0
"""Degrees read as radians give 57."""


def turn_ratios(fit: Fit) -> Array:
    """The gyro's turns over the wheels', wherever either is large."""
    gyro, nodes = np.diff(fit.problem.frames["gyro"]), fit.nodes[1:]
    wheels = nodes["motion"]["turn"] * (1 - nodes["state"][:, TURN_SCALE])
    wheels_turn = np.abs(wheels) > _LEAST_TURN
    compared = nodes["noise"]["uses_odometry"] & wheels_turn & np.isfinite(gyro)
    return gyro[compared] / wheels[compared]


def gyro_gain(competition: Competition) -> float:
    """1 for a gyro that is believed, −1 for a reversed one, and 0 for one that is set aside.

    Wheels that slip never give the opposite turn, nor a tiny part of it. Any other disagreement may be theirs, so the
    ranges decide it.
    """
    best = competition.best
    ratios = turn_ratios(best.fit)
    if not len(ratios) or np.mean(abs(ratios - 1) < _AGREEING) >= 0.5:
        return 1.0
    if np.mean(abs(ratios + 1) < _AGREEING) > 0.5:
        return -1.0
    if np.median(np.abs(ratios)) > _OTHER_UNIT:
        return 0.0
    by_gyro = competition.adding(best, h.Fault(h.GYRO_TURNS))
    return 0.0 if by_gyro and by_gyro.cost > best.cost + 3 * priors.RIVAL_COST else 1.0
