from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.bags import write_bag
from support.drives import make_drive
from support.samples import assert_below, assert_covers, generator

from tracking_nodes.core.records import Odometry, PoseEstimate
from tracking_nodes.files.tables import write_table
from tracking_nodes.localization.batch import run_filter
from tracking_nodes.localization.events import is_range
from tracking_nodes.localization.models.beacon_range import DISTANCE
from tracking_nodes.localization.reports.drive import read_drive
from tracking_nodes.localization.reports.scores import errors_of
from tracking_nodes.localization.smoothing.smoother import smooth


@pytest.mark.parametrize("name", ["plaza1", "plaza2"])
def test_the_plaza_logs(shared_data, name):
    drive = read_drive(shared_data / name, {"range_sigma": 0.55})
    run = run_filter(drive.events, drive.settings, drive.beacon_map)
    online = errors_of(run.estimates, drive.log.truth)
    assert online.rmse <= 0.35
    assert_covers([online.nees], inside=0.9, padding=1.75)
    smoothed = smooth(drive.events, drive.settings, drive.beacon_map)
    assert errors_of(smoothed.estimates, drive.log.truth).rmse <= 0.22
    assert smoothed.calibration["range_scale"][0] == pytest.approx(0.07, abs=0.01)


@pytest.mark.parametrize("name", ["plaza1", "plaza2"])
def test_a_tenth_of_gross_outliers_costs_little_on_the_plaza_logs(shared_data, name):
    drive = read_drive(shared_data / name, {"range_sigma": 0.55})

    def rmse(share, seed):
        rng, events = generator(seed), drive.events.copy()
        spoilt = (is_range(events)) & (rng.random(len(events)) < share)
        events["values"][spoilt, DISTANCE] = rng.uniform(1, 100, spoilt.sum())
        return errors_of(run_filter(events, drive.settings, drive.beacon_map).estimates, drive.log.truth).rmse

    clean = rmse(0, 0)
    assert_below((rmse(0.1, seed) / clean for seed in range(7)), median=1.15, worst=1.25)


def test_each_lap_of_a_looping_log_is_smoothed_by_itself(tracking, tmp_path):
    drive = make_drive(seconds=30)
    replace(drive, odometry=np.tile(drive.odometry, (2, 1)), ranges=np.tile(drive.ranges, (2, 1))).write(
        tmp_path / "log"
    )
    summary = tracking("replay", "log", "--smooth")
    assert summary["counts"]["restarts after time jumped back"] == 1
    assert summary["estimates"] > 1.9 * len(drive.odometry)
    assert summary["rmse_m"] < 0.8 * summary["online_rmse_m"]


def test_evo_gives_the_same_rmse_and_a_moved_beacon_is_named(tracking, tmp_path):
    metrics, sync, files = (
        pytest.importorskip(f"evo.{name}") for name in ("core.metrics", "core.sync", "tools.file_interface")
    )
    drive = make_drive(seconds=40)
    replace(drive, beacons=drive.beacons + np.outer(np.arange(6) == 0, (1, 0, 0))).write(tmp_path / "log")
    for table in ("beacons", "ranges"):
        path = tmp_path / "log" / f"{table}.csv"
        path.write_text(path.read_text().replace("b0", "<i>$b0$"))
    summary = tracking("replay", "log", "--out", "out")
    assert [warning for warning in summary["warnings"] if "<i>$b0$" in warning]
    assert "<i>" not in Path("out/report.html").read_text()

    times = drive.odometry[:, 0]
    x, y = (np.interp(times, drive.truth[:, 0], drive.truth[:, axis]) for axis in (1, 2))
    np.savetxt("truth.tum", np.column_stack([times, x, y, np.zeros((len(x), 4)), np.ones(len(x))]))
    error = metrics.APE(metrics.PoseRelation.translation_part)
    error.process_data(
        sync.associate_trajectories(*map(files.read_tum_trajectory_file, ("truth.tum", "out/estimate.tum")))
    )
    assert error.get_statistic(metrics.StatisticsType.rmse) == pytest.approx(summary["rmse_m"], abs=1e-5)


