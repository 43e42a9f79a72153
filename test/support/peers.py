"""The pose filter's model in filterpy, and a smoother in GTSAM, for cross-checks and benchmarks."""

import math

import numpy as np

from tracking_nodes.core.geometry import between
from tracking_nodes.localization.events import ODOMETRY, is_range
from tracking_nodes.localization.models import state as s
from tracking_nodes.localization.models.beacon_range import RANGE_BIAS, RANGE_SCALE, range_model
from tracking_nodes.localization.models.wheel_odometry import CREEP, SCRUB, SIDEWAYS, STILL_CREEP
from tracking_nodes.localization.modes import prior_sigmas

_POSITION, _HEADING, _VELOCITY = slice(s.X, s.Y + 1), slice(s.COS, s.SIN + 1), slice(s.VX, s.VY + 1)
_TURN_CALIBRATION = slice(s.TURN_SCALE, s.CURL + 1)
_BIAS_RATIO, _BIAS_TIME_S = 0.3, 4.0


def filterpy_path(events, settings, beacon_map, start, level):
    """Rows of time, x, y from one EKF with the wheels' noise `level`, a listener at the base and a 4 σ gate.

    It has the states of one mode of the IMM. It starts at `start` at the first odometry, and predicts to each range
    along the next odometry step, as the filter does.
    """
    from filterpy.kalman import KalmanFilter

    sigmas, count = prior_sigmas(settings, beacon_map, [range_model(settings)]), len(beacon_map.beacons)
    bias = _BIAS_RATIO * settings.range_sigma * (settings.mode == "calibrating")
    modelled, sigmas = len(sigmas), np.append(sigmas, np.full(2 * count + 1, bias))
    peer = KalmanFilter(len(sigmas), 1)
    peer.x, peer.P, peer.R = np.zeros(len(sigmas)), np.diag(sigmas**2), np.eye(1) * settings.range_sigma**2
    heading = np.array([math.cos(start[2]), math.sin(start[2])])
    peer.x[_POSITION], peer.x[_HEADING], peer.Q = start[:2], heading, np.zeros_like(peer.P)
    peer.P[_POSITION, _POSITION], peer.P[_HEADING, _HEADING] = 0.5**2 * np.eye(2), 0.26**2 * _across(heading)
    slow = np.arange(modelled + count, len(sigmas))
    rows, waiting, last = [], [], None
    for event, ranged in zip(events.tolist(), is_range(events).tolist(), strict=True):
        time, kind, _, _, beacon, _, values, _ = event
        if ranged:
            waiting.append((time, beacon, values[0]))
        elif kind == ODOMETRY:
            if last:
                step, now = np.array(between(last[1], values[:3])) / (time - last[0]), last[0]
                for then, beacon, distance in [*waiting, (time, -1, 0)]:
                    if then > now:
                        keep = math.exp((now - then) / _BIAS_TIME_S)
                        peer.F[slow, slow], peer.Q[slow, slow] = keep, (1 - keep**2) * bias**2
                        _predict(peer, settings, level, step * (then - now), then - now)
                        now = then
                    if beacon >= 0:
                        _update(peer, beacon_map.beacons[beacon], [modelled + beacon, slow[beacon], -1], distance)
            last, waiting = (time, values[:3]), []
            rows.append((time, peer.x[s.X], peer.x[s.Y]))
    return np.array(rows)


def _across(direction):
    return np.outer((-direction[1], direction[0]), (-direction[1], direction[0]))


def _rotation(cos, sin):
    return np.array([[cos, -sin], [sin, cos]])


