from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.drives import LAB, as_events, make_drive, make_drives
from support.samples import assert_below, assert_covers, generator

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import rotated
from tracking_nodes.files.tables import read_positions
from tracking_nodes.localization.settings import FilterSettings
from tracking_nodes.localization.survey.surveyor import Surveyor, SurveySettings, rigid_fit


def surveyed(drive, known=()):
    beacon_map, events = as_events(drive)
    held = np.isin(np.arange(len(drive.beacons)), known)
    beacon_map.beacons[~held] = 0
    return Surveyor(events, FilterSettings(range_sigma=drive.kind.sigma), SurveySettings(), beacon_map, held).run()


def map_errors(found, drive):
    """Rows of x, y and z, in the survey's frame."""
    turn, shift = rigid_fit(drive.beacons, found.beacons)
    return found.beacons - np.column_stack([rotated(drive.beacons, turn) + shift, drive.beacons[:, 2]])


def test_plaza2_with_no_beacon_known(tracking, shared_data):
    summary = tracking("survey", shared_data / "plaza2", "range_sigma:=0.55")
    assert (summary["beacons_known"], summary["determined"], summary["heights"]) == (0, True, False)
    assert max(summary["rmse_m"], summary["map_rmse_m"]) <= 0.6


def test_the_height_of_a_beacon_far_from_the_path_is_not_called_determined(tracking, tmp_path):
    drive, rng = make_drive(seconds=60, speed=0.8, beacons=5, sigma=0.05), generator()
    drive.beacons[0] = 20, 0, 0
    far = drive.ranges[:, 1] == 0
    x, y = (np.interp(drive.ranges[far, 0], drive.truth[:, 0], drive.truth[:, axis]) for axis in (1, 2))
    drive.ranges[far, 3] = np.hypot(x - 20, y) + rng.normal(0, 0.05, far.sum())
    drive.write(tmp_path / "log", beacons=[1, 2, 3, 4])
    assert tracking("survey", "log", "--out", "out")["heights_undetermined"] == ["b0"]
    assert "it does not show the height of 1 of them" in Path("out/report.html").read_text()


def test_ceiling_beacons_are_found_in_three_dimensions_within_their_uncertainty():
    drives = make_drives(3, LAB, beacons=9, size=3, seconds=150, speed=0.3, sigma=0.03)
    surveys = [surveyed(drive) for drive in drives]
    errors = list(map(map_errors, surveys, drives))
    assert all(found.has_heights for found in surveys)
    assert_below((np.abs(each).max() for each in errors), median=0.1, worst=0.15)
    scores = np.concatenate(errors) / np.concatenate([found.sigmas for found in surveys])
    assert_covers([scores.ravel() ** 2], inside=0.8, padding=1.7, dimensions=1)


def test_known_beacons_set_the_frame_and_the_map_replays(tracking, tmp_path):
    rmses, misses = [], []
    for index, drive in enumerate(make_drives(3, seconds=90, speed=0.8, scale=0.03, blocked=0.1)):
        drive.write(tmp_path / "log", beacons=[0, 3])
        rmses.append(tracking("survey", "log", "--out", f"out{index}")["rmse_m"])
        found = np.array(list(read_positions(Path(f"out{index}/beacons.csv"), "beacon").values()))
        misses.append(np.abs(found - drive.beacons).max())
        assert found[[0, 3]] == pytest.approx(drive.beacons[[0, 3]], abs=1e-4)
    assert_below(rmses, median=0.045, worst=0.07)
    assert_below(misses, median=0.07, worst=0.11)
    assert "did you mean 'b3'" in tracking("survey", "log", "known:=b33", code=2)


def test_a_straight_drive_draws_a_warning(tracking, tmp_path):
    drive, rng = make_drive(seconds=30, beacons=4), generator()
    odometry, ranges = drive.odometry * (1, 0, 0, 0), drive.ranges.copy()
    odometry[:, 1] = 0.25 * (odometry[:, 0] - 100)
    beacons = drive.beacons[ranges[:, 1].astype(int)]
    ranges[:, 3] = np.hypot(0.25 * (ranges[:, 0] - 100) - beacons[:, 0], beacons[:, 1] - 3) + rng.normal(
        0, 0.06, len(ranges)
    )
    replace(drive, odometry=odometry, ranges=ranges).write(tmp_path / "log", truth=False, beacons=[])
    summary = tracking("survey", "log")
    assert len(summary["undetermined"]) >= 3
    assert "cannot determine" in summary["warnings"][0]


def test_a_still_robot_determines_nothing():
    found = surveyed(make_drive(speed=0, seconds=20))
    assert (found.doubts > 1).all()


def test_without_odometry_three_known_beacons_will_do():
    drives = make_drives(3, seconds=60, speed=0.8, odometry_rate=0, range_rate=5)
    misses = [np.abs(surveyed(drive, known=(0, 2, 4)).beacons - drive.beacons).max() for drive in drives]
    assert_below(misses, median=0.06, worst=0.1)
    with pytest.raises(InputError, match="needs odometry"):
        surveyed(drives[0])


def test_after_a_circle_the_uncertainties_cover_what_cannot_be_told_from_a_height():
    def circle(times):
        return np.column_stack([np.sin(0.3 * (times - 100)), 1 - np.cos(0.3 * (times - 100)), 0.3 * (times - 100)])

    scores, rng = [], generator()
    for drive in make_drives(3, seconds=60, beacons=4, heights=(2, 2.5), sigma=0.05):
        drive.odometry[:, 1:] = circle(drive.odometry[:, 0])
        offsets = drive.beacons[drive.ranges[:, 1].astype(int)] - circle(drive.ranges[:, 0]) * (1, 1, 0) - (4, 3, 0)
        drive.ranges[:, 3] = 1.03 * (np.linalg.norm(offsets, axis=1) + rng.normal(0, 0.05, len(offsets)))
        found = surveyed(drive)
        scores.append(np.abs(map_errors(found, drive) / found.sigmas.max(0)).ravel())
    assert_below(map(max, scores), median=3, worst=4)
    # The errors are about twice the σ here.
    assert_covers((each**2 for each in scores), inside=0.4, worst=0.25, padding=1.4, dimensions=1)
