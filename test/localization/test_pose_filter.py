import json
import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from support.bench import Bench
from support.drives import LAB, PAIR, make_drive, messages

from tracking_nodes.core.geometry import compose
from tracking_nodes.core.health import Health
from tracking_nodes.core.records import Odometry, PoseEstimate, Range, Ranges, Text, Transform
from tracking_nodes.files.yaml_files import write_parameters
from tracking_nodes.localization.batch import log_events, run_filter
from tracking_nodes.localization.nodes.cricket_fix import CricketFix
from tracking_nodes.localization.nodes.pose_filter import PoseFilter
from tracking_nodes.localization.reports.drive import read_drive
from tracking_nodes.runtime.node_spec import NodeSpec


@pytest.fixture(scope="module")
def drive():
    return make_drive(LAB, tags=PAIR, together=True, seconds=40)


@pytest.fixture(scope="module")
def folder(drive, tmp_path_factory):
    return drive.write(tmp_path_factory.mktemp("log"))


def places(folder):
    return {"beacons": str(folder / "beacons.csv"), "tags": str(folder / "tags.csv")}


def play(folder, stream, **values):
    """Both nodes, given (topic, record) or (topic, record, arrival)."""
    fixer, bench = Bench(CricketFix, **places(folder)), Bench(PoseFilter, **places(folder), **values)
    for topic, record, *arrival in stream:
        bench.send(topic, record, *arrival)
        if topic in ("odom", "ranges"):
            fixer.send(topic, record, *arrival)
        while fixer.sent["fix"]:
            bench.send("fix", fixer.sent["fix"].pop())
    bench.component.publish_health()
    return bench


def final_error(bench, drive):
    return math.dist(bench.sent["pose"][-1].pose[:2], drive.truth[-1, 1:3])


@pytest.mark.parametrize("mode", ["calibrating", "fix", "range"])
def test_each_odometry_message_brings_a_pose_a_track_and_a_transform(drive, folder, mode):
    bench = play(folder, messages(drive), mode=mode)
    assert [pose.time for pose in bench.sent["pose"]] == drive.odometry[1:, 0].tolist()
    assert final_error(bench, drive) < 0.1
    transform, track = bench.sent["/tf"][-1], bench.sent["track"][-1]
    assert (transform.parent, transform.child) == ("map", "odom")
    assert compose(transform.pose, drive.odometry[-1, 1:]) == pytest.approx(bench.sent["pose"][-1].pose)
    assert (track.vx, track.vy) == pytest.approx((drive.truth[-1, 1:3] - drive.truth[-6, 1:3]) / 0.1, abs=0.04)


@pytest.mark.parametrize("mode", ["calibrating", "fix", "range"])
@pytest.mark.parametrize("fault", ["none", "late", "other clock", "zero stamps"])
def test_a_replay_gives_exactly_the_live_estimates(drive, folder, mode, fault):
    read = read_drive(folder, {"mode": mode})
    log = read.log
    if fault == "late":
        log.odometry["order"] *= 2
        log.ranges["order"] = 2 * (log.ranges["order"] + 8) + 1
    log.ranges["time"] = {"other clock": log.ranges["time"] + 3600, "zero stamps": 0}.get(fault, log.ranges["time"])
    bench = play(folder, [(topic, record, arrival) for arrival, topic, record in log.events()], mode=mode)
    replayed = run_filter(
        log_events(log, read.settings, read.beacon_map, Health()), read.settings, read.beacon_map
    ).estimates
    assert np.array_equal(
        [(pose.time, *pose.pose) for pose in bench.sent["pose"]], np.column_stack([replayed["time"], replayed["pose"]])
    )
    assert final_error(bench, drive) < (0.25 if mode == "fix" else 0.1)


@pytest.mark.parametrize("offset", [-500, -3, 3, 500])
def test_ranges_on_another_clock_are_used_and_reported(drive, folder, offset):
    stream = [(t, replace(r, time=r.time + 1000 + offset * (t == "ranges"))) for t, r in messages(drive)]
    bench = play(folder, stream)
    assert "synchronize the clocks" in bench.component.health.warnings["clocks"]
    assert final_error(bench, drive) < 0.1
    assert len(bench.sent["pose"]) > 0.9 * len(drive.odometry)


