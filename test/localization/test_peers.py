import numpy as np
import pytest
from support.drives import as_events, errors_against, filter_drive, make_drive
from support.peers import filterpy_path, gtsam_path

from tracking_nodes.localization.batch import run_filter
from tracking_nodes.localization.events import path_of
from tracking_nodes.localization.models.priors import PAPER_LEVEL, WHEEL_LEVELS
from tracking_nodes.localization.settings import FilterSettings
from tracking_nodes.localization.smoothing.smoother import smooth


def distances(ours, theirs):
    return np.hypot(*(path_of(ours)[:, 1:3] - theirs[:, 1:3]).T)


def test_the_plain_filter_agrees_with_filterpy():
    pytest.importorskip("filterpy")
    drive = make_drive(seconds=40)
    beacon_map, events = as_events(drive)
    run, errors = filter_drive(drive, mode="range", initial_pose=drive.truth[0, 1:], outlier_rate=1e-4)
    theirs = filterpy_path(events, run.estimator.settings, beacon_map, drive.truth[0, 1:], [PAPER_LEVEL])
    assert np.median(distances(run.estimates, theirs)) < 0.3 * errors.rmse


def test_the_imm_agrees_with_filterpys():
    pytest.importorskip("filterpy")
    drive = make_drive(seconds=40, odometry_rate=10)
    beacon_map, events = as_events(drive)
    run = run_filter(events, FilterSettings(initial_pose=tuple(drive.truth[0, 1:])), beacon_map, reviews=False)
    errors = errors_against(drive, run.estimates)
    theirs = filterpy_path(events, run.estimator.settings, beacon_map, drive.truth[0, 1:], [*WHEEL_LEVELS, None])
    assert np.median(distances(run.estimates, theirs)) < 0.3 * errors.rmse


def test_the_smoother_agrees_with_gtsam():
    pytest.importorskip("gtsam")
    drive = make_drive(seconds=40, odometry_scale=0, drift=0)
    beacon_map, events = as_events(drive)
    run, errors = filter_drive(drive)
    ours = smooth(events, run.estimator.settings, beacon_map)
    theirs = gtsam_path(events, beacon_map, path_of(run.estimates), 0.06, ours.calibration, (0.0014, 0.001, 0.001))
    assert np.median(distances(ours.estimates, theirs)) < 0.4 * errors.rmse
