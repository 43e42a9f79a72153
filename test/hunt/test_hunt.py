from pathlib import Path

import joblib

from tracking_nodes.pursuit.reports import CAPTURE_TOLERANCE_M
from tracking_nodes.runtime.offline import OfflineRun
from tracking_nodes.runtime.runs import score, simulate_seed
from tracking_nodes.runtime.scenario import load_scenario

LAB = Path(__file__).resolve().parents[2] / "examples" / "hunt_in_lab.yaml"


def test_the_rover_shares_nothing_and_hears_nothing():
    scenario = load_scenario("hunt")
    for node in scenario.nodes:
        topics = [node.topic(port.topic) for port in node.component().inputs]
        if node.namespace == "rover":
            assert not [topic for topic in topics if topic.startswith(("/hunter", "/spotter", "/fused", "/network"))]
        elif node.executable in ("bearing_sensor", "sensor_field"):
            assert [topic for topic in topics if topic.startswith("/rover")] == ["/rover/truth"]
        elif node.executable not in ("simulator", "cricket_simulator"):
            assert not [topic for topic in topics if topic.startswith("/rover") or "tru" in topic], node.full_name


def test_a_hunt_falls_back_when_the_track_is_lost_and_still_captures():
    scenario = load_scenario("hunt")
    run = OfflineRun(scenario)
    run.tamper = lambda topic, record: None if topic == "/fused/track" and 20 < run.now < 30 else record
    run.advance()
    recording = run.finish()
    stages = [(each.value, each.time) for each in recording["/hunter/stage"]]
    assert any(stage == "searching" and 21 < time < 23 for stage, time in stages)
    assert all(each.v == 0 for each in recording["/hunter/cmd_vel"] if 24 < each.time < 30)
    assert stages[-1][0] == "closing"
    summary = score(scenario, recording)
    assert summary["captured"]
    assert not summary["collision"]


def test_the_report_compares_the_stages(tracking):
    without = tracking("simulate", "hunt", "comparison_runs:=1", "duration:=25")["without"]
    assert list(without) == ["nothing", "network", "bearings", "manoeuvres", "camouflage"]
    assert without["nothing"]["found_time_s"] < 25
    assert without["network"]["found_time_s"] is None
    assert without["manoeuvres"]["closest_approach_m"] > without["nothing"]["closest_approach_m"]
    assert without["manoeuvres"]["hunt_time_s"] == 25


def test_the_bearings_alone_find_the_rover_when_it_passes_but_later(tracking):
    words = "duration:=55", "--vary", "without=[manoeuvres],[manoeuvres,network]"
    with joblib.parallel_config(backend="sequential"):
        with_network, alone = (each["figures"] for each in tracking("simulate", "hunt", *words)["combinations"])
    assert with_network["found_time_s"]["value"] + 15 < alone["found_time_s"]["value"]


def test_in_the_lab_the_network_alone_leads_to_a_capture(tracking):
    summaries = (simulate_seed(str(LAB), {"without": "bearings"}, seed) for seed in range(6))
    summary = next(each for each in summaries if each["captured"])
    assert summary["hunt_time_s"] == summary["capture_time_s"] < 60
    assert summary["closest_approach_m"] <= 1.25 + CAPTURE_TOLERANCE_M
