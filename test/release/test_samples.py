"""Files that the release wrote or accepted still open, and mean what they meant."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
import yaml
from release.surface import decoded_messages, node_settings

pytestmark = pytest.mark.usefixtures("samples")


def recorded_summary(run):
    return json.loads(Path(run, "summary.json").read_text())


@pytest.mark.parametrize("run", ["pursuit", "sensor_network", "bearings_paper", "d982baa/team"])
def test_every_message_of_a_bag_is_decoded(samples, run):
    metadata = yaml.safe_load((samples / run / "bag" / "metadata.yaml").read_text())["rosbag2_bagfile_information"]
    recorded = {each["topic_metadata"]["name"]: each["message_count"] for each in metadata["topics_with_message_count"]}
    decoded = decoded_messages(samples / run / "bag")
    for never_read_back in ("/clock", "/markers", "/tf"):
        recorded.pop(never_read_back, None)
    assert {topic: len(decoded.get(topic, ())) for topic in recorded} == recorded


def test_a_robots_bag_replays_with_its_recorded_map_and_settings(tracking):
    summary = tracking("replay", "pursuit/bag", "robot:=pursuer", "--out", "out")
    assert summary["settings"]["range_sigma"] == 0.08
    assert summary["topics"]["ranges"] == ["/pursuer/ranges"]
    assert summary["rmse_m"] < 0.15
    times = np.loadtxt("out/estimate.tum")[:, 0]
    assert 95 < len(times) == summary["estimates"]
    assert times[-1] == pytest.approx(13.5, abs=0.15)


def test_a_bags_file_replays_without_its_metadata(tracking):
    Path("pursuit/bag/bag.mcap").rename("alone.mcap")
    summary = tracking("replay", "alone.mcap", "robot:=evader", "--smooth")
    assert summary["smoothed"] is True
    assert summary["rmse_m"] < 0.15


def test_a_sensor_networks_bag_replays_with_its_recorded_map_and_settings(tracking):
    summary, recorded = tracking("replay", "sensor_network/bag"), recorded_summary("sensor_network")
    assert (summary["snapshots"], summary["mean_active"], summary["lost"]) == (6, 18, False)
    assert summary["energy_j"] == pytest.approx(recorded["energy_j"])
    assert summary["rmse_m"] < 2 * recorded["rmse_m"]
    assert summary["warnings"] == []
    spelled_out = tracking("replay", "sensor_network/bag", "network_particles:=700")
    assert spelled_out["rmse_m"] == summary["rmse_m"]


def test_a_bearings_bag_replays_with_its_recorded_settings(tracking):
    summary = tracking("replay", "bearings_paper/bag")
    assert (summary["sensors"], summary["bearings"], summary["estimates"]) == (2, 8, 4)
    assert summary["settings"]["bearing_particles"] == 700
    assert summary["settings"]["target_prior"] == [1000, 1000, -40, -40]
    assert summary["rmse_m"] < 2 * recorded_summary("bearings_paper")["rmse_m"]


def test_a_summary_keeps_its_version_and_the_types_of_its_values(tracking):
    recorded, today = recorded_summary("pursuit"), tracking("simulate", "pursuit", "duration:=4")
    for name in ("version", "scenario", "ended_by", "backend", "seed", "captured"):
        assert today[name] == recorded[name]
    assert {name: type(today[name]) for name in recorded} == {name: type(value) for name, value in recorded.items()}


def test_tuned_parameters_beat_the_recorded_ones(tracking):
    summary = tracking("replay", "pursuit/bag", "robot:=evader", "--params", "params.yaml")
    assert summary["settings"]["range_sigma"] == 0.0753
    assert summary["rmse_m"] < 0.15


def test_a_surveyed_map_beats_the_recorded_one(tracking):
    surveyed = tracking("replay", "pursuit/bag", "robot:=evader", "beacons:=beacons.csv")
    assert {"A4", "B4", "B5", "C4"} <= set(surveyed["beacons"])
    assert tracking("replay", "pursuit/bag", "robot:=evader")["rmse_m"] < surveyed["rmse_m"] < 0.8


def test_a_table_is_located_on_the_radio_map(tracking):
    summary = tracking("phone", "locate", "fingerprints.csv", "--map", "radio_map.db", "area:=corridor", "--out", "out")
    with Path("out/fixes.csv").open() as file:
        fixes = [[float(row[name]) for name in ("x", "y", "floor")] for row in csv.DictReader(file)]
    assert np.array(fixes) == pytest.approx(np.array([(0, 0, 0), (10, 4, 1), (5, 2, 0)]), abs=0.3)
    assert (summary["rows"], summary["floor_right"]) == (3, 1)


def test_a_walk_is_tracked_on_the_radio_map(tracking):
    summary = tracking("phone", "replay", "walk.txt", "--map", "radio_map.db", "area:=room")
    assert summary["waypoints_scored"] == 3
    assert summary["mean_error_m"] < 2


def test_the_radio_map_keeps_its_content_when_extended(tracking):
    summary = tracking("phone", "map", "walk.txt", "--map", "radio_map.db", "area:=room")
    assert (summary["surveys_added"], summary["surveys"], summary["floor_plans"]) == (1, 2, 1)
    assert summary["access_points"] == 12
    assert summary["fingerprints"] > 21


def test_a_scenario_file_runs(tracking):
    summary = tracking("simulate", "by_extending.yaml")
    assert (summary["scenario"], summary["law"], summary["ended_by"]) == ("by_extending", "constant_bearing", "time")
    assert summary["min_separation_m"] == pytest.approx(3.1, abs=0.8)


def test_every_section_of_a_scenario_file_reaches_its_nodes(samples):
    nodes = node_settings(samples / "by_extending.yaml")
    tuned = yaml.safe_load((samples / "params.yaml").read_text())["/**"]["ros__parameters"]
    assert (nodes["/cat/pursuit"].speed, nodes["/mouse/evader"].speed) == (0.25, 0.1)
    assert nodes["/cat/guard"].max_speed == 0.4 != nodes["/mouse/guard"].max_speed
    assert nodes["/mouse/evader"].evasion == "line"
    assert nodes["/cat/view"].tracks == ("/mouse/track",)
    assert nodes["/referee"].duration == 3
    assert Path(nodes["/cat/pose_filter"].beacons).samefile(samples / "beacons.csv")
    assert {name: getattr(nodes["/cat/pose_filter"], name) for name in tuned} == tuned
