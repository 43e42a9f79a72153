import gzip
import http.client
import itertools
import subprocess
import sys
import threading

import numpy as np
import pytest
from aiohttp import web
from support.phone import pushes, scan, scan_at, termux, turned_photo, walk
from support.web import call

from tracking_nodes.core.errors import InputError
from tracking_nodes.phone.area import Plan
from tracking_nodes.phone.files.radio_store import RadioStore
from tracking_nodes.phone.server import hub as hubs
from tracking_nodes.phone.server.listening import TOKEN_VARIABLE
from tracking_nodes.phone.settings import LocatorSettings
from tracking_nodes.phone.survey import Fingerprint, Survey
from tracking_nodes.web import checks
from tracking_nodes.web.checks import BODY_LIMIT, RateLimit, token_for

TOKEN = "0123456789abcdef"
TAP = {"area": "lab", "phone": "ann", "x": 3, "y": 4, "floor": 0}


def place(reply):
    return reply["position"]["x"], reply["position"]["y"]


def test_a_walk_is_followed_from_pushes_and_nameless_scans(store):
    hub, trace, sender = hubs.Hub(store, LocatorSettings()), walk(), hubs.Sender("client")
    for second, body in enumerate(pushes(trace)):
        reply = hub.push(sender, body, 1000.98 + second)
        if second % 2:
            reply = hub.scan(sender, termux(trace.scans[(second + 1) // 2]), 1001.0 + second)
    assert (list(hub.phones), reply["warnings"]) == (["pixel"], [])
    assert place(reply) == pytest.approx(trace.waypoints[-1, 1:], abs=1.5)
    assert hub.state(2000.0)["phones"] == []


def test_several_phones_find_their_own_areas(store, serve):
    store.add("shop", [Survey("", (Fingerprint(scan(a=-50, b=-60), 100, 200, 3),))])
    server = serve(store)
    assert server("POST", "/scan?phone=ann", termux(scan_at(3, 8)))[0] == 200
    assert server("POST", "/scan?phone=bob", termux(scan(a=-50, b=-61)))[0] == 200
    assert server("POST", "/scan?phone=eve", termux(scan(z=-50)))[0] == 200
    ann, bob, eve = server("GET", "/api/state")[1]["phones"]
    assert (ann["area"], bob["area"], bob["position"]["floor"], eve["position"]) == ("lab", "shop", 3, None)
    assert (*place(ann), *place(bob)) == pytest.approx((3, 8, 100, 200), abs=2.5)
    assert "no access point of the last scan is in the map" in eve["warnings"][0]


def test_a_tap_needs_a_fresh_unused_scan(store):
    hub, ann = hubs.Hub(store, LocatorSettings()), hubs.Sender("client", "ann")
    hub.scan(ann, termux(scan_at(3, 4)), 0.0)
    hub.scan(ann, termux(scan_at(3, 4)), 10.0)
    with pytest.raises(InputError, match="waiting for a new Wi-Fi scan"):
        hub.record("lab", "ann", 3, 4, 0, 10.0)
    hub.scan(ann, termux(scan_at(3, 4, seed=1)), 11.0)
    number = hub.record("lab", "ann", 3, 4, 0, 12.0)
    with pytest.raises(InputError, match="waiting for a new Wi-Fi scan"):
        hub.record("lab", "ann", 5, 4, 0, 12.0)
    assert len(store.load("lab").fingerprints) == 257
    hub.forget("lab", number)
    assert len(store.load("lab").fingerprints) == 256


def test_a_survey_leaves_tracks_alone_and_the_surveyor_free_to_leave(store):
    store.add("shop", [Survey("", (Fingerprint(scan(a=-50, b=-60), 100, 200, 3),))])
    hub, (ann, bob) = hubs.Hub(store, LocatorSettings()), (hubs.Sender(name, name) for name in ("ann", "bob"))
    for second in range(5):
        before = hub.scan(bob, termux(scan_at(8, 8, seed=second)), second)
    hub.scan(ann, termux(scan_at(3, 4)), 4.0)
    number = hub.record("lab", "ann", 3, 4, 0, 4.0, "first")
    assert hub.record("lab", "ann", 3, 4, 0, 4.0, "first") == number
    assert hub.state(4.0)["phones"][0]["position"] == before["position"]
    assert hub.scan(ann, termux(scan(a=-50, b=-61)), 9.0)["area"] == "shop"


def test_a_waiting_tap_lapses_when_its_phone_walks_on(store):
    hub, ann = hubs.Hub(store, LocatorSettings()), hubs.Sender("client", "ann")
    hub.scan(ann, termux(scan_at(3, 4)), 0.0)
    with pytest.raises(InputError, match="waiting"):
        hub.record("lab", "ann", 3, 4, 0, 10.0, "first")
    for second, body in enumerate(itertools.islice(pushes(walk()), 8)):
        hub.push(ann, body, 11.0 + second)
    hub.scan(ann, termux(scan_at(8, 4)), 19.0)
    with pytest.raises(InputError, match="walked on"):
        hub.record("lab", "ann", 3, 4, 0, 19.0, "first")


@pytest.mark.parametrize("names", [("", ""), ("ann", ""), ("", "ann")])
def test_scans_that_begin_before_the_pushes_are_of_the_same_phone(store, names):
    hub, (scanner, logger) = hubs.Hub(store, LocatorSettings()), (hubs.Sender("client", name) for name in names)
    for second, body in enumerate(itertools.islice(pushes(walk()), 2)):
        hub.scan(scanner, termux(scan_at(3, 4, seed=second)), second)
        hub.push(logger, body, second + 0.5)
    assert list(hub.phones) == [max(names) or "pixel"]


def test_a_command_removes_one_point_once_and_the_server_follows(store, tracking):
    hub, (x, y) = hubs.Hub(store, LocatorSettings()), store.load("lab").points(0)[5]
    before = hub.floors("lab")[0]["spots"]
    words = "phone", "remove", "--map", store.path, f"point:={x},{y}"
    assert "Fingerprints removed" in tracking(*words)
    assert "the nearest is point:=" in tracking(*words, code=2)
    assert set(before) - set(hub.floors("lab")[0]["spots"]) == {(x, y)}


def test_a_turned_photo_that_an_earlier_release_stored_gets_its_walls_turned(store):
    store.add("lab", plans={0: Plan((0, 0, 12, 12), turned_photo(), np.tile(np.arange(64) >= 32, (32, 1)))})
    walkable = store.load("lab").plans[0].walkable
    assert walkable[0].all() and not walkable[-1].any()


def test_bad_requests_get_one_line(store, serve, monkeypatch):
    monkeypatch.setattr(hubs, "MOST_PHONES", 1)
    server = serve(store)
    server("POST", "/scan?phone=ann", termux(scan_at(3, 4)))
    for request, status, cause in [
        (("POST", "/push", "[" * 100_000), 400, "not valid JSON"),
        (("POST", "/scan", b"\xff\x00"), 400, "no access point"),
        (("POST", "/scan?area=lba", termux(scan_at(3, 4))), 404, "did you mean 'lab'"),
        (("POST", "/scan?phone=bob", termux(scan_at(3, 4))), 429, "phones already"),
        (("POST", "/api/fingerprints", TAP | {"x": float("nan")}), 400, "finite"),
        (("POST", "/api/fingerprints", TAP | {"x": 99}), 400, "outside the area"),
        (("POST", "/api/fingerprints", TAP | {"floor": 7}), 400, "unknown floor"),
        (("POST", "/api/areas", {"area": "", "width": 5, "height": 5}), 400, "cannot name an area"),
        (("POST", "/api/areas", {"area": "lab", "width": 5, "height": 5}), 409, "taken"),
        (("DELETE", "/api/fingerprints?area=lab&id=1"), 404, "no tap"),
        (("PUT", "/api/picture?area=lab&floor=0&x_min=0&y_min=0&x_max=5&y_max=5", "text"), 400, "neither PNG nor JPEG"),
        (("PUT", "/api/picture?area=lab&floor=0&x_min=9&y_min=0&x_max=5&y_max=5", "text"), 400, "wrong order"),
        (("PUT", "/api/settings", {"d_max": -1}), 400, "nearest valid value"),
        (("PUT", "/api/settings", {"http_host": "x"}), 400, "unknown setting"),
    ]:
        answered, reply = server(*request)
        assert answered == status and cause in reply["error"], (request[:2], reply)


@pytest.mark.parametrize("host", ["0.0.0.0", "", "::", "192.0.2.7", "lab-computer"])
def test_any_address_but_loopback_needs_a_token(tracking, tmp_path, monkeypatch, host):
    monkeypatch.setattr(web, "TCPSite", lambda *_: pytest.fail("it tried to listen"))
    monkeypatch.delenv(TOKEN_VARIABLE, raising=False)
    assert "needs a token" in tracking("phone", "serve", "--map", "m.db", "--host", host, code=2)
    monkeypatch.setenv(TOKEN_VARIABLE, "short")
    assert "16 or more" in tracking("phone", "serve", "--map", "m.db", "--host", host, code=2)
    assert not (tmp_path / "m.db").exists()
    monkeypatch.setenv(TOKEN_VARIABLE, TOKEN)
    assert token_for(host, TOKEN_VARIABLE) == TOKEN


def test_with_a_token_only_the_bare_page_is_open(store, serve):
    server = serve(store, TOKEN)
    for method, path in [("GET", "/api/state"), ("GET", "/api/picture"), ("POST", "/push"), ("PUT", "/api/settings")]:
        assert {server(method, path + query)[0] for query in ("", "?token=", "?token=wr%C3%B6ng")} == {401}
    assert server("GET", "/")[0] == server("GET", f"/api/state?token={TOKEN}")[0] == 200
    assert server("GET", "/api/state", Authorization=f"Bearer {TOKEN}", Host="lab-computer")[0] == 200


def test_without_a_token_other_sites_and_host_names_are_refused(store, serve):
    server, body = serve(store), termux(scan_at(3, 4))
    for headers in (
        {"Origin": "http://other.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec_Fetch_Site": "cross-site"},
        {"Host": "other.example", "Origin": "http://other.example"},
        {"Host": "localhost.other.example"},
    ):
        assert server("POST", "/scan", body, **headers)[0] == server("GET", "/api/state", **headers)[0] == 403
    assert server("GET", "/api/state", Host="localhost:8080")[1]["phones"] == []
    assert server("POST", "/scan", body, Origin=server.address, Sec_Fetch_Site="same-origin")[0] == 200


def test_size_is_limited_however_the_body_comes(store, serve):
    server, large = serve(store), b" " * (BODY_LIMIT + 1)
    assert server("POST", "/push", Content_Length=str(10**10))[0] == 413
    assert server("POST", "/push", iter([large]))[0] == 413
    assert server("POST", "/push", gzip.compress(large), Content_Encoding="gzip")[0] == 413
    assert server("GET", "/api/state")[1]["counts"] == {"requests answered with 413": 3}


def test_rate_is_limited_for_each_client(store, serve, monkeypatch):
    limit = RateLimit()
    assert sum(limit.allows("a", 0.0) for _ in range(300)) == 200
    assert sum(limit.allows("a", 1.0) for _ in range(300)) == 50
    assert limit.allows("b", 1.0)
    monkeypatch.setattr(checks, "REQUEST_BURST", 3)
    monkeypatch.setattr(checks, "REQUESTS_PER_S", 1e-6)
    server = serve(store)
    assert [server("GET", "/api/state")[0] for _ in range(5)] == [200, 200, 200, 429, 429]


def test_the_command_listens_on_loopback_without_ros_and_a_kill_loses_no_acknowledged_tap(tmp_path, monkeypatch):
    monkeypatch.delenv(TOKEN_VARIABLE, raising=False)
    program = "import sys; sys.modules['rclpy'] = None; from tracking_nodes.cli import main; main()"
    command = [sys.executable, "-c", program, "phone", "serve", "--map", tmp_path / "new.db", "--port", "0"]
    acknowledged = []
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            address = process.stdout.readline().split()[1].rstrip("/")
            assert address.startswith("http://127.0.0.1:")
            assert call(address, "POST", "/api/areas", {"area": "lab", "width": 1000, "height": 12})[0] == 201
            with pytest.raises((OSError, http.client.HTTPException)):
                for x in itertools.count():
                    call(address, "POST", "/scan?phone=ann", termux(scan_at(3, 4, seed=x)))
                    if len(acknowledged) == 6:
                        threading.Timer(0.004, process.kill).start()
                    if call(address, "POST", "/api/fingerprints", TAP | {"x": x})[0] == 201:
                        acknowledged.append(x)
        finally:
            process.kill()
    stored = [each.x for each in RadioStore(tmp_path / "new.db").load("lab").fingerprints]
    assert len(acknowledged) >= 6
    assert stored[: len(acknowledged)] == acknowledged
