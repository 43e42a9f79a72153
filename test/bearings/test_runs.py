import csv
import math

import numpy as np
import pytest
from support.bearings import assert_within_paper_limits, bearings_of, loop, plain_bound, rms
from support.samples import assert_below, assert_covers, shifted

from tracking_nodes.bearings.paper import hernandez
from tracking_nodes.runtime.offline import run_offline
from tracking_nodes.runtime.runs import score, simulate_seed
from tracking_nodes.runtime.scenario import load_scenario

PATIENT = {"time_budget": 1000}


def write_log(folder, header="time,sensor,x,y,yaw,bearing", angle=float, delimiter=",", order=1, until=40):
    folder.mkdir()
    times = np.arange(1, until, 0.5)
    rows = [(b.time, b.sensor, b.x, b.y, b.yaw, angle(b.bearing)) for b in bearings_of(loop, times)][::order]
    lines = [header, *(delimiter.join(map(str, row)) for row in rows)]
    (folder / "bearings.csv").write_text("\n".join(lines))
    (folder / "truth.csv").write_text("time,x,y\n" + "".join(f"{t},{loop(t)[0]},{loop(t)[1]}\n" for t in times))
    return folder


def test_plan_writes_legal_paths_with_the_bound_that_it_reports(tracking, tmp_path):
    summary = tracking("plan", "bearings_paper", "sensors:=2", "prior_evaluations:=1500", "--out", "plan")
    rows = list(csv.DictReader((tmp_path / "plan" / "paths.csv").read_text().splitlines()))
    assert [(row["step"], row["sensor"]) for row in rows[:3]] == [("0", "1"), ("0", "2"), ("1", "1")]
    paths = np.array([(float(row["x"]), float(row["y"])) for row in rows]).reshape(31, 2, 2).swapaxes(0, 1)
    assert paths[:, 0].tolist() == [[1800, 2000], [2000, 2000]]
    assert_within_paper_limits(paths)
    assert summary["mean_bound_m"] == pytest.approx(plain_bound(paths), rel=0.01)
    assert not summary["warnings"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("bearings_paper keep_out:=1800,2000,50", "inside the keep_out zone"),
        ("bearings_paper sensor_separation:=500", "200 m apart"),
        ("bearings_paper arena:=0,0,1000,1000", "outside the arena"),
        ("bearings_paper arena:=1700,1700,2100,2100 prior_evaluations:=100", "no plan was found"),
        ("bearings_paper sensor_min_speed:=300", "above sensor_max_speed"),
        ("bearings_paper sensor_min_speed:=100", "starts at 56.57 m/s"),
        ("bearings_paper target_prior_variances:=10,10,0,1", "no positive definite"),
        ("bearings_paper sensors:=11", "sensor_starts"),
        ("bearings_lab keep_out:=1,2", "x,y,radius"),
        ("pursuit", "no sensors to plan for"),
    ],
)
def test_plan_names_what_is_impossible(tracking, words, cause):
    assert cause in tracking("plan", *words.split(), code=2)


def test_plan_reports_a_path_round_a_zone(tracking, tmp_path):
    tracking("plan", "bearings_lab", "keep_out:=-1,-1.5,0.5", "prior_evaluations:=300", "--out", "plan")
    rows = csv.DictReader((tmp_path / "plan" / "paths.csv").read_text().splitlines())
    assert min(math.dist((float(row["x"]), float(row["y"])), (-1, -1.5)) for row in rows) >= 0.5
    assert (tmp_path / "plan" / "report.html").exists()


def test_plan_says_when_the_target_cannot_be_observed(tracking):
    summary = tracking("plan", "bearings_paper", "blind_range:=50000", "prior_evaluations:=100")
    assert "unobservable" in summary["warnings"][0]


def test_the_papers_bounds_are_reproduced(tracking, monkeypatch):
    monkeypatch.setattr(hernandez, "run_trials", lambda trial, arguments, label="": list(map(trial, arguments)))
    small = ("runs:=2", "default_runs:=2", "search_trials:=1", "prior_evaluations:=100")
    summary = tracking("reproduce", "hernandez", *small)
    assert len(summary["table_1"]) == 6
    for row in summary["table_1"]:
        np.testing.assert_allclose(sorted(row["bound_m"]), sorted(row["paper_bound_m"]), rtol=0.15)


