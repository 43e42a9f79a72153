import math
import shutil
from dataclasses import replace

import numpy as np
import pytest
from support import teams
from support.bags import write_bag
from support.samples import assert_below, assert_covers, generator, shifted
from support.teams import SETTINGS, START_S, play_live, write_team

from tracking_nodes.files.bag_recording import read_recording
from tracking_nodes.localization.events import Estimate
from tracking_nodes.localization.files.range_log import read_range_log
from tracking_nodes.localization.reports.scores import errors_of
from tracking_nodes.localization.reports.team import run_team, team_in
from tracking_nodes.reports import motion
from tracking_nodes.runtime.offline import run_offline
from tracking_nodes.runtime.scenario import load_scenario

# A team's ellipses are padded about twofold, and threefold once no landmark is seen. The bounds keep that from growing.
HONEST = {"inside": 0.93, "worst": 0.7}


@pytest.fixture(scope="module")
def anchored_teams(tmp_path_factory):
    """Of three robots, of which only the first sees landmarks."""
    return [write_team(tmp_path_factory.mktemp("team"), 3, 60, seed, anchored=1) for seed in range(5)]


@pytest.fixture(scope="module")
def one_anchored(anchored_teams):
    return anchored_teams[0]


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


def test_one_robot_that_sees_landmarks_locates_all_and_smoothing_helps(anchored_teams):
    online, smoothed = [], []
    for run, truths, errors in map(replayed, anchored_teams):
        online += errors
        smoothed += [errors_of(run.smoothed(index), truth) for index, truth in enumerate(truths)]
    assert_below((each.time[0] - START_S for each in online), median=6, worst=25)
    # Now and then a robot that sees no landmark is a metre off in its first seconds.
    assert_below((each.rmse for each in online), median=0.05, worst=0.35)
    assert_below((each.rmse for each in smoothed), median=0.03, worst=0.35)
    assert_below(
        (ours.rmse / theirs.rmse for ours, theirs in zip(smoothed, online, strict=True)), median=0.8, worst=1.6
    )
    assert_covers((each.nees for each in online), padding=3, **HONEST)
    assert_covers((each.nees for each in smoothed), padding=3.3, **HONEST)


def test_ranges_alone_between_robots_locate_them(tmp_path):
    values = {"anchored": 3, "columns": ("range",), "sighting_reach": 12}
    blind = [replayed(write_team(tmp_path, 4, seed=seed, **values))[2][3] for seed in range(5)]
    assert_below((each.time[0] - START_S for each in blind), median=30, worst=60)
    assert_below((each.rmse for each in blind), median=0.06, worst=0.15)
    assert_covers((each.nees for each in blind), padding=3.3, **HONEST)


def test_sightings_of_each_other_never_make_a_team_surer_of_where_it_is(tmp_path):
    """Once no landmark is seen, nothing tells where the team is as a whole."""

    def edit(robot, time, target, *measured):
        return None if target.startswith("L") and time > START_S + 20 else (time, target, *measured)

    errors, ratios, times = [], [], START_S + np.array([30, 70, 110, 149])
    for seed in range(3):
        run, _, of_team = replayed(write_team(tmp_path, 4, 150, seed, sighting_reach=12, edit=edit))
        errors += of_team
        # A robot may still learn from a surer teammate, so the surest one is the measure.
        headings = np.min([each["covariance"][each["time"].searchsorted(times), 2, 2] for each in run.estimates], 0)
        ratios.append(headings[0] / headings[1:].min())
    assert_below(ratios, median=1, worst=1)
    assert_covers((each.nees for each in errors), padding=3.6, **HONEST)


def test_a_team_larger_than_a_joint_filter_stays_honest(tmp_path):
    folders = (write_team(tmp_path / str(seed), 10, 45, seed, anchored=3) for seed in range(2))
    errors = [each for folder in folders for each in replayed(folder)[2]]
    assert_below((each.time[0] - START_S for each in errors), median=6, worst=40)
    assert_below((each.rmse for each in errors), median=0.05, worst=4)
    assert_covers((each.nees for each in errors), padding=3, **HONEST)


def test_a_replay_gives_the_live_estimates(one_anchored):
    nodes, run = play_live(one_anchored, **SETTINGS), replayed(one_anchored)[0]
    for node, estimates in zip(nodes.values(), run.estimates, strict=True):
        live, _ = live_errors(one_anchored, node)
        assert live["pose"] == pytest.approx(estimates["pose"], abs=1e-6) and not node.health.warnings


def test_a_robot_that_loses_the_link_carries_on_honestly_and_rejoins(anchored_teams):
    def link(sender, receiver, report):
        return None if "robot2" in (sender, receiver) and 20 < report.time - START_S < 45 else report

    errors, shrinkages = [], []
    for folder in anchored_teams:
        estimates, each = live_errors(folder, play_live(folder, link, **SETTINGS)["robot2"])
        before, during, after = (
            np.trace(estimates["covariance"][estimates["time"].searchsorted(START_S + time), :2, :2])
            for time in (20, 45, 59)
        )
        assert np.diff(estimates["time"]).max() < 0.06
        errors.append(each)
        shrinkages.append(max(before, after) / during)
    assert_below(shrinkages, median=0.5, worst=1.2)
    assert_below((each.distance[-1] for each in errors), median=0.09, worst=0.2)
    assert_covers((each.nees for each in errors), padding=4, **HONEST)


def test_lost_repeated_and_broken_reports_and_a_wrong_clock_do_little_harm(anchored_teams):
    random, last = generator(), {}

    def link(sender, receiver, report):
        skewed = replace(report, time=report.time + 37 * ((sender == "robot0") - (receiver == "robot0")))
        broken = replace(skewed, odometry=(math.nan,) * 5)
        last[sender, receiver] = [None, broken, last.get((sender, receiver)), skewed][min(random.integers(10), 3)]
        return last[sender, receiver]

    errors = []
    for folder in anchored_teams:
        last.clear()
        node = play_live(folder, link, **SETTINGS)["robot1"]
        errors.append(live_errors(folder, node)[1])
        assert node.health.counts["invalid team reports"] and "robot0" in node.health.warnings["team clocks"]
    assert_below((each.rmse for each in errors), median=0.1, worst=0.25)
    assert_covers((each.nees for each in errors), padding=3.6, **HONEST)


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
    def relative_error(sightings, seed):
        values = {
            "seed": shifted(seed),
            "sightings": sightings,
            "duration": 25,
            "range_noise": 0.15,
            "range_sigma": 0.15,
        }
        recording = run_offline(load_scenario("pursuit", values))
        own, other = (
            motion.position_errors(recording, f"/{name}/pose", f"/{name}/truth") for name in ("pursuer", "evader")
        )
        own = own[own[:, 0] > 10]
        return motion.rmse(own - motion.at_times(other, own[:, 0]))

    ratios = [relative_error(True, seed) / relative_error(False, seed) for seed in range(9)]
    # In about one run of twenty, sightings put a robot a metre or more off for some seconds.
    assert_below(ratios, median=0.8, worst=25)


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
