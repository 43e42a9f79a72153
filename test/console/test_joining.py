"""`tracking console` beside nodes that it knows nothing of."""

import math
import socket

import numpy as np
from support.console import address_of, command_running, state_when
from support.web import call

from tracking_nodes.bearings.messages import Route
from tracking_nodes.console.settings import TOKEN_VARIABLE
from tracking_nodes.core.records import Bearing, Diagnostics, PoseEstimate, Range, Ranges, Text, Track
from tracking_nodes.files.setups import Setup
from tracking_nodes.network.messages import ActiveSet, Detections, SensorMap
from tracking_nodes.robot.messages import Battery, GuardStatus

TOKEN = "a-token-for-this-test"
MARKUP = "<img src=x onerror=alert(1)>"


def console(*words, **variables):
    return command_running("console", *words, **variables)


def test_it_will_not_leave_loopback_without_a_token(ros_domain):
    # The check does not know this spelling, and if it failed, the server would still be on loopback.
    with console("console_host:=127.1", **{TOKEN_VARIABLE: ""}) as process:
        assert TOKEN_VARIABLE in process.communicate(timeout=120)[1]
        assert process.returncode == 2


def test_it_draws_what_it_hears_behind_a_token_on_a_free_port(probe, page):
    from tracking_nodes.ros.shell import LATCHED, PUBLISHING

    sensors = SensorMap(1, ("a", "b", "c"), np.array([(0.0, 0), (1, 0), (2, 0)]), np.ones(3, dtype=bool))
    records = {
        "/r/pose": PoseEstimate(1, 1, 2, 0.5, np.diag([0.04, 0.01, 1]), "world"),
        "/r/filter_setup": Text(1, Setup(beacons={MARKUP: (4, 5, 2)}).to_text()),
        "/r/ranges": Ranges(1, (Range("p", 1), Range("q", 1), Range("q", 1, "rear"))),
        "/r/battery": Battery(1, 12.3),
        "/r/path": Route(1, np.array([(1.0, 1, 2, 0), (2, 3, 2, 0)])),
        "/bearings": Bearing(1, "r", 1, 2, 1, math.pi / 2 - 1),
        "/theirs/estimate": Track(1, 1, 6, 0, 0, np.eye(4), frame="world"),
        "/local/track": Track(1, 0, 0, 0, 0, np.eye(4), frame="odom"),
        "/broken/track": Track(1, math.nan, 0, 0, 0, np.eye(4), frame="world"),
        "/field/sensor_map": sensors,
        "/field/active_set": ActiveSet(1, ("b", "c", "unknown")),
        "/field/detections": Detections(1, ("b", "c"), (False, True)),
        "/diagnostics": Diagnostics(1, "/r/driver", (MARKUP,)),
        "/lab/diagnostics": Diagnostics(1, "/r/driver", ("of another run",)),
        "/guard_status": GuardStatus(1, "r", f"slowed by {MARKUP}"),
    }
    stranger = probe.talker("/guard_status", GuardStatus)
    latched = (Text, SensorMap, ActiveSet)
    talkers = {
        topic: probe.talker(topic, type(record), LATCHED if isinstance(record, latched) else PUBLISHING)
        for topic, record in records.items()
    }

    def talk():
        stranger(GuardStatus(1, MARKUP, "driving"))
        for topic, record in records.items():
            talkers[topic](record)

    def marks(state):
        return {mark["legend"]: mark["points"] for part in ("scenery", "frame") for mark in state[part]["marks"]}

    expected = {
        "beacon": [[4, 5]],
        "planned path": [[1, 2], [3, 2]],
        "bearing": [[1, 2], [1, 7]],
        "sensor": [[0, 0], [1, 0], [2, 0]],
        "awake": [[1, 0], [2, 0]],
        "detecting": [[2, 0]],
    }
    facts = {"Pose": "σ 0.20 m", "Beacons heard": "2", "Battery": "12.3 V"}

    def is_complete(state):
        groups = state["groups"]
        return (
            marks(state) == expected
            and groups.get("r", {}).get("facts") == facts
            and {"broken", "local", "lab/r"} <= set(groups)
        )

    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with console(f"console_port:={port}", **{TOKEN_VARIABLE: TOKEN}) as process:
            address = address_of(probe)
            state = state_when(address, is_complete, talk, Authorization=f"Bearer {TOKEN}")
            assert set(state["frame"]["bodies"]) == {"/r/pose", "/theirs/estimate"}
            assert state["groups"]["broken"]["warnings"] == ["/broken/track is not finite, so it is not drawn"]
            assert state["groups"]["local"]["warnings"] == ["/local/track is not drawn: its frame is odom, not world"]
            for method, path in (("GET", "state"), ("GET", "live"), ("POST", "stop"), ("POST", "release")):
                assert call(address, method, f"/api/{path}?token=wrong")[0] == 401

            page.goto(address)
            page.get_by_text("The token is missing").wait_for()
            requests = []
            page.on("request", lambda request: requests.append(request.url))
            page.goto(f"{address}/?token={TOKEN}")
            for text in (f"driver: {MARKUP}", f"Slowed by {MARKUP}"):
                probe.spin_until(page.get_by_text(text).is_visible, meanwhile=talk)
            assert page.locator("img").count() == 0
            assert all(url.startswith(address) for url in requests)

            # This guard hears no order.
            page.locator("#stop").click()
            probe.spin_until(page.get_by_text(f"Stop not yet confirmed by {MARKUP}, r.").is_visible, meanwhile=talk)
            process.terminate()
            said = process.communicate(timeout=60)[1]
    assert f"Console: {address}/?token=TOKEN (port {port} is taken)" in said
    assert TOKEN not in said
    page.get_by_text("The link is lost").wait_for()
    page.keyboard.press("Space")
    page.get_by_text("The stop was not delivered").wait_for()
