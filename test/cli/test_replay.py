import math
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from support.bags import BEACONS, drive, write_bag

from tracking_nodes.core import jit
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.records import Text
from tracking_nodes.files.tables import write_positions
from tracking_nodes.localization.reports.drive import DriveSettings
from tracking_nodes.reports.report import Report
from tracking_nodes.runtime.nodes.referee import RefereeSettings
from tracking_nodes.runtime.parameter_files import chosen_values
from tracking_nodes.runtime.replay import LogKind, kinds


def chosen(tmp_path, text, **overrides):
    (tmp_path / "params.yaml").write_text(text)
    return chosen_values(kinds()["ranges"].defaults, tmp_path / "params.yaml", overrides)


def section(name, values):
    return f"{name}:\n  ros__parameters: {{{values}}}\n"


@pytest.mark.parametrize(
    "text",
    [
        "range_sigma: 0.5",
        section("/**", "range_sigma: 5e-1, use_sim_time: true, time_scale: 2"),
        section("/lab/my_filter", "range_sigma: 0.5") + section("amcl", "max_beams: 60"),
        "r1:\n  pose_filter:\n    ros__parameters:\n      range_sigma: 0.5\n",
        section("pose_filter", "range_sigma: 0.5")
        + section("cricket_fix", "range_sigma: 1")
        + section("/**", "range_sigma: 2"),
    ],
)
def test_a_parameter_file_applies_under_any_nodes_name(tmp_path, text):
    assert chosen(tmp_path, text) == {"range_sigma": 0.5}
    assert chosen(tmp_path, text, range_sigma="1") == {"range_sigma": 1.0}


def test_a_file_for_several_robots_gives_each_its_own_values(tmp_path):
    text = section("/a/pose_filter", "range_sigma: 1, mode: fix") + section(
        "/b/pose_filter", "range_sigma: 2, tags: t.csv"
    )
    assert chosen(tmp_path, text, robot="b") == {"range_sigma": 2.0, "robot": "b", "tags": str(tmp_path / "t.csv")}
    settings = DriveSettings().updated(chosen(tmp_path, text))
    assert [float(settings.values_of(robot, ("a", "b"))["range_sigma"]) for robot in "ab"] == [1, 2]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (section("my_filter", "range_sgima: 1"), "did you mean 'range_sigma'"),
        ("range_sigma: 0,5", "params.yaml: range_sigma .* decimal point"),
        ("/**:\n  ros_parameters:\n    range_sigma: 1", "two underscores"),
        (section("referee", "duration: 1"), "no setting of this estimator"),
    ],
)
def test_a_faulty_parameter_file_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        chosen(tmp_path, text)


def test_a_log_of_several_kinds_is_chosen_by_name_or_by_its_settings(tracking, monkeypatch):
    def kind(name, defaults):
        def replay(log, values, smooth):
            report = Report(name)
            report.summary = {"kind": name, "smooth": smooth, **values}
            return report

        monkeypatch.setitem(sys.modules, f"replay_{name}", SimpleNamespace(defaults=defaults, FILES=(), replay=replay))
        return LogKind(name, f"replay_{name}", f"{name}.csv", ())

    known = {"ranges": kind("ranges", kinds()["ranges"].defaults), "other": kind("other", RefereeSettings())}
    monkeypatch.setattr("tracking_nodes.runtime.replay.log_kinds", lambda: known)
    for name in ("Ranges.CSV", "other.csv"):
        Path(name).touch()
    summary = tracking("replay", ".", "--smooth")
    assert (summary["kind"], summary["smooth"]) == ("ranges", True) and "kind:=other" in summary["warnings"][0]
    assert tracking("replay", ".", "kind:=other")["kind"] == tracking("replay", ".", "duration:=3")["kind"] == "other"
    assert "did you mean 'other'" in tracking("replay", ".", "kind:=otter", code=2)


def test_what_is_no_log_is_named(tracking, tmp_path):
    write_bag(tmp_path / "run" / "bag", drive(1))
    write_bag(tmp_path / "chat", [("/chatter", 1, Text(1, "hello"))])
    assert "does not exist" in tracking("replay", "nowhere", code=2)
    assert "did you mean run/bag?" in tracking("replay", "run", code=2)
    assert "holds /chatter (String); name the fields" in tracking("replay", "chat", code=2)
    assert "beacons:=FILE" in tracking("replay", "run/bag", code=2)


def test_a_replay_of_a_folder_imports_no_other_method_and_no_compiler(tracking, tmp_path):
    ranges = [
        f"{step / 10},{name},{math.dist(place, (2, 1, 0))}" for step in range(30) for name, place in BEACONS.items()
    ]
    (tmp_path / "ranges.csv").write_text("\n".join(["time,beacon,range", *ranges]))
    write_positions(tmp_path / "beacons.csv", "beacon", BEACONS)
    tracking("replay", ".")  # fills numba's cache
    program = "import atexit, sys, tracking_nodes.cli as cli; atexit.register(lambda: print(*sys.modules)); cli.main()"
    run = subprocess.run([sys.executable, "-c", program, "replay", "."], capture_output=True, text=True, check=True)
    unneeded = {"scipy.optimize", "rosbags.rosbag2", "tracking_nodes.bearings.tracker", "tracking_nodes.network.files"}
    unneeded |= {"numba.np.linalg"} if jit.USES_INTERNALS else set()
    assert "matplotlib" in run.stdout.split() and not unneeded & set(run.stdout.split())
