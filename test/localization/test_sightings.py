import math

import numpy as np
import pytest
from support.bags import write_bag
from support.bench import Bench
from support.samples import assert_below, assert_covers
from support.teams import SETTINGS, START_S, messages_of, write_team

from tracking_nodes.localization.batch import ordered_runs, run_filter
from tracking_nodes.localization.nodes.pose_filter import PoseFilter
from tracking_nodes.localization.reports.drive import read_drive
from tracking_nodes.localization.reports.scores import errors_of
from tracking_nodes.localization.sightings.records import Sighting, Sightings
from tracking_nodes.localization.smoothing.smoother import smooth


def filtered(folder):
    drive = read_drive(folder / "robot0", SETTINGS)
    run = run_filter(drive.events, drive.settings, drive.beacon_map, drive.log.health)
    return drive, run, errors_of(run.estimates, drive.log.truth)


@pytest.mark.parametrize(("columns", "limit"), [(("range", "bearing"), 0.03), (("bearing",), 0.055)])
def test_it_needs_no_start_although_a_tenth_of_the_names_are_wrong(tmp_path, columns, limit):
    folders = (write_team(tmp_path / str(k), 1, seed=k, columns=columns, sighting_mistakes=0.1) for k in range(7))
    errors = [filtered(folder)[2] for folder in folders]
    assert_below((each.time[0] - START_S for each in errors), median=3, worst=10)
    assert_below((each.rmse for each in errors), median=limit, worst=3 * limit)
    assert_covers((each.nees for each in errors), inside=0.9, worst=0.75, padding=1.7)


def test_a_turned_camera_that_gives_depths_is_calibrated_and_the_smoother_does_better(tmp_path):
    def camera(robot, time, target, distance, bearing):
        return time, target, 1.03 * distance * math.cos(bearing), bearing + 0.1

    mounts, depths, rmses, ratios = [], [], [], []
    for seed in range(3):
        drive, run, errors = filtered(
            write_team(tmp_path, 1, 200, seed, sighting_view=1.6, sighting_reach=8, edit=camera)
        )
        smoothed = smooth(ordered_runs(drive.events, drive.settings)[0], drive.settings, drive.beacon_map)
        found = run.estimator.calibration(), smoothed.calibration
        mounts.append(max(abs(each["bearing_mount_rad"][0] - 0.1) for each in found))
        depths.append(max(abs(each["sighting_depth"][0] - 1) for each in found))
        rmses.append(errors.rmse)
        ratios.append(errors_of(smoothed.estimates, drive.log.truth).rmse / errors.rmse)
    assert_below(mounts, median=0.018, worst=0.025)
    assert_below(depths, median=0.06, worst=0.15)
    assert_below(rmses, median=0.08, worst=0.15)
    assert_below(ratios, median=0.85, worst=1)


def test_a_robot_that_was_carried_away_is_found_again(tmp_path):
    counts, rmses = [], []
    for seed in range(7):
        # With one seed, teams of one and of two have the same landmarks.
        first, second = (write_team(tmp_path / str(robots), robots, 60, seed) for robots in (1, 2))
        drive, other = read_drive(first / "robot0", SETTINGS), read_drive(second / "robot1", SETTINGS)
        other.events["time"] += 60
        other.log.truth["time"] += 60
        run = run_filter(np.concatenate([drive.events, other.events]), drive.settings, drive.beacon_map)
        counts.append(run.estimator.health.counts["times found again"])
        rmses.append(errors_of(run.estimates[run.estimates["time"] > START_S + 85], other.log.truth).rmse)
    assert_below(rmses, median=0.03, worst=0.1)
    # The sightings draw some robots back without a new fix.
    assert max(counts) == 1


def test_the_node_a_folder_and_a_bag_give_the_same_estimates(tracking, tmp_path):
    folder = write_team(tmp_path / "log", 1, 20)
    bench, messages = Bench(PoseFilter, beacons=str(folder / "beacons.csv"), **SETTINGS), messages_of(folder)
    for arrival, _, topic, record in messages:
        bench.send(topic, record, arrival)
    live = np.array([pose.pose for pose in bench.sent["pose"]])
    assert len(live) > 300 and live == pytest.approx(filtered(folder)[1].estimates["pose"], abs=1e-9)
    bag = write_bag(tmp_path / "bag", [(f"/{topic}", arrival, record) for arrival, _, topic, record in messages])
    tracking("replay", bag, f"beacons:={folder / 'beacons.csv'}", "range_sigma:=0.05", "--out", "out")
    assert np.loadtxt(tmp_path / "out" / "estimate.tum")[-100:, 1:3] == pytest.approx(live[-100:, :2], abs=0.01)


def test_what_is_no_sighting_is_counted(tmp_path):
    bench = Bench(PoseFilter, beacons=str(write_team(tmp_path, 1, 1) / "beacons.csv"))
    bench.send("sightings", Sightings(1.0, (Sighting("L0"), Sighting("L0", -1, 90), Sighting("L99", 1, 0))))
    health = bench.component.health
    assert health.counts == {"invalid sightings": 2, "ranges to unknown beacons": 1}
    assert "radians" in health.warnings["bearing unit"]


def test_one_landmark_gives_no_fix_and_the_error_says_so(tracking, tmp_path):
    write_team(
        tmp_path / "log", 1, 30, sighting_reach=20, sighting_mistakes=0, edit=lambda _, *row: row * (row[1] == "L0")
    )
    assert "sightings of 2 landmarks, and it has 1" in tracking("replay", "log/robot0", code=2)