def test_bad_values_are_counted_and_change_nothing(drive, folder):
    stream, time = messages(drive), 120.013
    bad = [
        *(("odom", Odometry(time, value, 0, 0)) for value in (math.nan, math.inf, 1e300)),
        ("odom", Odometry(math.nan, 0, 0, 0), time),
        ("ranges", Ranges(time, tuple(Range("b0", value, "t0") for value in (math.nan, math.inf, -1, 0, 1e300)))),
        ("ranges", Ranges(time, ())),
        ("ranges", Ranges(time, (Range("<b>", 2, "t0"),))),
        ("ranges", Ranges(2e9, (Range("b0", 2, "t0"),))),
        ("initialpose", PoseEstimate(time, math.nan, 0, 0, np.eye(3))),
    ]
    bench, clean = play(folder, stream[:400] + bad + stream[400:]), play(folder, stream)
    assert bench.sent["pose"][-1].pose == clean.sent["pose"][-1].pose
    assert bench.component.health.counts - clean.component.health.counts == {
        "invalid odometry": 4,
        "invalid ranges": 5,
        "ranges to unknown beacons": 1,
        "messages stamped far ahead": 1,
        "invalid initialpose messages": 1,
    }


@pytest.mark.parametrize("variances", [(0.01, 0.01, 0.01), (0, 0, 0), (0.1, 0.1, 1e308), (math.nan, -1, math.inf)])
def test_a_given_pose_is_taken_and_a_wrong_one_is_left_again(drive, folder, variances):
    stream = messages(drive)
    given = ("initialpose", PoseEstimate(1.8e9, -3, 9, 1, np.diag(variances)), 120)
    bench = play(folder, [*stream[:410], given, *stream[410:]])
    taken = next(pose for pose in bench.sent["pose"] if pose.time > stream[409][1].time)
    assert taken.pose[:2] == pytest.approx((-3, 9), abs=0.05)
    assert np.linalg.eigvalsh(taken.covariance)[0] > 0.005
    assert ("covariance initialpose" in bench.component.health.warnings) == (variances[2] != 0.01)
    assert final_error(bench, drive) < 0.1


def test_the_nodes_work_as_processes_over_dds_with_a_tuned_parameter_file(drive, folder, probe, tmp_path):
    command = "import sys; from tracking_nodes.ros.process import main; main(sys.argv[1], sys.argv[2:])"
    specs = NodeSpec("cricket_fix", "r", places(folder)), NodeSpec("pose_filter", "r", places(folder) | {"mode": "fix"})
    write_parameters(tmp_path / "params.yaml", {"range_sigma": 0.07, "distance_noise": 0.05, "outlier_rate": 1e-4})
    tuned = ["--params-file", str(tmp_path / "params.yaml")]
    nodes = [
        subprocess.Popen([sys.executable, "-c", command, each.executable, *each.ros_arguments(), *tuned])
        for each in specs
    ]
    try:
        poses, transforms = probe.listen("/r/pose", PoseEstimate), probe.listen("/tf", Transform)
        setups = probe.listen("/r/filter_setup", Text, latched=True)
        odometry, ranges = probe.talker("/r/odom", Odometry), probe.talker("/r/ranges", Ranges)
        heard, ticks = next(record for topic, record in messages(drive) if topic == "ranges"), iter(range(10**6))

        def stand_still():
            time = 100 + next(ticks) / 20
            ranges(replace(heard, time=time))
            odometry(Odometry(time, 0, 0, 0, frame="r/odom"))

        probe.spin_until(lambda: len(poses) > 3 and transforms and setups, 200, stand_still)
    finally:
        for node in nodes:
            node.terminate()
            node.wait()
    assert poses[-1].pose[:2] == pytest.approx(drive.truth[0, 1:3], abs=0.15)
    assert transforms[-1].child == "r/odom"
    assert json.loads(setups[0].value)["settings"]["distance_noise"] == 0.05


def test_a_pose_given_before_anything_else_on_another_clock_is_the_start(folder):
    given = ("initialpose", PoseEstimate(1.8e9, 1, 2, 0, np.eye(3) / 100), 0)
    bench = play(folder, [given, ("odom", Odometry(5, 7, 7, 0)), ("odom", Odometry(5.1, 7.02, 7, 0))])
    assert bench.sent["pose"][-1].pose == pytest.approx((1.02, 2, 0), abs=1e-3)
