"""Each combination of inputs that a release's docs offered still gives a sound result.

The bounds hold for any seed, with room for an honest change of the estimator: they catch a broken promise, and leave
accuracy to the benchmarks.
"""

import csv
import itertools
from pathlib import Path

import numpy as np
import pytest
from release import lab
from release.lab import INITIAL_POSE, write_log
from release.runs import FOLDERS
from release.surface import lone_node

from tracking_nodes.core.records import Odometry, PoseEstimate, Range, Ranges

PLUGINS = FOLDERS["d982baa"] / "samples" / "plugins"
SIGMAS = f"range_sigma:={lab.RANGE_SIGMA}", f"bearing_sigma:={lab.BEARING_SIGMA}"
MODES = ("calibrating", "fix", "range")
SETTLED_S = 10
LEAST_NEES = 0.05
"""A fortieth of the ideal: the ellipse may be cautious, but six times too wide it says nothing."""


@pytest.fixture
def seed():
    return 0


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def table(file):
    with Path(file).open() as rows:
        return list(csv.DictReader(rows))


def assert_sound(figures, within_m):
    assert float(figures["first_fix_s"]) < 8
    assert float(figures["estimates"]) > 80
    assert float(figures["rmse_m"]) < within_m
    assert float(figures["inside_95_ellipse"]) > 0.75
    assert float(figures["mean_nees"]) > LEAST_NEES


def assert_follows_the_truth(poses, within_m, heading_within):
    seconds, position, heading = lab.errors(poses)
    settled = seconds > SETTLED_S
    assert settled.sum() > 20
    assert rms(position[settled]) < within_m
    assert rms(heading[settled]) < heading_within


def case(name, words="", within_m=0.12, heading_within=0.15, **log):
    return pytest.param(log, words.split(), within_m, heading_within, id=name)


def without_odometry(name, words="", heading_within=0.7, **log):
    """A lone listener's heading is then only the direction of travel."""
    return case(f"no odometry, {name}", words, 0.15, heading_within, odometry="", **log)


REPLAYS = [
    case("smoothed", "--smooth"),
    case("speeds, ranges in turn, a listener off the axle", odometry="speeds", in_turn=True, tags=1, within_m=0.2),
    case("three beacons", heard="ABC", within_m=0.2),
    case("a start and two beacons", INITIAL_POSE, 0.4, 0.25, heard="AB", mapped="AB"),
    case("odometry that restarts", odometry_trouble="restarts"),
    case("odometry that pauses", heading_within=0.5, odometry_trouble="pauses"),
    case("a gyro", extras=["imu"]),
    case("bearings alone", measured=["bearing"], within_m=0.15),
    case("ranges with bearings, smoothed", "--smooth", measured=["range", "bearing"]),
    without_odometry("smoothed", "--smooth"),
    without_odometry("a start", INITIAL_POSE),
    without_odometry("a start, smoothed", f"{INITIAL_POSE} --smooth"),
    without_odometry("a start, two listeners", INITIAL_POSE, heading_within=0.25, tags=2),
    without_odometry("a gyro", extras=["imu"]),
    without_odometry("a free height", "height:=free"),
    without_odometry("another localizer", "poses:=log/localizer.csv", extras=["localizer"]),
]


@pytest.mark.parametrize(("log", "words", "within_m", "heading_within"), REPLAYS)
def test_a_log_gives_a_pose_that_its_ellipse_covers(tracking, seed, log, words, within_m, heading_within):
    assert_sound(tracking("replay", write_log("log", seed, **log), *SIGMAS, *words, "--out", "out"), within_m)
    assert_follows_the_truth(lab.read_tum("out/estimate.tum"), 1.5 * within_m, heading_within)


@pytest.mark.parametrize(
    ("odometry", "tags"), [("poses", 0), ("poses", 2), ("", 0)], ids=["odometry", "two listeners", "no odometry"]
)
def test_each_mode_works_with_and_without_a_start(tracking, seed, odometry, tags):
    modes, starts = f"mode={','.join(MODES)}", f"initial_pose=[],[{','.join(map(str, lab.START))}]"
    log = write_log("log", seed, odometry=odometry, tags=tags)
    tracking("replay", log, *SIGMAS, "--vary", modes, "--vary", starts, "--out", "out")
    runs = table("out/runs.csv")
    assert len(runs) == 2 * len(MODES)
    for run in runs:
        assert run["rmse_m"], run
        assert_sound(run, 0.15)
        assert not odometry or float(run["yaw_rmse_rad"]) < 0.5


def test_a_start_and_one_beacon_give_a_pose(tracking, seed):
    """Nothing shows a turn about the beacon, so the ellipse may be of any width."""
    summary = tracking("replay", write_log("log", seed, heard="A", mapped="A"), *SIGMAS, INITIAL_POSE)
    assert summary["rmse_m"] < 0.9
    assert summary["inside_95_ellipse"] > 0.75


