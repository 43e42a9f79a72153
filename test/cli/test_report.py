import json
import shutil
import tarfile
from pathlib import Path

import numpy as np
import pytest

from tracking_nodes.core.recording import Recording
from tracking_nodes.files.bag_recording import read_recording
from tracking_nodes.files.bag_writer import STRING, BagWriter, serialized_string
from tracking_nodes.files.occupancy_maps import read_map
from tracking_nodes.runtime import run_record
from tracking_nodes.runtime.runs import report_run
from tracking_nodes.runtime.scenario import load_scenario
from tracking_nodes.runtime.scenario_file import shipped_scenarios

ROOT = Path(__file__).resolve().parents[2]


def figures(summary):
    return {name: value for name, value in summary.items() if name not in ("warnings", "version")}


def write_bag(path, record):
    writer = BagWriter(path)
    writer.write("/scenario", STRING, 1.0, serialized_string(json.dumps(record)))
    writer.close()


def test_a_bag_alone_gives_the_launchs_summary_and_a_cut_one_gives_a_report(tracking, ros_domain, tmp_path):
    (tmp_path / "lab").mkdir()
    shutil.copy(ROOT / "config" / "beacons_lab.csv", "lab/map.csv")
    Path("lab/mine.yaml").write_text("extends: pursuit\nsettings: {beacons: map.csv, law: classical, seed: 3}\n")
    launched = tracking("launch", "lab/mine.yaml", "duration:=8", "time_scale:=20", "--out", "run")
    shutil.rmtree("lab")
    assert tracking("report", "run/bag", "--out", "again") == launched
    assert Path("again/report.html").read_text().count("<img") == Path("run/report.html").read_text().count("<img") > 0

    whole = Path("run/bag/bag_0.mcap").read_bytes()
    Path("killed").mkdir()
    Path("killed/bag_0.mcap").write_bytes(whole[: len(whole) * 2 // 3])
    cut = tracking("report", "killed")
    assert (cut["scenario"], cut["law"], cut["seed"], cut["ended_by"]) == ("mine", "classical", 3, "interruption")
    assert any("cut off" in each for each in cut["warnings"])
    assert read_recording(Path("killed"))["/scenario"]


@pytest.mark.parametrize(("name", "figure"), [("pursuit", "min_separation_m"), ("sensor_network", "mean_active")])
def test_a_released_bag_is_recognized_and_scored_as_the_release_did(tracking, tmp_path, name, figure):
    with tarfile.open(ROOT / "test" / "release" / "samples" / f"{name}.tar.xz") as archive:
        for member in (each for each in archive if each.isfile()):
            (tmp_path / Path(member.name).name).write_bytes(archive.extractfile(member).read())
    released, summary = json.loads(Path("summary.json").read_text()), tracking("report", "bag.mcap")
    assert summary["scenario"] == name
    assert [summary[each] for each in (figure, "rmse_m")] == pytest.approx([released[figure], released["rmse_m"]])
    assert "settings are assumed" in summary["warnings"][0]


def test_a_bag_runs_no_code_and_a_newer_record_is_explained(tracking, tmp_path):
    Path("own.py").write_text("open('ran', 'w')\n")
    record = json.loads(run_record.to_text(load_scenario("pioneer", {"backend": "sim"})))
    record["nodes"][0]["executable"] = record["builder"] = f"{tmp_path}/own.py:build"
    write_bag(tmp_path / "own", record)
    assert "--scenario" in tracking("report", "own")["warnings"][0]
    assert not Path("ran").exists()

    write_bag(tmp_path / "newer", record | {"version": 2})
    assert "version 2" in tracking("report", "newer")["warnings"][0]
    assert "does not exist" in tracking("report", "nothing", code=2)


@pytest.mark.parametrize("name", [name for name in shipped_scenarios() if name != "replay"])
def test_every_scenario_comes_back_from_its_record_and_is_reported_with_no_message(tmp_path, name):
    scenario = load_scenario(name, {"pioneer": {"backend": "sim"}, "hunt": {"comparison_runs": 0}}.get(name))
    restored = run_record.RunRecord(run_record.to_text(scenario), tmp_path).scenario
    assert (restored.options, restored.robots) == (scenario.options, scenario.robots)
    for before, after in zip(scenario.nodes, restored.nodes, strict=True):
        for setting, value in vars(before.checked_settings()).items():
            now = getattr(after.checked_settings(), setting)
            if setting == "map" and value:  # its image is unpacked under another name
                assert np.array_equal(read_map(Path(now)).cells, read_map(Path(value)).cells)
                continue
            assert now == value or Path(now).read_bytes() == Path(value).read_bytes()
    assert report_run(restored, Recording()).summary["ended_by"] == "interruption"