def _predict(peer, settings, level, step, seconds):
    x, forward, turn = peer.x, math.copysign(math.hypot(step[0], step[1]), step[0]), step[2]
    running = seconds * bool(forward or turn)
    slopes = -np.array([turn, running, forward])
    turned = turn + slopes @ x[_TURN_CALIBRATION]
    whole, half = (_rotation(math.cos(angle), math.sin(angle)) for angle in (turned, turned / 2))
    body = half @ (forward * (1 - x[s.DISTANCE_SCALE]) + turn * x[s.AXLE_Y], -turn * x[s.AXLE_X])
    heading, ahead, move = whole @ x[_HEADING], half @ x[_HEADING], _rotation(*body) @ x[_HEADING]
    peer.F[_POSITION, _HEADING], peer.F[_HEADING, _HEADING] = _rotation(*body), whole
    peer.F[_POSITION, s.DISTANCE_SCALE], peer.F[_POSITION, s.AXLE_Y] = -forward * ahead, turn * ahead
    peer.F[_POSITION, s.AXLE_X] = turn * ahead[1], -turn * ahead[0]
    peer.F[_HEADING, _TURN_CALIBRATION] = np.outer((-heading[1], heading[0]), slopes)
    driven = abs(forward) + CREEP * running + STILL_CREEP * seconds
    along = (level[0] * settings.distance_noise) ** 2 * (driven + SCRUB * abs(turn))
    peer.Q[_POSITION, _POSITION] = along * (np.outer(ahead, ahead) + SIDEWAYS * _across(ahead))
    spin = level[1] ** 2 * (settings.turn_noise**2 * abs(turn) + settings.heading_noise**2 * driven)
    peer.Q[_HEADING, _HEADING] = spin * _across(heading)
    position = x[_POSITION] + move
    peer.predict()
    peer.x[_POSITION], peer.x[_HEADING] = position, heading / math.hypot(*heading)
    peer.x[_VELOCITY] = move / seconds


def _update(peer, beacon, biases, measured):
    x, jacobian = peer.x, np.zeros((1, peer.dim_x))
    distance = math.hypot(x[s.X] - beacon[0], x[s.Y] - beacon[1], beacon[2])
    expected = (1 + x[RANGE_SCALE]) * distance + x[RANGE_BIAS] + x[biases].sum()
    jacobian[0, [RANGE_BIAS, *biases]], jacobian[0, RANGE_SCALE] = 1, distance
    jacobian[0, _POSITION] = (x[_POSITION] - beacon[:2]) * (1 + x[RANGE_SCALE]) / distance
    if (measured - expected) ** 2 < 16 * (jacobian @ peer.P @ jacobian.T + peer.R).item():
        peer.update(measured - expected + jacobian @ x, H=jacobian)


def gtsam_path(events, beacon_map, guess, range_sigma, calibration, odometry_sigmas):
    """Rows of time, x, y by Levenberg–Marquardt with a Huber loss, from `guess`: rows of time, x, y, yaw.

    GTSAM has no factor for the ranges' scale and bias, so `calibration` gives them.
    """
    import gtsam

    odometry = events[(events["kind"] == ODOMETRY) & (events["time"] >= guess[0, 0])]
    graph, values, models = gtsam.NonlinearFactorGraph(), gtsam.Values(), gtsam.noiseModel
    poses, step_noise = (
        [gtsam.Pose2(*row) for row in odometry["values"][:, :3]],
        models.Diagonal.Sigmas(np.array(odometry_sigmas)),
    )
    for index, row in enumerate(guess):
        values.insert(index, gtsam.Pose2(*row[1:]))
        if index:
            graph.add(gtsam.BetweenFactorPose2(index - 1, index, poses[index - 1].between(poses[index]), step_noise))
    for index, beacon in enumerate(beacon_map.beacons):
        values.insert(len(guess) + index, beacon[:2])
        graph.add(gtsam.PriorFactorPoint2(len(guess) + index, beacon[:2], models.Isotropic.Sigma(2, 1e-4)))
    huber = models.Robust.Create(models.mEstimator.Huber.Create(1.345), models.Isotropic.Sigma(1, range_sigma))
    ranges = events[is_range(events)]
    nearest = np.interp(ranges["time"], guess[:, 0], np.arange(len(guess))).round().astype(int)
    for pose, beacon, distance in zip(
        nearest.tolist(), ranges["group"].tolist(), ranges["values"][:, 0].tolist(), strict=True
    ):
        corrected = (distance - calibration["range_bias_m"][0]) / (1 + calibration["range_scale"][0])
        graph.add(gtsam.RangeFactor2D(pose, len(guess) + int(beacon), corrected, huber))
    result = gtsam.LevenbergMarquardtOptimizer(graph, values).optimize()
    return np.column_stack([guess[:, 0], gtsam.utilities.extractPose2(result)[:, :2]])