def test_another_localizer_holds_the_pose_where_one_beacon_cannot(tracking, seed):
    log = write_log("log", seed, heard="A", extras=["localizer"])
    assert_sound(tracking("replay", log, *SIGMAS, "poses:=log/localizer.csv"), 0.12)


@pytest.mark.parametrize("smooth", [[], ["--smooth"]], ids=["online", "smoothed"])
def test_a_users_sensors_are_used_and_calibrated(tracking, seed, smooth):
    log = write_log("log", seed, extras=["compass", "tether", "doppler"])
    sensors = f"{PLUGINS}/compass.py:compass,{PLUGINS}/own_sensors.py:tether,{PLUGINS}/own_sensors.py:doppler"
    summary = tracking("replay", log, *SIGMAS, f"sensors:={sensors}", *smooth)
    assert_sound(summary, 0.12)
    found = summary["calibration"]
    assert found["compass_mount_rad"] == pytest.approx(lab.COMPASS_MOUNT, rel=0.5)
    assert found["tether_slack_m"] == pytest.approx(lab.TETHER_SLACK, rel=0.5)
    assert found["doppler_bias_m_per_s"] == pytest.approx(lab.DOPPLER_BIAS, rel=0.5)


def messages(log):
    """The (topic, record) pairs of a log, in order of time."""
    found = []
    for time, rows in itertools.groupby(table(log / "ranges.csv"), key=lambda row: float(row["time"])):
        found.append(("ranges", Ranges(time, tuple(Range(row["beacon"], float(row["range"])) for row in rows))))
    if (log / "odometry.csv").exists():
        found += [("odom", Odometry(*map(float, row.values()), frame="odom")) for row in table(log / "odometry.csv")]
    return sorted(found, key=lambda pair: pair[1].time)


@pytest.mark.parametrize("start", ["no start", "initial_pose", "initialpose"])
@pytest.mark.parametrize("odometry", ["poses", ""], ids=["odometry", "no odometry"])
@pytest.mark.parametrize("mode", ["calibrating", "range"])
def test_the_node_publishes_a_pose_and_a_track(tmp_path, seed, mode, odometry, start):
    # Two beacons give no fix, so there only the given start can place the robot.
    needs_start = odometry and start != "no start"
    log = write_log(tmp_path / "log", seed, odometry=odometry, heard="AB" if needs_start else "ABCDEF")
    settings = {"initial_pose": lab.START} if start == "initial_pose" else {}
    node = lone_node("pose_filter", beacons=f"{log}/beacons.csv", range_sigma=lab.RANGE_SIGMA, mode=mode, **settings)
    heard = messages(log)
    if start == "initialpose":
        node.send("initialpose", PoseEstimate(heard[0][1].time, *lab.START, np.diag([0.01, 0.01, 0.01])))
    for topic, record in heard:
        node.send(topic, record)
    poses = [(each.time, *each.pose) for each in node.sent["pose"]]
    assert len(node.sent["track"]) == len(poses) > 80
    assert_follows_the_truth(poses, 0.5 if needs_start else 0.15, 0.3 if odometry else 0.7)
    assert np.median([np.hypot(each.vx, each.vy) for each in node.sent["track"]]) == pytest.approx(0.4, abs=0.1)


def test_a_log_plays_through_the_nodes_in_mode_fix_from_a_start_without_odometry(tracking, seed):
    log = write_log("log", seed, odometry="")
    summary = tracking("simulate", "replay", f"bag:={log}", "duration:=20", "mode:=fix", INITIAL_POSE, SIGMAS[0])
    assert summary["estimates"] > 40
    assert summary["rmse_m"] < 0.15


@pytest.mark.parametrize(
    ("odometry", "mapped"),
    [("poses", ""), ("poses", "AB"), ("", "ABC")],
    ids=["no beacon known", "two known", "three known and no odometry"],
)
def test_a_survey_finds_the_beacons(tracking, seed, odometry, mapped):
    tracking("survey", write_log("log", seed, odometry=odometry, mapped=mapped), SIGMAS[0], "--out", "out")
    found = {row["beacon"]: (float(row["x"]), float(row["y"])) for row in table("out/beacons.csv")}
    # The distances between beacons, which do not depend on the frame.
    misses = [
        np.hypot(*np.subtract(found[a], found[b])) - np.hypot(*np.subtract(lab.BEACONS[a], lab.BEACONS[b])[:2])
        for a, b in itertools.combinations(lab.BEACONS, 2)
    ]
    assert rms(misses) < 0.5


def test_each_law_captures(tracking, seed):
    laws = "law=motion_camouflage,classical,constant_bearing"
    tracking("simulate", "pursuit", "--vary", laws, "--runs", 1, "--seed", seed, "--out", "out")
    assert [(run["captured"], run["collision"]) for run in table("out/runs.csv")] == [("True", "False")] * 3
