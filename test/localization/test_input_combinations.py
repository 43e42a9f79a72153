"""Every combination of the pose filter's inputs gives a pose within its covariance, and no correct input does harm."""

import itertools
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.drives import PAIR, make_drive
from support.samples import assert_below, assert_covers, generator

from tracking_nodes.core.geometry import wrap
from tracking_nodes.core.health import Health
from tracking_nodes.files.tables import write_table
from tracking_nodes.localization.batch import log_events, ordered_runs, run_filter
from tracking_nodes.localization.reports.drive import read_drive
from tracking_nodes.localization.reports.scores import errors_of, truth_at
from tracking_nodes.localization.smoothing.smoother import smooth

COMPASS = f"{Path(__file__).parents[2] / 'examples' / 'compass.py'}:compass"
INPUTS = ("odometry", "gyro", "start", "poses", "compass")
COMBINATIONS = [frozenset(each) for size in range(6) for each in itertools.combinations(INPUTS, size)]
TAGS = {"one tag": ((0.15, -0.1, 0.0),), "two tags": PAIR}
SETTLED_S = 108
"""The robot sets off at 103 s."""


def write_log(folder, seed, tags):
    """A drive with every input. Returns the settings that use them all."""
    drive, rng = make_drive(seed=seed, seconds=24, tags=tags, range_rate=3, odometry_rate=10), generator(seed)
    time, yaw = drive.truth[::2, 0], drive.truth[::2, 3]
    rates = np.gradient(yaw, time) + 0.005 + rng.normal(0, 0.01, len(time))
    write_table(drive.write(folder) / "imu.csv", {"time": time, "wz": rates})
    headings = yaw[::5] + 0.05 + rng.normal(0, 0.05, len(yaw[::5]))
    write_table(folder / "compass.csv", {"time": time[::5], "heading": wrap(headings)})
    sigmas = {"sigma_x": 0.1, "sigma_y": 0.1, "sigma_yaw": 0.05}
    poses = drive.truth[::25] + rng.normal(0, (0, *sigmas.values()), drive.truth[::25].shape)
    columns = dict(zip(("time", "x", "y", "yaw"), poses.T, strict=True))
    write_table(folder / "other.csv", columns | {name: [sigma] * len(poses) for name, sigma in sigmas.items()})
    return {"initial_pose": drive.truth[0, 1:].tolist(), "poses": str(folder / "other.csv"), "sensors": COMPASS}


def errors_with(drive, inputs):
    """Online and smoothed: the NEES of position and of heading, and the RMSE of both once the robot has driven."""
    log, settings = drive.log, drive.settings.updated({} if "start" in inputs else {"initial_pose": ()})
    for name, field in (("odometry", "odometry"), ("gyro", "imu"), ("poses", "poses"), ("compass", "added")):
        log = log if name in inputs else replace(log, **{field: getattr(log, field)[:0]})
    events = log_events(log, settings, drive.beacon_map, Health())
    runs = (
        run_filter(events, settings, drive.beacon_map),
        smooth(*ordered_runs(events, settings), settings, drive.beacon_map, reviews=False),
    )
    for run in runs:
        assert run.estimates["time"][0] < 104, inputs
        covered, true = truth_at(log.truth, run.estimates["time"])
        errors, turn = errors_of(run.estimates, log.truth), wrap(run.estimates["pose"][covered, 2] - true[:, 2])
        rmse = np.sqrt(np.mean(np.square([errors.distance, turn])[:, errors.time > SETTLED_S], axis=1))
        yield errors.nees, turn**2 / run.estimates["covariance"][covered, 2, 2], rmse


@pytest.mark.parametrize("tags", TAGS)
@pytest.mark.parametrize("mode", ["calibrating", "range", "fix"])
def test_every_combination_covers_its_error_and_a_further_input_does_no_harm(tmp_path, mode, tags):
    drives = [
        read_drive(folder := tmp_path / str(seed), write_log(folder, seed, TAGS[tags]) | {"mode": mode})
        for seed in range(2)
    ]
    found = {
        inputs: list(zip(*(errors_with(drive, inputs) for drive in drives), strict=True)) for inputs in COMBINATIONS
    }
    for smoothed in (0, 1):
        position, heading, rmse = (
            {inputs: [run[part] for run in each[smoothed]] for inputs, each in found.items()} for part in range(3)
        )
        # Where nothing shows the heading it is published as unknown, which pads it; the median combination has one.
        assert_covers(map(np.concatenate, position.values()), inside=0.93, worst=0.7, padding=2.3)
        assert_covers(map(np.concatenate, heading.values()), inside=0.93, worst=0.7, padding=3, dimensions=1)
        for added in INPUTS:
            ratios = [
                np.mean(rmse[each | {added}], 0) / np.mean(rmse[each], 0) for each in COMBINATIONS if added not in each
            ]
            of_position, of_heading = np.transpose(ratios)
            assert_below(of_position, median=1.15, worst=1.6)
            assert_below(of_heading, median=1.15, worst=4)
