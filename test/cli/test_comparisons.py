import csv
from pathlib import Path

import joblib
import pytest
from scipy import stats
from support.drives import make_drive

from tracking_nodes.runtime.variations import parse_variations


@pytest.fixture(autouse=True)
def in_this_process():
    with joblib.parallel_config(backend="sequential"):
        yield


def rows_of(folder):
    with Path(folder, "runs.csv").open() as file:
        return list(csv.DictReader(file))


def test_every_combination_runs_on_the_same_seeds_as_it_would_alone(tracking, page, tmp_path):
    varied = "--vary", "law=classical,motion_camouflage", "--vary", "pursuer.speed=0.1,0.3"
    summary = tracking("simulate", "pursuit", "duration:=5", *varied, "--runs", 2, "--seed", 5, "--out", "all")
    rows = rows_of("all")
    assert [tuple(row.values())[:3] for row in rows] == [
        (law, speed, seed) for law in ("classical", "motion_camouflage") for speed in ("0.1", "0.3") for seed in "56"
    ]
    alone = tracking("simulate", "pursuit", "duration:=5", "law:=classical", "pursuer.speed:=0.3", "--seed", 6)
    assert [float(rows[3][name]) for name in ("rmse_m", "distance_m")] == [alone["rmse_m"], alone["distance_m"]]
    assert (rows[3]["captured"], rows[3]["capture_time_s"]) == ("False", "")

    gamma = [float(row["mean_gamma"]) for row in rows]
    found = summary["combinations"][3]["differences"]["mean_gamma"]
    assert (found["low"], found["high"]) == pytest.approx(stats.ttest_rel(gamma[6:], gamma[2:4]).confidence_interval())
    page.goto((tmp_path / "all" / "report.html").as_uri())
    assert page.locator("h1 + p").inner_text().startswith("All runs agree (captured: no")
    assert "mean_gamma" not in page.locator("body").inner_text()


def test_a_replay_that_is_refused_does_not_end_the_comparison(tracking, tmp_path):
    make_drive(seconds=30).write(tmp_path / "log")
    header, *beacons = (tmp_path / "log" / "beacons.csv").read_text().splitlines()
    for count in (2, 3, 4):  # two give no fix
        (tmp_path / f"{count}.csv").write_text("\n".join([header, *beacons[:count]]))
    summary = tracking("replay", "log", "--smooth", "--vary", "beacons=3.csv,2.csv,4.csv", "--out", "all")
    alone = tracking("replay", "log", "--smooth", "beacons:=4.csv")
    assert [row["rmse_m"] for row in rows_of("all")][1:] == ["", str(alone["rmse_m"])]
    found = summary["combinations"][2]["figures"]["rmse_m"]
    assert found["low"] < found["value"] == pytest.approx(alone["rmse_m"])
    assert any("first with beacons=2.csv: log gives no fix" in warning for warning in summary["warnings"])
    assert "gives no fix" in tracking(
        "replay", "log", "--smooth", "beacons:=2.csv", "--vary", "range_sigma=1,2", code=2
    )


def test_a_list_is_one_value():
    assert parse_variations(["arena:=[0,0,5,5], [0,0,8,8]"], {}) == [{"arena": "[0,0,5,5]"}, {"arena": "[0,0,8,8]"}]


@pytest.mark.parametrize(
    ("words", "remedy"),
    [
        ("--vary law", "NAME=A,B"),
        ("--vary law=classical,", "NAME=A,B"),
        ("--vary law=classical,fast", "Choose from"),
        ("--vary lwa=a,b", "unknown setting 'lwa'"),
        ("--vary speed=0,1,0,2", "with a point"),
        ("--vary seed=1,2", "--runs"),
        ("--vary speed=1,2+mu=3", "same number of values"),
        ("speed:=1 --vary speed=1,2", "given twice"),
        ("--vary speed=1,2 --runs 100000", "lower --runs"),
    ],
)
def test_a_bad_variation_is_refused_before_any_run(tracking, tmp_path, words, remedy):
    assert remedy in tracking("simulate", "pursuit", *words.split(), code=2)
    assert not list(tmp_path.iterdir())


def test_settings_move_together():
    first, second = parse_variations(["a+b=1,1e+3+c=[1,2],own.py:C", "d=x"], {})
    assert first == {"a+b+c": "1 / 1 / [1,2]", "d": "x"}
    assert second.settings == {"a": "1e+3", "b": "1e+3", "c": "own.py:C", "d": "x"}


def test_a_setting_may_belong_to_one_arm_alone(tracking):
    law = Path(__file__).resolve().parents[2] / "examples" / "sprinter.py"
    varied = "--vary", f"law=classical,{law}:Sprinter", "--vary", "sprint_speed=0.1,0.5"
    tracking("simulate", "pursuit", "duration:=10", "seed:=1", "sprint_range:=20", *varied, "--out", "all")
    classical, again, slow, fast = (float(row["distance_m"]) for row in rows_of("all"))
    assert slow < classical == again < fast