def test_a_log_that_gives_no_fix_is_refused_with_the_remedy(tracking, tmp_path):
    make_drive(seconds=10, beacons=2).write(tmp_path / "log")
    assert "3 beacons" in tracking("replay", "log", code=2)


@pytest.mark.parametrize("smooth", [[], ["--smooth"]])
def test_estimate_csv_has_the_path_its_velocities_and_the_covariances_that_were_scored(tracking, tmp_path, smooth):
    drive = make_drive(seconds=40)
    summary = tracking("replay", drive.write(tmp_path / "log"), "--out", "out", *smooth)
    rows = np.genfromtxt("out/estimate.csv", delimiter=",", names=True)
    assert ",".join(rows.dtype.names) == "time,x,y,z,yaw,vx,vy,var_x,cov_xy,var_y,var_yaw"
    assert np.array_equal(np.column_stack([rows["time"], rows["x"], rows["y"]]), np.loadtxt("out/estimate.tum")[:, :3])
    time, *true = drive.truth.T
    dx, dy = (rows[axis] - np.interp(rows["time"], time, column) for axis, column in zip("xy", true, strict=False))
    a, b, c = rows["var_x"], rows["cov_xy"], rows["var_y"]
    nees = (c * dx * dx - 2 * b * dx * dy + a * dy * dy) / (a * c - b * b)
    assert nees.mean() == pytest.approx(summary["mean_nees"], rel=0.01)
    for name, column in zip(("vx", "vy"), true, strict=False):
        assert np.median(np.abs(rows[name] - np.interp(rows["time"], time, np.gradient(column, time)))) < 0.03


@pytest.mark.parametrize("kind", ["folder", "folder without odometry", "bag"])
def test_another_localizers_poses_need_no_ranges_and_no_map(tracking, tmp_path, kind):
    drive, log = make_drive(seconds=40, odometry_rate=20 * ("without" not in kind)), tmp_path / "log"
    poses = drive.truth[::10] + generator().normal(0, (0, 0.1, 0.1, 0.05), drive.truth[::10].shape)
    if kind == "bag":
        entries = [("/amcl_pose", row[0], PoseEstimate(*row, np.diag([0.1, 0.1, 0.05]) ** 2)) for row in poses.tolist()]
        for topic, rows in (("/odom", drive.odometry), ("/truth", drive.truth)):
            entries += [(topic, row[0], Odometry(*row)) for row in rows.tolist()]
        write_bag(log, sorted(entries, key=lambda entry: entry[1]))
    else:
        write_table(drive.write(log) / "amcl.csv", dict(zip(("time", "x", "y", "yaw"), poses.T, strict=True)))
        for name in ("ranges", "beacons", "tags"):
            (log / f"{name}.csv").unlink()
    assert "ranges" in tracking("replay", log, code=2)
    summary = tracking("replay", log, "poses_topic:=/amcl_pose" if kind == "bag" else "poses:=log/amcl.csv", "--smooth")
    assert summary["rmse_m"] < summary["online_rmse_m"] < 0.1 * np.sqrt(2)


def test_a_users_sensor_needs_no_ranges_but_may_need_a_start(tracking, tmp_path):
    drive, compass = (
        make_drive(seconds=40, drift=0.01),
        f"sensors:={Path(__file__).parents[2]}/examples/compass.py:compass",
    )
    write_table(
        drive.write(tmp_path / "log") / "compass.csv", {"time": drive.truth[::5, 0], "heading": drive.truth[::5, 3]}
    )
    (tmp_path / "log" / "ranges.csv").unlink()
    assert "give initial_pose" in tracking("replay", "log", compass, code=2)
    start = "initial_pose:={},{},{}".format(*drive.truth[0, 1:]), "initial_pose_sigma:=0.01,0.01"
    summary = tracking("replay", "log", compass, *start)
    assert (summary["warnings"], summary["yaw_rmse_rad"] < 0.05) == ([], True)
