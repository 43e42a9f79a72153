import math

import numpy as np
import pytest

from tracking_nodes.robot.simulation.drive import DifferentialDrive, DriveSettings

PERFECT = {"wheel_slip": 0, "wheel_scale_error": 0, "wheel_mismatch": 0, "track_error": 0}


def driven(v, w, seconds, seed=0, **values):
    robot = DifferentialDrive(DriveSettings(**values), (0.0, 0.0, 0.0), np.random.default_rng(seed))
    for _ in range(round(seconds / 0.05)):
        robot.step(v, w, 0.05)
    return robot


def test_acceleration_and_top_speed_are_limited():
    assert driven(9, 0, 1, **PERFECT).pose[0] == pytest.approx(0.6 / 2)
    assert driven(9, 0, 3, **PERFECT).v == pytest.approx(0.7)


def test_perfect_wheels_give_true_odometry_and_real_ones_drift():
    perfect, real = driven(0.3, 0.2, 20, **PERFECT), driven(0.3, 0.2, 20)
    assert perfect.pose == pytest.approx(perfect.odometry)
    assert 0.005 < math.dist(real.pose[:2], real.odometry[:2]) < 0.6


def test_slip_grows_with_the_root_of_the_distance():
    robots = [driven(0.5, 0, 2.4, seed, **PERFECT | {"wheel_slip": 0.01}) for seed in range(300)]
    expected = 0.01 * math.sqrt(robots[0].odometry[0] / 2)
    assert np.std([robot.pose[0] for robot in robots]) == pytest.approx(expected, rel=0.12)
