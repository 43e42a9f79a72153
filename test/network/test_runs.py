"""The `sensor_network` scenario, its replay and the paper's studies, without ROS."""

import dataclasses
from pathlib import Path

import joblib
import numpy as np
import pytest
from support.networks import simulated

from tracking_nodes.files.tables import write_table
from tracking_nodes.network.scoring import ScoreSettings
from tracking_nodes.runtime.runs import combine

BASELINE = {"tracker": "kalman", "selector": "frisbee_memory", "radius": 7}
EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "own_selector.py"


def figures(runs, **settings):
    return combine([simulated(seed=seed, **settings).summary(ScoreSettings()) for seed in range(runs)])


def test_the_default_is_within_a_tenth_of_the_baseline_with_half_the_sensors():
    default, baseline = figures(30), figures(30, **BASELINE)
    assert baseline["rmse_m"] <= 1.3
    assert default["rmse_m"] <= 1.1 * baseline["rmse_m"]
    assert default["mean_active"] <= baseline["mean_active"] / 2


@pytest.mark.parametrize(
    "settings",
    [
        {"dead": 0.2},
        {"stuck": 0.1, "message_loss": 0.2},
        {"cue_sigma": 0},
        {"target_path": "circle", "path_speed": 1.0},
        {"target_path": "wander", "path_speed": 0.1},
        {"sensor_field.detection_range": 2.7},
    ],
)
def test_the_default_keeps_the_track(settings):
    result = figures(3, network_particles=2000, **settings)
    assert result["lost"] == 0 and result["rmse_m"] < 2


def test_a_target_that_is_carried_away_is_found_again():
    run = simulated(target_waypoints="0,3,3,20,6,3,20.5,16,16,48,10,16", network_particles=2000)
    assert run.errors[28:].max() < 4


def test_a_seed_gives_the_same_field_path_and_draws_whatever_the_tracker():
    first, second = (simulated(seed=5, target_path="wander", duration=15, **each) for each in ({}, BASELINE))
    assert np.array_equal(first.sensor_map.positions, second.sensor_map.positions)
    assert np.array_equal(first.truth, second.truth)
    for snapshots in zip(first.snapshots, second.snapshots, strict=True):
        ours, theirs = (dict(zip(each.sensors, each.detected, strict=True)) for each in snapshots)
        common = ours.keys() & theirs.keys()
        assert common and all(ours[name] == theirs[name] for name in common)


def test_the_score_of_known_errors():
    run = simulated(tracker="kalman", selector="closest", active=100, duration=10.5)
    assert run.truth[0].tolist() == [3, 4]
    for off, lost in ((2, False), (3, True)):
        shifts = np.array([[6.0 * (4 <= index < 4 + off), 0] for index in range(10)])
        summary = dataclasses.replace(run, truth=run.estimates + shifts).summary(ScoreSettings(awake_power=2))
        assert summary["lost"] is lost
        assert summary["rmse_m"] == pytest.approx(np.sqrt(36 * off / 10))
        assert (summary["mean_active"], summary["energy_j"]) == (100, 2000)


@pytest.mark.parametrize(
    "settings", [{"snapshot_fix": "centroid"}, {"fix_information": "conditioned"}, {"cue_sigma": 0}]
)
def test_the_other_forms_of_the_papers_tracker_follow_the_target(settings):
    assert np.median(simulated(**BASELINE, **settings).errors) < 2.5


def test_two_bearing_sensors_at_a_time_follow_the_target():
    run = simulated(sensing="bearing", active=2, duration=20)
    assert run.active_counts.max() == 2 and np.median(run.errors) < 0.3


def test_the_example_selector_runs_from_its_file(tracking):
    summary = tracking("simulate", "sensor_network", f"selector:={EXAMPLE}:surround", "active:=12")
    assert 8 < summary["mean_active"] <= 12 and summary["rmse_m"] < 2.5


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["selector:=optimal"], "18 of 100 sensors has 3.07e+19 sets"),
        (["selector:=gns_exhaustive", "active:=6"], "1,192,052,400 sets"),
        (["selector:=frisbe"], "did you mean 'frisbee'"),
        (["selector:=mine.py:names"], "must return sensors' numbers"),
        (["selector:=mine.py:absent"], "cannot load"),
        (["sensors:=twice.csv"], "'a' is listed twice"),
    ],
)
def test_bad_input_is_refused_in_one_line(tracking, tmp_path, words, message):
    (tmp_path / "mine.py").write_text("def names(request):\n    return ['s1']\n")
    (tmp_path / "twice.csv").write_text("sensor,x,y\na,0,0\na,1,1\n")
    assert message in tracking("simulate", "sensor_network", *words, code=2)


@pytest.fixture
def log_folder(tmp_path):
    run = simulated(cue_sigma=0, duration=30.5)
    rows = [(s.time, *answer) for s in run.snapshots for answer in zip(s.sensors, s.detected, strict=True)]
    x, y = run.sensor_map.positions.T
    write_table(tmp_path / "log/sensors.csv", {"sensor": run.sensor_map.sensors, "x": x, "y": y})
    write_table(
        tmp_path / "log/detections.csv", dict(zip(("time", "sensor", "detected"), zip(*rows, strict=True), strict=True))
    )
    write_table(tmp_path / "log/truth.csv", {"time": run.times, "x": run.truth[:, 0], "y": run.truth[:, 1]})
    return run


def test_a_log_folder_replays_to_the_live_estimates_and_smoothing_improves_them(tracking, tmp_path, log_folder):
    filtered = tracking("replay", "log", "--out", "out")
    assert np.loadtxt(tmp_path / "out/estimate.tum")[:, 1:3] == pytest.approx(
        log_folder.estimates[log_folder.found], abs=1e-5
    )
    assert tracking("replay", "log", "--smooth")["rmse_m"] < filtered["rmse_m"]


def test_a_log_without_its_sensors_is_refused(tracking, tmp_path, log_folder):
    (tmp_path / "log/sensors.csv").write_text("sensor,x,y\nother,0,0\n")
    assert "no answer from a sensor of the map" in tracking("replay", "log", code=2)
    (tmp_path / "log/sensors.csv").unlink()
    assert "sensors:=FILE" in tracking("replay", "log", code=2)


def test_the_papers_studies_in_small(tracking):
    with joblib.parallel_config(backend="sequential"):
        summary = tracking("reproduce", "capponi", "layouts:=30", "runs:=2")
    assert len(summary["clairvoyant"]) == 8
    assert all(0 <= row["closest_increase_percent"] < 1 for row in summary["clairvoyant"])
    assert all(row["gns_increase_percent"] > row["closest_increase_percent"] for row in summary["clairvoyant"])
    assert [summary["tracking"][f"GNS, {count}"]["mean_active"] for count in (16, 24, 32)] == [16, 24, 32]
    bounds = [row["rmse_m"] for row in summary["pcrlb"]]
    assert bounds == sorted(bounds, reverse=True) and bounds[0] < 2