def test_the_default_filter_reaches_the_bound_on_the_default_plan():
    scenario = load_scenario("bearings_paper", {"prior_evaluations": 2000, "bearing_particles": 50, **PATIENT})
    problem = hernandez.Problem.of(scenario)
    paths = hernandez.Planner(problem.settings).plan(problem.prior, problem.starts, once=True).paths
    errors = hernandez.filter_errors(scenario, paths, "kernel", 200)
    assert rms(errors) < 1.1 * rms(hernandez.axis_bounds(problem.fresh_bounds(paths)))


def test_the_paper_scenario_is_repeatable_and_flies_within_the_limits():
    values = {"sensors": 3, "evaluations": 50, "seed": 4, **PATIENT}
    scenario = load_scenario("bearings_paper", values)
    recording = run_offline(scenario)
    assert_within_paper_limits(np.array([recording.columns(f"/sensor{n}/truth", "x", "y") for n in (1, 2, 3)]))
    summary = score(scenario, recording)
    assert summary == simulate_seed("bearings_paper", values, 4)
    assert summary["estimates"] == 30
    assert summary["mean_bound_m"] < 5.5
    assert summary["rmse_m"] < 2 * summary["bound_rmse_m"]


def test_pioneers_locate_a_rover_from_late_bearings_and_keep_out_of_a_zone():
    values = {"duration": 45, "bearing_delay": 1, "keep_out": (-1, -1.5, 0.5), "bearing_particles": 500, **PATIENT}
    summaries = []
    for seed in range(5):
        scenario = load_scenario("bearings_lab", values | {"seed": shifted(seed)})
        recording = run_offline(scenario)
        summaries.append(summary := score(scenario, recording))
        assert not summary["collision"]
        assert not summary["left_arena"]
        driven = np.vstack([recording.columns(f"/{name}/truth", "x", "y") for name in ("left", "right")])
        assert np.linalg.norm(driven - (-1, -1.5), axis=1).min() > 0.35
    assert_below((each["median_error_m"] for each in summaries), median=0.3, worst=0.45)
    assert_covers(summaries, inside=0.85, worst=0.6, padding=2.5)


def test_replay_scores_what_it_writes_uses_no_later_data_and_reads_untidy_files_alike(tracking, tmp_path):
    summary = tracking("replay", write_log(tmp_path / "tidy"), "bearing_particles:=300", "--out", "a")
    estimate = np.loadtxt(tmp_path / "a" / "estimate.tum")
    assert summary["rmse_m"] == pytest.approx(rms([math.dist(row[1:3], loop(row[0])) for row in estimate]), abs=1e-5)
    assert summary["rmse_m"] < 0.12
    untidy = write_log(tmp_path / "untidy", "Time;Sensor;X;Y;Yaw;Bearing_deg", math.degrees, ";", -1, until=20)
    tracking("replay", untidy, "bearing_particles:=300", "--out", "b")
    np.testing.assert_allclose(np.loadtxt(tmp_path / "b" / "estimate.tum"), estimate[:38], atol=1e-5)


def test_smoothing_places_one_aircrafts_first_bearing_at_the_right_scale(tracking, tmp_path):
    def target(time):
        return 1000 - 40 * time, 1000 - 40 * time

    def aircraft(time):
        return np.add(target(time), (1200 * math.cos(time / 25), 1200 * math.sin(time / 25)))

    rows = [
        (b.time, "1", b.x, b.y, b.yaw, b.bearing) for b in bearings_of(target, range(5, 155, 5), {"1": aircraft}, 0.01)
    ]
    (tmp_path / "bearings.csv").write_text(
        "time,sensor,x,y,yaw,bearing\n" + "\n".join(",".join(map(str, r)) for r in rows)
    )
    tracking("replay", tmp_path, "bearing_sigma:=0.01", "--smooth", "--out", "run")
    errors = [math.dist(row[1:3], target(row[0])) for row in np.loadtxt(tmp_path / "run" / "estimate.tum")]
    assert max(errors) < 250
    assert np.median(errors) < 60


def test_replay_says_what_it_lacks(tracking, tmp_path):
    log = write_log(tmp_path / "log")
    assert "needs target_prior" in tracking("replay", log, "bearing_filter:=sir", code=2)
    (log / "bearings.csv").write_text("time,sensor,x,y,yaw\n1,a,0,0,0\n")
    assert "bearing" in tracking("replay", log, code=2)
