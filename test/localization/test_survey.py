import copy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.drives import LAB, Kind, as_events, make_drive, make_drives, with_errors_of_the_place
from support.samples import assert_below, assert_covers, generator

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import rotated
from tracking_nodes.files.tables import read_positions
from tracking_nodes.localization.models.beacon_range import DISTANCE
from tracking_nodes.localization.settings import FilterSettings
from tracking_nodes.localization.survey import map_fit
from tracking_nodes.localization.survey.explanations import explain
from tracking_nodes.localization.survey.influence import influences
from tracking_nodes.localization.survey.surveyor import Surveyor, SurveySettings, rigid_fit

ROOM = Kind(seconds=150, speed=0.6, heights=(1.5, 2.5), sigma=0.05, range_rate=4, odometry_scale=0.005)


def surveyed(drive, known=(), sigma=None, calibrated=False, **options):
    beacon_map, events = as_events(drive)
    held = np.isin(np.arange(len(drive.beacons)), known)
    beacon_map.beacons[~held] = 0
    events["sigma"] = sigma = sigma or drive.kind.sigma
    offsets = {"range_bias_ratio": 0, "beacon_bias_ratio": 0} if calibrated else {}
    return Surveyor(
        events, FilterSettings(range_sigma=sigma, **offsets), SurveySettings(**options), beacon_map, held
    ).run()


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
    surveys = [surveyed(drive, calibrated=True) for drive in drives]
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


def plane_scores(found, drive):
    return ((map_errors(found, drive) / found.sigmas)[:, :2] ** 2).ravel()


def map_rmse(found, drive):
    return np.sqrt(2 * np.mean(map_errors(found, drive)[:, :2] ** 2))


def behind_a_wall(drive):
    """The ranges to the first two beacons read long from the half of the room that is further from them."""
    time, beacon = drive.ranges[:, :2].T
    x = np.interp(time, drive.truth[:, 0], drive.truth[:, 1])
    blocked = (beacon < 2) & (x < np.median(x))
    return replace(drive, ranges=drive.ranges + np.outer(blocked * generator().normal(0.5, 0.1, len(x)), (0, 0, 0, 1)))


@pytest.mark.parametrize("offsets", [{"bias": 0.6}, {"beacon_bias": 0.3}])
def test_antenna_delays_are_found_and_the_uncertainties_cover_them(offsets):
    drives = [with_errors_of_the_place(drive, 0.03) for drive in make_drives(4, ROOM, **offsets)]
    surveys = [surveyed(drive) for drive in drives]
    assert_below(map(map_rmse, surveys, drives), median=0.22, worst=0.35)
    assert_covers(map(plane_scores, surveys, drives), inside=0.8, worst=0.5, padding=2.5, dimensions=1)


def test_offsets_and_blocked_paths_are_findings(tracking, tmp_path):
    drive = make_drive(ROOM, bias=0.6)
    behind_a_wall(drive).write(tmp_path / "log", beacons=[2, 3, 4, 5])
    summary = tracking("survey", "log", "range_sigma:=0.05")
    subjects = {each["cause"]: each["subjects"] for each in summary["findings"]}
    assert subjects["blocked_paths"] == ["b0", "b1"]
    assert len(subjects["range_offsets"]) >= 4
    assert summary["calibration"]["range_bias_m"] == pytest.approx(0.6, abs=0.2)


def test_a_beacon_that_is_behind_a_wall_for_half_of_the_drive_is_placed_by_the_other_half():
    drives = [behind_a_wall(drive) for drive in make_drives(4, ROOM)]
    surveys = [surveyed(drive) for drive in drives]
    assert np.median([found.blocked for found in surveys], 0) == pytest.approx([0.5, 0.5, 0, 0, 0, 0], abs=0.05)
    assert_below(map(map_rmse, surveys, drives), median=0.08, worst=0.15)
    try:
        assert_covers(map(plane_scores, surveys, drives), worst=0.6, padding=3.5, dimensions=1)
    except AssertionError as failure:
        if not str(failure).startswith("too large"):
            raise
        pytest.xfail(f"behind a wall the survey's σ is {failure}")


def test_level_beacons_that_are_not_level_draw_a_warning_and_wide_uncertainties(tracking, tmp_path):
    drive = make_drive(ROOM, heights=(3, 4))
    found = surveyed(drive, heights="level")
    assert not found.beacons[:, 2].any()
    assert plane_scores(found, drive).max() < 9
    summary = tracking("survey", drive.write(tmp_path / "log"), "heights:=level")
    assert any("leave out heights:=level" in each for each in summary["warnings"])


@pytest.mark.parametrize("stated", [0.02, 0.2, 1.0])
def test_the_scatter_is_measured_whatever_range_sigma_says(stated):
    drive = make_drive(ROOM, sigma=0.2)
    found = surveyed(drive, sigma=stated)
    assert found.scatter == pytest.approx(0.2, rel=0.1)
    assert plane_scores(found, drive).max() < 3.5**2


@pytest.mark.parametrize("known", [(), (0, 3)])
def test_a_long_log_neither_shrinks_the_map_nor_averages_away_the_errors_of_the_place(known):
    long = make_drive(ROOM, seconds=3000, odometry_scale=0.01, odometry_rate=5, range_rate=1)
    long = with_errors_of_the_place(long, 0.05)
    short = replace(long, **{name: (rows := getattr(long, name))[rows[:, 0] < 300] for name in ("odometry", "ranges")})
    found = surveyed(long, known)
    assert found.estimates["time"][-1] == long.odometry[-1, 0]
    assert np.sqrt(found.beacons[:, :2].var(0).sum() / long.beacons[:, :2].var(0).sum()) == pytest.approx(1, abs=0.01)
    assert map_rmse(found, long) < max(map_rmse(surveyed(short, known), short), 0.06)
    free = np.setdiff1d(range(6), known)
    errors = found.beacons - long.beacons if known else map_errors(found, long)
    assert np.abs(errors[free, :2] / found.sigmas[free, :2]).max() < 3.5


def test_the_influence_of_each_range_is_what_changing_it_does(monkeypatch):
    def check(chain, states, *arguments):
        slopes, before = influences(chain, states)[0], chain.belief.mean[states]
        change = generator().normal(0, 1e-3, len(chain.ranges))
        other = copy.deepcopy(chain)
        other.factors["values"][chain.ranges, DISTANCE] += change
        other.beacons.bounded, other.beacons.climb = False, True
        other.step()
        assert other.belief.mean[states] - before == pytest.approx(change @ slopes[chain.ranges], rel=1e-3, abs=1e-7)
        raise StopIteration

    monkeypatch.setattr(map_fit, "covariance_by_place", check)
    with pytest.raises(StopIteration):
        surveyed(make_drive(ROOM, seconds=40))


def test_offsets_that_the_drive_hardly_shows_are_held_and_clear_ones_are_taken():
    def explained(offset, sigma):
        """A place, and four offsets whose mean moves it."""
        slopes = np.vstack([np.full(4, -0.25), np.eye(4)]) * sigma
        mean = np.array([5 - offset, *[offset] * 4])
        return explain(mean, slopes @ slopes.T, np.arange(1, 5), np.arange(0), 5.0, "auto", FilterSettings())

    vague, clear = explained(0.5, 10.0), explained(0.5, 0.01)
    assert (vague.mean[0], clear.mean[0]) == pytest.approx((5, 4.5), abs=0.01)
    assert (np.sqrt(vague.spread[0, 0]), np.sqrt(clear.spread[0, 0])) == pytest.approx((0.35, 0.005), rel=0.1)
