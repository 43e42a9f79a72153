import re
from dataclasses import replace

import numpy as np
import pytest
from support.drives import make_drive

from tracking_nodes.core.geometry import between


@pytest.fixture(scope="module")
def drive():
    return make_drive(seconds=40, range_rate=5, odometry_rate=10)


def spoilt(drive, folder, late=0.0, origin=(0, 0, 0)):
    poses = [between(origin, each) for each in drive.truth[:, 1:].tolist()]
    return replace(drive, truth=np.column_stack([drive.truth[:, 0] + late, poses])).write(folder)


def causes(summary):
    return [each["cause"] for each in summary["findings"]]


@pytest.mark.parametrize(("late", "origin"), [(2.5, (0, 0, 0)), (5000, (-2, 4, -2))])
def test_the_report_names_the_offset_and_the_frame_and_its_remedy_aligns(tracking, tmp_path, drive, late, origin):
    summary = tracking("replay", spoilt(drive, tmp_path, late, origin), "--out", "a")
    found, (finding,) = summary["truth_alignment"], summary["findings"]
    assert (found["offset_s"], found["x_m"], found["y_m"], found["yaw_rad"]) == pytest.approx(
        (-late, *origin), abs=0.15
    )
    assert summary["aligned_rmse_m"] < 0.1
    assert summary["rmse_m"] is None or summary["rmse_m"] > 0.4
    assert (finding["cause"], summary["warnings"][0]) == ("truth_misaligned", finding["text"])
    mended = tracking("replay", tmp_path, *re.findall(r"\w+:=\S+", finding["text"]), "--out", "b")
    assert mended["rmse_m"] == pytest.approx(summary["aligned_rmse_m"], abs=0.002)
    assert not causes(mended)
    assert "one clock" not in str(summary["warnings"] + mended["warnings"])


def test_tune_leaves_a_misaligned_truth_out(tracking, tmp_path, drive):
    log = spoilt(drive, tmp_path, late=2.5)
    assert "truth_offset:=-2." in tracking("tune", log, "--by", "error", code=2)
    summary = tracking("tune", log, "--trials", 16)
    assert (summary["objective"], causes(summary)) == ("likelihood", ["truth_misaligned"])


def test_each_robot_of_a_team_takes_its_own_start(tracking, tmp_path):
    """One beacon gives no fix."""
    (tmp_path / "beacons.csv").write_text("beacon,x,y\nL,0,0\n")
    starts, times = {"A": (1.0, 2.0), "B": (-3.0, 1.0)}, np.arange(50) / 10
    for name, (x, y) in starts.items():
        (folder := tmp_path / name).mkdir()
        (folder / "odometry.csv").write_text("time,v,w\n" + "".join(f"{t},0.2,0\n" for t in times))
        (folder / "truth.csv").write_text("time,x,y\n" + "".join(f"{t},{x + t / 5},{y}\n" for t in times))
        ranges = "".join(f"{t},L,{np.hypot(x + t / 5, y)}\n" for t in times)
        (folder / "ranges.csv").write_text("time,beacon,range\n" + ranges)
    assert "A.initial_pose:=X,Y,YAW B.initial_pose:=" in tracking("replay", tmp_path, code=2)
    words = [f"{name}.initial_pose:={x},{y},0" for name, (x, y) in starts.items()]
    sections = (
        f"/{name}/pose_filter: {{ros__parameters: {{initial_pose: [{x}, {y}, 0]}}}}\n"
        for name, (x, y) in starts.items()
    )
    (tmp_path / "p.yaml").write_text("".join(sections))
    for given in (words, ["--params", "p.yaml"]):
        assert tracking("replay", tmp_path, *given, "--out", f".out{len(given[0])}")["rmse_m"] < 0.02
    assert "unknown robot 'C'" in tracking("replay", tmp_path, "C.initial_pose:=0,0,0", code=2)
