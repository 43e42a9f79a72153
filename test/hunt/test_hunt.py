from tracking_nodes.runtime.offline import OfflineRun
from tracking_nodes.runtime.runs import score
from tracking_nodes.runtime.scenario import load_scenario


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
