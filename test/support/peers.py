"""The pose filter's model in filterpy, and a smoother in GTSAM, for cross-checks and benchmarks."""

import math

import numpy as np

from tracking_nodes.core.geometry import between
from tracking_nodes.localization.events import ODOMETRY, is_range
from tracking_nodes.localization.models import state as s
from tracking_nodes.localization.models.beacon_range import RANGE_BIAS, RANGE_SCALE, range_model
from tracking_nodes.localization.models.priors import CREEP, SCRUB, STILL_CREEP
from tracking_nodes.localization.modes import prior_sigmas

_POSITION, _HEADING, _VELOCITY = slice(s.X, s.Y + 1), slice(s.COS, s.SIN + 1), slice(s.VX, s.VY + 1)
_TURN_CALIBRATION = slice(s.TURN_SCALE, s.CURL + 1)
_BIAS_RATIO, _BIAS_TIME_S, _GATE = 0.2, 6.0, 4.0
_SWITCHING, _WRONG_ODOMETRY, _ACCELERATION_LEVEL, _FREE_TURN = 0.002, 1e-5, 2.2, 0.5


def filterpy_path(events, settings, beacon_map, start, levels):
    """Rows of time, x, y from filterpy's IMM, or from its one EKF. The listener is at the base, and the gate 4 σ.

    A level is the wheels' noise of one mode, or None for constant velocity. The modes have the states of ours. They
    start at `start` at the first odometry, predict to each range along the next odometry step, and mix there.
    """
    from filterpy.kalman import IMMEstimator

    modes = [_mode(settings, beacon_map, start, level) for level in levels]
    prior = np.array([1.0 if level else _WRONG_ODOMETRY for level in levels])
    prior /= prior.sum()
    switching = (1 - _SWITCHING) * np.eye(len(modes)) + _SWITCHING * prior
    peer = IMMEstimator(modes, prior, switching) if len(modes) > 1 else modes[0]
    rows, waiting, last = [], [], None
    for event, ranged in zip(events.tolist(), is_range(events).tolist(), strict=True):
        time, kind, _, _, beacon, _, values, _ = event
        if ranged:
            waiting.append((time, beacon, values[0]))
        elif kind == ODOMETRY:
            if last:
                step, now = np.array(between(last[1], values[:3])) / (time - last[0]), last[0]
                for then, beacon, distance in waiting:
                    peer.predict((step, max(then - now, 0)))
                    peer.update((beacon, distance))
                    now = max(now, then)
                for mode in modes:
                    mode.predict((step, time - now))
            last, waiting = (time, values[:3]), []
            rows.append((time, *getattr(peer, "mu", prior) @ [mode.x[_POSITION] for mode in modes]))
    return np.array(rows)


def _mode(settings, beacon_map, start, level):
    from filterpy.kalman import KalmanFilter

    sigmas, count = prior_sigmas(settings, beacon_map, [range_model(settings)]), len(beacon_map.beacons)
    bias = _BIAS_RATIO * settings.range_sigma * (settings.mode == "calibrating")
    modelled, sigmas = len(sigmas), np.append(sigmas, np.full(2 * count + 1, bias))
    slow = np.arange(modelled + count, len(sigmas))

    class Mode(KalmanFilter):
        likelihood = 1.0

        def predict(self, motion):
            speeds, seconds = motion
            if seconds > 0:
                keep = math.exp(-seconds / _BIAS_TIME_S)
                self.F[slow, slow], self.Q[slow, slow] = keep, (1 - keep**2) * bias**2
                if level:
                    moved = _wheel_odometry(self, settings, level, speeds * seconds, seconds)
                    super().predict()
                    self.x[_POSITION], self.x[_HEADING], self.x[_VELOCITY] = moved
                else:
                    _constant_velocity(self, settings, seconds)
                    super().predict()

        def update(self, measured):
            beacon, distance = measured
            expected, jacobian = _range(self.x, beacon_map.beacons[beacon], [modelled + beacon, slow[beacon], -1])
            variance = (jacobian @ self.P @ jacobian.T + self.R).item()
            square = min((distance - expected) ** 2 / variance, _GATE**2)
            self.likelihood = math.exp(-square / 2) / math.sqrt(variance)
            if square < _GATE**2:
                super().update(distance - expected + jacobian @ self.x, H=jacobian)

    mode, heading = Mode(len(sigmas), 1), np.array([math.cos(start[2]), math.sin(start[2])])
    mode.x, mode.P, mode.R = np.zeros(len(sigmas)), np.diag(sigmas**2), np.eye(1) * settings.range_sigma**2
    mode.x[_POSITION], mode.x[_HEADING], mode.Q = start[:2], heading, np.zeros_like(mode.P)
    mode.P[_POSITION, _POSITION], mode.P[_HEADING, _HEADING] = 0.5**2 * np.eye(2), 0.26**2 * _across(heading)
    return mode


def _across(direction):
    return np.outer((-direction[1], direction[0]), (-direction[1], direction[0]))


def _rotation(cos, sin):
    return np.array([[cos, -sin], [sin, cos]])


def _wheel_odometry(peer, settings, level, step, seconds):
    """Sets F and Q, and returns the new position, heading and velocity."""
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
    peer.Q[_POSITION, _POSITION] = along * np.eye(2)
    spin = level[1] ** 2 * (settings.turn_noise**2 * abs(turn) + settings.heading_noise**2 * driven)
    peer.Q[_HEADING, _HEADING] = spin * _across(heading)
    return x[_POSITION] + move, heading / math.hypot(*heading), move / seconds


def _constant_velocity(peer, settings, seconds):
    peer.F[_POSITION, _VELOCITY] = seconds * np.eye(2)
    peer.Q[_VELOCITY, _VELOCITY] = (_ACCELERATION_LEVEL * settings.acceleration_noise) ** 2 * seconds * np.eye(2)
    peer.Q[_HEADING, _HEADING] = _FREE_TURN**2 * seconds * _across(peer.x[_HEADING])


def _range(x, beacon, biases):
    jacobian = np.zeros((1, len(x)))
    distance = math.hypot(x[s.X] - beacon[0], x[s.Y] - beacon[1], beacon[2])
    jacobian[0, [RANGE_BIAS, *biases]], jacobian[0, RANGE_SCALE] = 1, distance
    jacobian[0, _POSITION] = (x[_POSITION] - beacon[:2]) * (1 + x[RANGE_SCALE]) / distance
    return (1 + x[RANGE_SCALE]) * distance + x[RANGE_BIAS] + x[biases].sum(), jacobian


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
