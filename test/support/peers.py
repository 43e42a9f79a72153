"""The pose filter's model in filterpy, and a smoother in GTSAM, for cross-checks and benchmarks."""

import math

import numpy as np

from tracking_nodes.core.geometry import between
from tracking_nodes.localization import state as s
from tracking_nodes.localization.estimator import prior_sigmas
from tracking_nodes.localization.kalman import CREEP, SIDEWAYS


def filterpy_path(events, settings, beacon_map, start, level):
    """Rows of time, x, y from one EKF with the noise `level`, a listener at the base and a 4 σ gate.

    It has the states of one member of the bank. It starts at `start` at the first odometry, and applies each range
    after the next odometry step.
    """
    from filterpy.kalman import KalmanFilter

    calibrating = settings.mode == "calibrating"
    size = s.FIRST_SLOT + len(beacon_map.beacons) if calibrating else 3
    peer = KalmanFilter(size, 1)
    peer.x, peer.P = np.zeros(size), np.diag(prior_sigmas(settings, beacon_map)[:size] ** 2)
    peer.x[:3], peer.P[:3, :3], peer.R = start, np.diag((0.5, 0.5, 0.26)) ** 2, np.eye(1) * settings.range_sigma**2
    peer.Q, peer.B = np.zeros((size, size)), np.eye(size)[:, :3]
    rows, waiting, last = [], [], None
    for time, kind, *values in events[:, :5].tolist():
        if kind == s.RANGE:
            waiting.append(values)
        elif kind == s.ODOMETRY:
            if last:
                _predict(peer, settings, level, between(last[1], values), time - last[0])
            for beacon, _, distance in waiting:
                _update(peer, beacon_map.beacons[int(beacon)], int(beacon), distance)
            last, waiting = (time, values), []
            rows.append((time, peer.x[0], peer.x[1]))
    return np.array(rows)


def _predict(peer, settings, level, step, seconds):
    x, calibrating = peer.x, peer.dim_x > 3
    forward, turn = math.copysign(math.hypot(step[0], step[1]), step[0]), step[2]
    turned = turn - (turn * x[s.TURN_SCALE] + seconds * x[s.DRIFT] + forward * x[s.CURL] if calibrating else 0)
    cos, sin = math.cos(x[2] + turned / 2), math.sin(x[2] + turned / 2)
    ahead, aside = forward, 0.0
    if calibrating:
        ahead, aside = forward * (1 - x[s.DISTANCE_SCALE]) + turn * x[s.AXLE_Y], -turn * x[s.AXLE_X]
        peer.F[:2, s.DISTANCE_SCALE] = -cos * forward, -sin * forward
        peer.F[:2, s.AXLE_X : s.AXLE_Y + 1] = (turn * sin, turn * cos), (-turn * cos, turn * sin)
        peer.F[2, s.TURN_SCALE : s.CURL + 1] = -turn, -seconds, -forward
    dx, dy = cos * ahead - sin * aside, sin * ahead + cos * aside
    peer.F[:2, 2] = -dy, dx
    creep = CREEP * seconds * (min(level[0] ** 2, 10) if forward or turn else level[0] ** 2 / 100)
    along = (level[0] * settings.distance_noise) ** 2 * (abs(forward) + 0.1 * abs(turn) + creep)
    peer.Q[0, 0], peer.Q[1, 1] = along * (cos**2 + SIDEWAYS * sin**2), along * (sin**2 + SIDEWAYS * cos**2)
    peer.Q[0, 1] = peer.Q[1, 0] = along * (1 - SIDEWAYS) * cos * sin
    peer.Q[2, 2] = level[1] ** 2 * (
        settings.turn_noise**2 * abs(turn) + settings.heading_noise**2 * (abs(forward) + creep)
    )
    moved = x[0] + dx, x[1] + dy, x[2] + turned
    peer.predict()
    peer.x[:3] = moved


def _update(peer, beacon, index, measured):
    x, jacobian = peer.x, np.zeros((1, peer.dim_x))
    expected = distance = math.hypot(x[0] - beacon[0], x[1] - beacon[1], beacon[2])
    if peer.dim_x > 3:
        expected = (1 + x[s.RANGE_SCALE]) * distance + x[s.RANGE_BIAS] + x[s.FIRST_SLOT + index]
        jacobian[0, [s.RANGE_SCALE, s.RANGE_BIAS, s.FIRST_SLOT + index]] = distance, 1, 1
    jacobian[0, :2] = (x[:2] - beacon[:2]) * expected / distance**2
    if (measured - expected) ** 2 < 16 * (jacobian @ peer.P @ jacobian.T + peer.R).item():
        peer.update(measured - expected + jacobian @ x, H=jacobian)


def gtsam_path(events, beacon_map, guess, range_sigma, calibration, odometry_sigmas):
    """Rows of time, x, y by Levenberg–Marquardt with a Huber loss, from `guess`: rows of time, x, y, yaw.

    GTSAM has no factor for the ranges' scale and bias, so `calibration` gives them.
    """
    import gtsam

    odometry = events[(events[:, s.KIND] == s.ODOMETRY) & (events[:, s.TIME] >= guess[0, 0])]
    graph, values, models = gtsam.NonlinearFactorGraph(), gtsam.Values(), gtsam.noiseModel
    poses, step_noise = (
        [gtsam.Pose2(*row) for row in odometry[:, 2:5]],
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
    ranges = events[events[:, s.KIND] == s.RANGE]
    nearest = np.interp(ranges[:, s.TIME], guess[:, 0], np.arange(len(guess))).round().astype(int)
    for pose, (beacon, _, distance) in zip(nearest.tolist(), ranges[:, 2:5].tolist(), strict=True):
        corrected = (distance - calibration["range_bias_m"][0]) / (1 + calibration["range_scale"][0])
        graph.add(gtsam.RangeFactor2D(pose, len(guess) + int(beacon), corrected, huber))
    result = gtsam.LevenbergMarquardtOptimizer(graph, values).optimize()
    return np.column_stack([guess[:, 0], gtsam.utilities.extractPose2(result)[:, :2]])
