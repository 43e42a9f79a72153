"""The phone's nodes, without ROS and on real DDS confined to loopback."""

import math
import socket

import numpy as np
import pytest
from support.bench import Bench
from support.phone import competition_text, pushes, scan_at, surveyed_room, termux, walk
from support.web import call

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.health import Health
from tracking_nodes.core.records import Diagnostics, Track
from tracking_nodes.files.bag_recording import read_recording
from tracking_nodes.phone.files.radio_store import RadioStore
from tracking_nodes.phone.files.recordings import read_trace
from tracking_nodes.phone.locator import follow
from tracking_nodes.phone.messages import MagneticField, Motion, Step, WifiFix
from tracking_nodes.phone.nodes.phone_fusion import PhoneFusion
from tracking_nodes.phone.nodes.phone_gateway import PhoneGateway
from tracking_nodes.phone.nodes.walker import SimulatedWalker
from tracking_nodes.phone.settings import LocatorSettings
from tracking_nodes.runtime.launcher import Launch
from tracking_nodes.runtime.offline import run_offline
from tracking_nodes.runtime.scenario import load_scenario


@pytest.fixture
def store(tmp_path):
    made = RadioStore(tmp_path / "map.db", create=True)
    made.add("lab", surveyed_room().surveys, surveyed_room().plans)
    return made


def test_the_nodes_give_what_a_replay_gives(store, tmp_path):
    (tmp_path / "walk.txt").write_text(competition_text(walk()))
    recording = run_offline(load_scenario("phone", {"trace": tmp_path / "walk.txt", "radio_map": store.path}))
    live = recording.columns("/phone/track", "time", "x", "y")
    replayed = follow(read_trace(tmp_path / "walk.txt", Health()), store.load("lab"), LocatorSettings(), Health())
    assert recording["/finished"][0].value == "end of trace"
    assert live[:200] == pytest.approx(replayed[1:201, :3], abs=1e-5, rel=0)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"trace": "a.txt"}, "radio_map"),
        ({"route": "1,2,3"}, "x and y for each"),
        ({"route": "0,9"}, "outside the arena"),
    ],
)
def test_settings_that_do_not_go_together(values, cause):
    with pytest.raises(InputError, match=cause):
        load_scenario("phone", values)


def test_the_walker_keeps_its_route_speed_and_pauses_on_anothers_clock():
    bench = Bench(SimulatedWalker, route=(-3, 0, 3, 0), pauses=(0, 2), walking_speed=0.5, publish_clock=False)
    for tick in range(60):
        bench.tick(1e9 + tick / 4)
    truth = bench.sent["truth"]
    assert truth[40].x == pytest.approx(2, abs=0.06)
    assert sum(each.v == 0 for each in truth) == pytest.approx(8, abs=1)
    assert np.diff([each.time for each in bench.sent["imu"]]) == pytest.approx(0.02, abs=1e-5)


def test_fusion_allows_for_a_phone_on_another_clock():
    bench = Bench(PhoneFusion, simulated_room=True)
    bench.send("wifi_fix", WifiFix(50.0, 1, 1, 0, np.eye(2)), now=1e6)
    bench.send("steps", Step(50.5, 0.0, 0.0, 0.0), now=1e6 + 0.5)
    bench.send("steps", Step(math.nan, 0.5, 0.0, 0.0), now=1e6 + 0.5)
    bench.tick(1e6 + 1)
    track, status = bench.sent["track"][-1], bench.sent["/diagnostics"][-1]
    assert track.time == 1e6 + 1 and track.covariance[0, 0] < 4
    assert "synchronize the clocks" in status.warnings[0]
    assert status.counts == {"impossible steps": 1}


def test_the_gateway_is_guarded_and_follows_one_phone(monkeypatch):
    monkeypatch.delenv("TRACKING_PHONE_TOKEN", raising=False)
    bench = Bench(PhoneGateway, http_port=0)
    try:
        address = bench.component.address
        assert address.startswith("http://127.0.0.1:")
        assert call(address, "POST", "/push", next(pushes(walk(10))), Origin="http://other.example")[0] == 403
        assert [call(address, "POST", "/push", next(pushes(walk(10), name)))[0] for name in "ab"] == [200, 409]
        bench.tick(100.0)
    finally:
        bench.component.stop()
    assert (len(bench.sent["imu"]), bench.sent["imu"][-1].time) == (50, pytest.approx(100))
    assert bench.component.health.counts == {"requests answered with 403": 1, "requests answered with 409": 1}


def test_the_scenario_runs_over_dds(tracking, tmp_path, ros_domain):
    summary = tracking("launch", "phone", "duration:=20", "time_scale:=10", "--out", "run")
    assert summary["rmse_m"] < 2
    assert summary["steps"] > 15
    recording = read_recording(tmp_path / "run" / "bag")
    assert len(recording["/phone/track"]) > 50
    assert recording["/phone/wifi_fix"][0].likelihood.values.max() == 0


def test_a_live_phones_uploads_become_messages_and_a_track(probe, store, monkeypatch):
    monkeypatch.delenv("TRACKING_PHONE_TOKEN", raising=False)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    motions, fields = probe.listen("/phone/imu", Motion), probe.listen("/phone/mag", MagneticField)
    tracks, bodies, address = probe.listen("/phone/track", Track), pushes(walk(200)), f"127.0.0.1:{port}"
    status, seeds = probe.listen("/diagnostics", Diagnostics), iter(range(10**6))

    def upload():
        if len(status) > upload.seen:
            upload.seen = len(status) + 4
            call(address, "POST", "/push", next(bodies))
            call(address, "POST", "/scan", termux(scan_at(3, 3, next(seeds))))

    upload.seen = 0
    with Launch(load_scenario("phone", {"live_phone": True, "radio_map": store.path, "http_port": port})):
        probe.spin_until(lambda: any(each.node == "/phone/phone_gateway" for each in status))
        probe.spin_until(lambda: motions and fields and tracks, meanwhile=upload)
    assert math.hypot(*motions[0].acceleration) == pytest.approx(9.8, abs=3)
    assert math.hypot(*fields[0].field) == pytest.approx(43e-6, rel=0.1)
    assert (tracks[0].x, tracks[0].y) == pytest.approx((3, 3), abs=3)
