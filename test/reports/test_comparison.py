import numpy as np
import pytest

from tracking_nodes.reports.accuracy import Scored
from tracking_nodes.reports.comparison import compare_replays, compare_runs
from tracking_nodes.reports.comparison_page import present_comparison
from tracking_nodes.reports.labels import Label
from tracking_nodes.reports.report import Report

CAPTURED, TIME = Label("captured", main=True), Label("capture_time_s", main=True)
LAWS = [{"law": "a"}, {"law": "b"}]


def presented(*times, combinations=LAWS):
    runs = [{seed: {CAPTURED: time is not None, TIME: time} for seed, time in enumerate(each)} for each in times]
    report = Report("comparison")
    present_comparison(report, compare_runs(combinations, runs))
    return report


def test_pairing_shows_a_difference_that_the_seeds_spread_would_hide():
    report = presented([10, 20, 30, 40], [8.9, 19.0, 29.1, 39.0])
    assert report.answer == (
        "law=b is ahead of law=a: capture time 24 s against 25 s, "
        "a paired difference of 1 s (95% interval 0.87 to 1.13)."
    )


def test_both_arms_are_named_where_neither_is_ahead():
    assert presented([10, 20, 30], [13, 18, 32]).answer.startswith(
        "Capture time is 20 s with law=a and 21 s with law=b"
    )


def test_a_law_that_seldom_captures_does_not_win_by_its_few_quick_captures():
    report = presented(list(range(20, 32)), [5, 6, 8] + [None] * 9)
    assert report.answer == "law=a is ahead of law=b: captured in 12 of 12 runs against 3 of 12 runs."
    assert "9 of 24 runs have no capture time" in report.warnings[0]
    entry = report.summary["combinations"][1]
    assert entry["figures"][TIME]["count"] == entry["differences"][TIME]["count"] == 3


def test_a_combination_that_never_captures_has_no_time():
    report = presented([20, 21, 22], [None] * 3)
    assert "no significant difference" in report.answer
    assert report.headline[1].rows[1][:4] == ["b", "–", "–", "0"]


def test_values_are_compared_under_equal_conditions():
    combinations = [{"law": law, "speed": speed} for law in "ab" for speed in "12"]
    report = presented([10, 11, 12], [50, 51, 53], [10, 11, 12], [55, 56.1, 58], combinations=combinations)
    assert report.answer.startswith("At speed=2, law=a is ahead of law=b: capture time 51.3 s against 56.4 s")
    assert report.summary["combinations"][3]["reference"] == {"law": "a", "speed": "2"}


def test_chance_seldom_gives_a_clear_difference_among_many_combinations():
    random, combinations = np.random.default_rng(1), [{"law": str(number)} for number in range(12)]
    alarms = 0
    for _ in range(100):
        runs = [{seed: {TIME: time} for seed, time in enumerate(random.normal(size=6))} for _ in combinations]
        alarms += bool(compare_runs(combinations, runs).figures[0].clear)
    assert alarms <= 9


def test_a_replays_interval_lies_about_the_figure_of_the_whole_log():
    times, distances = np.arange(500.0), np.random.default_rng(0).rayleigh(size=500)
    errors = [Scored(times, distances), Scored(times, 0.97 * distances), None]
    summaries = [each.figures() | {"fixes": 7} for each in errors[:2]] + [{}]
    figures = {each.label: each for each in compare_replays([*LAWS, {"law": "c"}], summaries, errors).figures}
    first, second, refused = figures["rmse_m"].estimates
    assert first.low < first.value == pytest.approx(summaries[0]["rmse_m"]) and refused.count == 0
    assert second.high > first.low and figures["rmse_m"].clear == {1}
    assert np.isnan([figures[name].estimates[0].low for name in ("fixes", "max_error_m")]).all()
