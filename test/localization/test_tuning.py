import shutil

import pytest
from support.drives import make_drive

from tracking_nodes.files.yaml_files import read_parameters
from tracking_nodes.localization.reports.drive import read_drive
from tracking_nodes.localization.tuning import Piece, measure, search, split
from tracking_nodes.runtime.trials import Trials, on_cluster

TEN_TIMES_OFF = ("range_sigma:=5.5", "distance_noise:=0.3", "turn_noise:=0.2", "heading_noise:=0.1")


def test_settings_from_plaza1_without_truth_suit_plaza2(tracking, shared_data, tmp_path):
    shutil.copytree(shared_data / "plaza1", "log", ignore=shutil.ignore_patterns("truth.csv"))
    summary = tracking("tune", "log", *TEN_TIMES_OFF, "--trials", 40, "--out", "out")
    assert summary["objective"] == "likelihood"
    other = read_drive(shared_data / "plaza2", read_parameters(tmp_path / "out" / "params.yaml"))
    assert measure([Piece(other.events, other.beacon_map, other.log.truth)], other.settings).rmse <= 0.37


def test_two_logs_with_truth_are_tuned_by_error(tracking, tmp_path):
    for seed in (0, 1):
        make_drive(seed=seed, seconds=50, sigma=0.1).write(tmp_path / f"log{seed}")
    summary = tracking("tune", "log0", "log1", "range_sigma:=0.01", "--trials", 32, "--out", "out")
    assert summary["objective"] == "error"
    assert summary["rmse_m"] < 0.6 * summary["rmse_before_m"]
    assert summary["params"]["range_sigma"] == pytest.approx(0.1, rel=0.4)
    assert (tmp_path / "out" / "params.yaml").read_text().splitlines()[:2] == [
        "# tracking_nodes parameters, format version 1",
        "/**:",
    ]
    assert read_parameters(tmp_path / "out" / "params.yaml") == summary["params"]


def test_the_search_never_sees_the_held_out_part(tmp_path):
    (seen,), (held_out,) = split([read_drive(make_drive(seconds=50).write(tmp_path), {})])
    assert seen.events["time"].max() < held_out.scored_from == pytest.approx(135, abs=0.5)


def test_a_dask_cluster_gives_the_same_result(tmp_path):
    distributed = pytest.importorskip("distributed")
    drive = read_drive(make_drive(seconds=20).write(tmp_path), {})
    arguments = split([drive])[0], drive.settings, False
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None, "processes": False}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster:
        with on_cluster(cluster.scheduler_address):
            remote = search(*arguments, Trials("", 24), 0)
        assert cluster.scheduler.n_tasks > 0
    assert remote == search(*arguments, Trials("", 24), 0)


def test_what_cannot_be_tuned_is_refused(tracking, tmp_path):
    make_drive(seconds=3).write(tmp_path / "short")
    make_drive(seconds=20).write(tmp_path / "blind", truth=False)
    make_drive(seconds=60, beacons=2).write(tmp_path / "two")
    assert "longer drive" in tracking("tune", "short", code=2)
    assert "--by likelihood" in tracking("tune", "blind", "--by", "error", code=2)
    assert "three beacons" in tracking("tune", "two", "--trials", 16, code=2)
    assert "range_sigma:=1" in tracking("tune", "blind", "range_sigma=1", code=2)
