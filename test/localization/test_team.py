import math
import shutil
from dataclasses import replace

import numpy as np
import pytest
from support import teams
from support.bags import write_bag
from support.teams import SETTINGS, START_S, play_live, write_team

from tracking_nodes.files.bag_recording import read_recording
from tracking_nodes.localization.events import Estimate
from tracking_nodes.localization.files.range_log import read_range_log
from tracking_nodes.localization.reports.scores import errors_of
from tracking_nodes.localization.reports.team import run_team, team_in
from tracking_nodes.reports import motion
from tracking_nodes.runtime.offline import run_offline
from tracking_nodes.runtime.scenario import load_scenario

INSIDE = 5.99


@pytest.fixture(scope="module")
def one_anchored(tmp_path_factory):
    return write_team(tmp_path_factory.mktemp("team"), 3, 60, anchored=1)


def replayed(folder, **values):
    drives, _, run = run_team(folder, team_in(folder, SETTINGS), SETTINGS | values)
    truths = [drive.log.truth for drive in drives.values()]
    return run, truths, list(map(errors_of, run.estimates, truths))


def live_errors(folder, node):
    estimates = Estimate.zeros(len(poses := node.sent["pose"]))
    for name in ("time", "pose", "covariance"):
        estimates[name] = [getattr(pose, name) for pose in poses]
    return estimates, errors_of(
        estimates, read_range_log(folder / node.namespace, team=["robot0", "robot1", "robot2"]).truth
    )


def test_one_robot_that_sees_landmarks_locates_all_and_smoothing_helps(one_anchored):
    run, truths, errors = replayed(one_anchored)
    for index, each in enumerate(errors):
        smoothed = errors_of(run.smoothed(index), truths[index])
        assert each.time[0] < START_S + 15 and smoothed.rmse < each.rmse < 0.2 and smoothed.rmse < 0.06
        assert np.mean(each.nees < INSIDE) > 0.88 and np.mean(smoothed.nees < INSIDE) > 0.88


def test_ranges_alone_between_robots_locate_them(tmp_path):
    folder = write_team(tmp_path, 4, anchored=3, columns=("range",), sighting_reach=12)
    blind = replayed(folder)[2][3]
    assert blind.time[0] < START_S + 30 and blind.rmse < 0.15 and np.mean(blind.nees < INSIDE) > 0.88


def test_sightings_of_each_other_never_make_a_team_surer_of_where_it_is(tmp_path):
    """Once no landmark is seen, nothing tells where the team is as a whole."""

    def edit(robot, time, target, *measured):
        return None if target.startswith("L") and time > START_S + 20 else (time, target, *measured)

    run, _, errors = replayed(write_team(tmp_path, 4, 150, sighting_reach=12, edit=edit))
    for estimates, each in zip(run.estimates, errors, strict=True):
        headings = estimates["covariance"][estimates["time"].searchsorted(START_S + np.array([30, 70, 110, 149])), 2, 2]
        assert (headings[1:] > headings[0]).all() and np.mean(each.nees < INSIDE) > 0.88


def test_a_team_larger_than_a_joint_filter_stays_honest(tmp_path):
    _, _, errors = replayed(write_team(tmp_path, 10, 45, anchored=3))
    assert all(len(each.time) > 400 for each in errors) and np.median([each.rmse for each in errors]) < 0.25
    assert np.mean([np.mean(each.nees < INSIDE) for each in errors]) > 0.88


def test_a_replay_gives_the_live_estimates(one_anchored):
    nodes, run = play_live(one_anchored, **SETTINGS), replayed(one_anchored)[0]
    for node, estimates in zip(nodes.values(), run.estimates, strict=True):
        live, _ = live_errors(one_anchored, node)
        assert live["pose"] == pytest.approx(estimates["pose"], abs=1e-6) and not node.health.warnings


def test_a_robot_that_loses_the_link_carries_on_honestly_and_rejoins(one_anchored):
    def link(sender, receiver, report):
        return None if "robot2" in (sender, receiver) and 20 < report.time - START_S < 45 else report

    estimates, errors = live_errors(one_anchored, play_live(one_anchored, link, **SETTINGS)["robot2"])
    before, during, after = (
        np.trace(estimates["covariance"][estimates["time"].searchsorted(START_S + time), :2, :2])
        for time in (20, 45, 59)
    )
    assert np.diff(estimates["time"]).max() < 0.06 and during > 2 * max(before, after)
    assert np.mean(errors.nees < INSIDE) > 0.88 and errors.distance[-1] < 0.15


def test_lost_repeated_and_broken_reports_and_a_wrong_clock_do_little_harm(one_anchored):
    random, last = np.random.default_rng(0), {}

    def link(sender, receiver, report):
        skewed = replace(report, time=report.time + 37 * ((sender == "robot0") - (receiver == "robot0")))
        broken = replace(skewed, odometry=(math.nan,) * 5)
        last[sender, receiver] = [None, broken, last.get((sender, receiver)), skewed][min(random.integers(10), 3)]
        return last[sender, receiver]

    node = play_live(one_anchored, link, **SETTINGS)["robot1"]
    _, errors = live_errors(one_anchored, node)
    assert errors.rmse < 0.25 and np.mean(errors.nees < INSIDE) > 0.88
    assert node.health.counts["invalid team reports"] and "robot0" in node.health.warnings["team clocks"]


