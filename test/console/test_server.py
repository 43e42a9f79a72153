"""The routes, against one simulated Pioneer behind its guard."""

import asyncio
import json
import math

import aiohttp
import pytest
from support.console import address_of, state_when
from support.web import call

from tracking_nodes.console.server import MESSAGE_LIMIT
from tracking_nodes.core.records import Command
from tracking_nodes.runtime.launcher import Launch
from tracking_nodes.runtime.scenario import load_scenario


@pytest.fixture
def address(probe):
    with Launch(load_scenario("pioneer", {"backend": "sim", "console": True, "console_port": 0})):
        found = address_of(probe)
        state_when(found, lambda state: "/robot/odom" in state["frame"]["bodies"] and state["guards"])
        yield found


def with_socket(address, use, **headers):
    async def run():
        async with aiohttp.ClientSession() as session, session.ws_connect(f"{address}/api/live", headers=headers) as ws:
            return await asyncio.wait_for(use(ws), 90)

    return asyncio.run(run())


async def next_with(ws, part):
    while True:
        await ws.send_json({"type": "next"})
        if part in (news := await ws.receive_json()):
            return news[part]


def is_held(address):
    return state_when(address, bool)["guards"]["robot"]["held"]


def test_only_good_requests_of_its_own_page_are_obeyed_and_no_rate_limit_holds_up_a_stop(address):
    status, outcome = call(address, "POST", "/api/stop", {})
    assert (status, outcome["confirmed"], outcome["guards"]["robot"]["held"]) == (200, True, True)

    for expected, path, body, headers in [
        (403, "release", {}, {"Origin": "http://elsewhere.example"}),
        (403, "release", {}, {"Host": "elsewhere.example"}),
        (403, "release", {}, {"Sec_Fetch_Site": "cross-site"}),
        (413, "release", {"robot": "r" * MESSAGE_LIMIT}, {}),
        (400, "release", "{", {}),
        (400, "release", "[" * 5000, {}),
        (400, "release", {"robots": "other"}, {}),
        (400, "release", {"robot": None}, {}),
        (400, "stop", {"robot": "\ud800"}, {}),
        (400, "pose", {"robot": "robot", "x": math.nan, "y": 0, "yaw": 0}, {}),
        (400, "settings", {"node": "/robot/guard", "name": "max_speed", "value": 2}, {}),
        (400, "settings", {"node": "/nobody", "name": "speed", "value": 2}, {}),
    ]:
        status, reply = call(address, "POST", f"/api/{path}", body, **headers)
        assert (status, list(reply)) == (expected, ["error"]), body

    for headers in ({"Origin": "http://elsewhere.example"}, {"Host": "elsewhere.example"}):
        with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
            with_socket(address, None, **headers)

    async def release_late(ws):
        stamp = (await next_with(ws, "frame"))["stamp"]
        await ws.send_json({"type": "release", "seen": stamp - 10})
        return await next_with(ws, "error")

    async def close_code(ws, messages):
        for message in messages:
            await ws.send_str(message)
        while (reply := await ws.receive()).type == aiohttp.WSMsgType.TEXT:
            pass
        return reply.data

    assert "too late" in with_socket(address, release_late)
    assert with_socket(address, lambda ws: close_code(ws, [" " * 2 * MESSAGE_LIMIT])) == 1009
    assert with_socket(address, lambda ws: close_code(ws, [json.dumps({"type": "next"})] * 2000)) == 1008
    assert is_held(address)

    status, outcome = call(address, "POST", "/api/release", {"robot": "robot"})
    assert (status, outcome["confirmed"], outcome["guards"]["robot"]["held"]) == (200, True, False)
    assert any(call(address, "GET", "/api/state")[0] == 429 for _ in range(20_000))
    assert call(address, "POST", "/api/stop", {})[0] == 200
    assert is_held(address)


def test_a_page_that_freezes_stops_its_robot_and_holds_up_nobody(address, probe):
    wheels = probe.listen("/robot/cmd_vel", Command)

    async def drive_then_freeze(ws):
        while not (wheels and wheels[-1].v > 0):
            seen = (await next_with(ws, "frame"))["stamp"]
            await ws.send_json({"type": "drive", "robot": "robot", "forward": 1, "turn": 0, "seen": seen})
            probe.spin(0.05)
        # From here on the socket is open, but nothing is read or sent.
        state_when(address, lambda state: "manual control" in state["guards"]["robot"]["state"])
        probe.spin_until(lambda: wheels[-1].v == 0)
        state_when(address, lambda state: state["frame"]["stamp"] > seen + 1)
        assert call(address, "POST", "/api/stop", {})[1]["confirmed"]

    with_socket(address, drive_then_freeze)
