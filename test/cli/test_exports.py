import csv
import re
from pathlib import Path
from xml.etree import ElementTree

import joblib
import numpy as np
import pytest
from rosbags.highlevel import AnyReader
from support.drives import make_drive

from tracking_nodes.core.records import Range, Ranges, Text
from tracking_nodes.files.series import series_tables
from tracking_nodes.network.messages import Detections


def table(path):
    with Path(path).open() as file:
        return list(csv.DictReader(file))


def test_a_run_saves_tables_that_give_its_score_and_every_plot(tracking):
    summary = tracking("simulate", "pursuit", "duration:=6", "--export", "csv,svg", "--export", "pdf", "--out", "run")
    truth = {(row["owner"], row["time"]): row for row in table("run/series/truth.csv")}
    errors = [
        [float(row[axis]) - float(truth[row["owner"], row["time"]][axis]) for axis in "xy"]
        for row in table("run/series/pose.csv")
    ]
    assert np.sqrt(np.square(errors).sum(1).mean()) == pytest.approx(summary["rmse_m"])
    assert list(table("run/series/ranges.csv")[0]) == ["owner", "time", "beacon", "range", "tag"]
    pictures = len(re.findall("<figure><img", Path("run/report.html").read_text()))
    assert [len(list(Path("run/plots").glob(f"*.{kind}"))) for kind in ("svg", "pdf")] == [pictures] * 2
    assert "range (m)" in ElementTree.parse("run/plots/02-line-of-sight.svg").getroot().itertext()
    assert b"/Type3" not in Path("run/plots/02-line-of-sight.pdf").read_bytes()


def test_the_series_of_a_comparison_name_their_runs(tracking):
    words = "--vary", "range_noise+range_sigma=0.02,0.1", "--runs", 2, "--export", "csv", "--out", "all"
    with joblib.parallel_config(backend="sequential"):
        summary = tracking("simulate", "localization", "duration:=3", *words)
    runs = {tuple(row.values())[:3] for row in table("all/series/truth.csv")}
    assert runs == {tuple(row.values())[:3] for row in table("all/runs.csv")}
    assert runs == {(sigma, sigma, seed) for sigma in ("0.02", "0.1") for seed in "01"}
    assert summary["combinations"][1]["reference"] == {"range_noise+range_sigma": "0.02"}


def test_a_replays_bag_opens_without_this_package(tracking, tmp_path):
    make_drive(seconds=15).write(tmp_path / "log")
    summary = tracking("replay", "log", "--export", "bag", "--out", "out")
    with AnyReader([tmp_path / "out" / "bag"]) as bag:
        messages = [(topic.topic, bag.deserialize(data, topic.msgtype)) for topic, _, data in bag.messages()]
    assert {topic for topic, _ in messages} == {"/pose", "/track", "/truth", "/tf", "/error", "/nees"}
    xs = [float(row["x"]) for row in table("out/estimate.csv")]
    assert [each.pose.pose.position.x for topic, each in messages if topic == "/pose"] == pytest.approx(xs, abs=1e-6)
    assert max(each.data for topic, each in messages if topic == "/error") == summary["max_error_m"]


@pytest.mark.parametrize("words", ["pursuit laser:=true sonar:=true duration:=2", "sensor_network duration:=3"])
def test_a_simulations_bag_gives_the_same_score(tracking, words):
    summary = tracking("simulate", *words.split(), "--export", "bag", "--out", "run")
    again = tracking("report", "run/bag")
    assert again["rmse_m"] == pytest.approx(summary["rmse_m"])
    assert not any("lacks its scenario" in each for each in again["warnings"])


def test_what_cannot_be_exported_is_refused_before_the_run(tracking, tmp_path):
    (tmp_path / "mine" / "plots").mkdir(parents=True)
    assert "already holds plots" in tracking("simulate", "pursuit", "--export", "pdf", "--out", "mine", code=2)
    assert "did you mean 'svg'" in tracking("simulate", "pursuit", "--export", "sv", code=2)


def test_a_record_that_lists_things_gives_a_row_for_each():
    records = {
        "/a/ranges": [Ranges(1, (Range("A", 2), Range("B", 3))), Ranges(2, ())],
        "/detections": [Detections(1, ("s1", "s2"), (True, False))],
        "/scenario": [Text(0, "{}")],
    }
    tables = series_tables(records)
    assert list(tables) == ["ranges", "detections"]
    assert [(row["owner"], row["beacon"], row["range"]) for row in tables["ranges"]] == [("a", "A", 2), ("a", "B", 3)]
    assert [(row["sensors"], row["detected"]) for row in tables["detections"]] == [("s1", True), ("s2", False)]