def test_the_command_writes_each_robots_path_and_a_folder_alone_skips_teammates(tracking, one_anchored, tmp_path):
    folder = shutil.copytree(one_anchored, tmp_path / "log")
    (folder / "robot2" / "ranges.csv").unlink()  # it is only ever seen
    with (folder / "robot1" / "ranges.csv").open("a") as file:
        file.write("1059,misread,2,0.1\n")
    summary = tracking("replay", folder, "range_sigma:=0.05", "--smooth", "--out", "team")
    assert sorted(path.name for path in (tmp_path / "team").glob("*.tum")) == [f"robot{k}.tum" for k in range(3)]
    assert summary["rmse_m"] < summary["online_rmse_m"] < 0.25 and summary["robots"]["robot1"]["alone_rmse_m"] is None
    rows = (folder / "robot0" / "ranges.csv").read_text().count(",robot")
    assert tracking("replay", folder / "robot0")["counts"]["ranges and sightings of teammates, skipped"] == rows
    assert "only its teammates" in tracking("replay", one_anchored / "robot1", code=2)
    assert "robot9" in tracking("replay", folder, "teammates:=robot0,robot9", code=2)


def test_the_scenario_runs_over_dds_and_its_bag_replays(tracking, ros_domain, tmp_path):
    tracking("launch", "team_localization", "duration:=20", "time_scale:=10", "--out", "live")
    recording = read_recording(tmp_path / "live" / "bag")
    summary = tracking("replay", "live/bag", "--out", "offline")
    assert "/second/ranges" not in recording and summary["robots"]["second"]["alone_rmse_m"] is None
    for name in ("first", "second", "third"):
        assert math.hypot(*motion.position_errors(recording, f"/{name}/pose", f"/{name}/truth")[-1, 1:]) < 0.3
        live, offline = recording[f"/{name}/pose"][-1], np.loadtxt(tmp_path / "offline" / f"{name}.tum")
        assert offline[np.abs(offline[:, 0] - live.time).argmin(), 1:3] == pytest.approx((live.x, live.y), abs=0.05)


def test_sightings_sharpen_where_a_pursuer_sees_its_target():
    def relative_error(sightings):
        values = {"sightings": sightings, "duration": 25, "range_noise": 0.15, "range_sigma": 0.15}
        recording = run_offline(load_scenario("pursuit", values))
        own, other = (
            motion.position_errors(recording, f"/{name}/pose", f"/{name}/truth") for name in ("pursuer", "evader")
        )
        own = own[own[:, 0] > 10]
        return motion.rmse(own - motion.at_times(other, own[:, 0]))

    assert relative_error(True) < 0.8 * relative_error(False)


def test_the_example_converts_mrclams_files(tmp_path):
    texts = {"Barcodes": "1 5\n2 14\n6 63", "Landmark_Groundtruth": "6 1 2 0 0\n7 3 4 0 0"}
    for k in range(1, 6):
        texts[f"Robot{k}_Odometry"] = "10 0.5 0\n12 0 0\n13 0 0"
        texts[f"Robot{k}_Measurement"] = "11 63 2 0.1\n11 14 1 -0.2\n12 99 1 0"
        texts[f"Robot{k}_Groundtruth"] = "10 0 0 0\n13 1 0 0"
    for name, text in texts.items():
        (tmp_path / f"{name}.dat").write_text(f"# a comment\n{text}\n")
    log = read_range_log(teams.convert_mrclam(tmp_path, tmp_path / "log") / "robot1")
    assert log.odometry["x"].tolist() == [0, 1, 1]
    assert log.ranges[["beacon", "range", "bearing"]].tolist() == [("6", 2, 0.1)]
    assert log.teammates["beacon"].tolist() == ["robot2"]


@pytest.mark.skipif(not teams.MRCLAM.is_dir(), reason="MRCLAM_Dataset6 is not in ../shared/data")
def test_mrclam_alone_together_and_smoothed(tracking, tmp_path):
    folder = teams.convert_mrclam(teams.MRCLAM, tmp_path / "log")
    summary = tracking("replay", folder, "range_sigma:=0.15", "bearing_sigma:=0.02", "--smooth")
    assert summary["alone_rmse_m"] <= 0.18 and summary["online_rmse_m"] <= 0.115 and summary["rmse_m"] <= 0.08
    assert 0.88 <= summary["inside_95_ellipse"] <= 0.995


def test_a_robot_that_measured_nothing_is_named_when_a_teams_bag_is_replayed(tracking, one_anchored, tmp_path):
    entries = [
        (f"/{name}/{topic}", arrival, record)
        for arrival, name, topic, record in teams.messages_of(one_anchored)
        if arrival < START_S + 20 and (name != "robot2" or topic == "odom")
    ]
    words = ("replay", write_bag(tmp_path / "bag", entries), f"beacons:={one_anchored / 'beacons.csv'}")
    summary, cause = tracking(*words), "odometry of robot2, but neither ranges nor sightings"
    assert list(summary["robots"]) == ["robot0", "robot1"] and cause in summary["warnings"][-1]
    assert cause in tracking(*words, "teammates:=robot0,robot2", code=2)
    assert not any(cause in each for each in tracking(*words, "teammates:=robot0,robot1")["warnings"])
