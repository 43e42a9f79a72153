import pytest

from tracking_nodes.runtime.runs import combine, simulate_seed


@pytest.mark.parametrize("law", ["motion_camouflage", "classical", "constant_bearing"])
def test_each_law_captures_on_estimated_poses(law):
    summary = combine([simulate_seed("pursuit", {"law": law}, seed) for seed in range(4)])
    assert (summary["captured"], summary["collision"], summary["left_arena"]) == (4, 0, 0)
    assert law != "motion_camouflage" or summary["mean_gamma"] <= -0.95


@pytest.mark.parametrize(
    "overrides",
    [{"evasion": each} for each in ("line", "waypoints", "random", "flee")]
    + [{"mode": "fix"}, {"mode": "range"}, {"chirps": "in_turn"}, {"tags": ""}],
    ids=str,
)
def test_other_evaders_filters_and_sensors(overrides):
    summary = simulate_seed("pursuit", overrides, 1)
    assert summary["captured"]
    assert not summary["collision"]
    assert summary["min_wall_distance_m"] > 0.2


def test_the_filter_beats_the_raw_fixes():
    # Without gaps, since raw fixes are not scored while there are none.
    summary = simulate_seed("localization", {"gap_rate": 0}, 0)
    assert summary["rmse_m"] < 0.6 * summary["raw_fix_rmse_m"]


def test_the_guard_alone_keeps_robots_apart():
    summary = simulate_seed("pursuit", {"capture_distance": 0, "duration": 60}, 0)
    assert not summary["captured"]
    assert 0.6 < summary["min_separation_m"] < 1.1


def test_cyclic_pursuit_travels_the_n_bug_distance():
    summary = simulate_seed("cyclic_pursuit", {"n": 3}, 0)
    assert summary["captured"]
    assert summary["distance_m"] == pytest.approx(summary["ideal_classical_distance_m"], rel=0.06)


def test_a_seed_repeats_exactly():
    first, again, other = (simulate_seed("localization", {"duration": 10}, seed) for seed in (5, 5, 6))
    assert first == again
    assert first["rmse_m"] != other["rmse_m"]


def test_runs_combine():
    runs = [{"ok": True, "rmse_m": 3.0, "min_gap": 1, "t": None}, {"ok": False, "rmse_m": 4.0, "min_gap": 2, "t": 5.0}]
    assert combine(runs) == {"runs": 2, "ok": 1, "rmse_m": pytest.approx(12.5**0.5), "min_gap": 1, "t": 5}


def test_reproduce_gehrels(tracking):
    summary = tracking("reproduce", "gehrels", "still_duration:=600")
    assert summary["still_robot"]["raw"] == pytest.approx([10, 4, 0.4], rel=0.3)
    assert summary["still_robot"]["fix_ekf"][0] < 1.5
    assert summary["captured"]
    assert [row["n"] for row in summary["n_bugs"] if abs(row["error_percent"]) < 1] == [3, 4, 5, 6, 7, 8]
