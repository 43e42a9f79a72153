import json
import math
import pickle

import pytest

from tracking_nodes.reports.labels import Label
from tracking_nodes.reports.report import Report


@pytest.mark.parametrize(
    ("key", "value", "row"),
    [
        ("min_wall_distance_m", 0.25, ["Least wall distance", "0.25 m"]),
        ("yaw_rmse_rad", math.nan, ["Heading RMSE", "–"]),
        ("top_speed_m_per_s", 0.5, ["Top speed", "0.5 m/s"]),
        ("lost_share", 0.125, ["Lost share", "12.5%"]),
        ("gap_percent", 3.0, ["Gap", "3%"]),
        ("m", 3, ["M", "3"]),
        ("captured", True, ["Captured", "yes"]),
        (Label("mean_gamma", "mean Γ"), -1.0, ["Mean Γ", "-1"]),
    ],
)
def test_a_key_reads_in_words_and_units(key, value, row):
    report = Report("run")
    report.summary[key] = value
    assert report.summary_table().rows == [row]


def test_a_label_is_its_plain_key_in_json_and_keeps_its_words_between_processes():
    summary = pickle.loads(pickle.dumps({Label("inside", "inside it", share=True, main=True): 0.5}))
    assert json.dumps(summary) == '{"inside": 0.5}' and summary["inside"] == 0.5
    assert [(key.heading, key.main) for key in summary] == [("inside it (%)", True)]


def test_a_report_without_an_answer_gives_its_first_figure():
    report = Report("a user's scenario")
    report.summary = {"scenario": "convoy", "seed": 4, "mean_gap_m": 1.23456, "stops": 2}
    assert report.sentence() == "Mean gap: 1.23 m."
