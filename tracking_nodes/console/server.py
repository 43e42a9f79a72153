"""The routes. All of this runs on the server's thread, which never draws and never waits for a page."""

import asyncio
import json
import time
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Any

from aiohttp import WSCloseCode, WSMsgType, web

from tracking_nodes.console.adjusting import Poses, change_setting, live_settings
from tracking_nodes.console.broadcast import Broadcast, encoded
from tracking_nodes.console.driving import Driving
from tracking_nodes.console.requests import name_in, number_in, parse_object, robot_in
from tracking_nodes.console.settings import TOKEN_VARIABLE, ConsoleSettings
from tracking_nodes.console.stopping import Guards
from tracking_nodes.core.errors import InputError, unknown
from tracking_nodes.core.graph import Graph
from tracking_nodes.core.health import Health
from tracking_nodes.core.share import share_directory
from tracking_nodes.core.watch import topic_of
from tracking_nodes.robot.guard_link import REPEAT_S
from tracking_nodes.web.checks import RateLimit, Refusal, body_of, guarded_application
from tracking_nodes.web.serving import SHARED_SCRIPTS, resource_routes

MESSAGE_LIMIT = 10_000
MOST_PAGES = 32
_OLDEST_RELEASE_S = 2.0
_PING_S = 5.0
_CLOSING_S = 0.3
_TICKS_PER_REPEAT = 2
"""Keys are repeated faster than orders, to stay fresh for a guard whose simulated clock runs fast."""


def _assets() -> dict[str, str]:
    own = {f"/{file.name}": f"console/{file.name}" for file in (share_directory() / "resource" / "console").iterdir()}
    return {"/": own.pop("/index.html"), **own, **SHARED_SCRIPTS}


class Server:
    def __init__(self, graph: Graph, settings: ConsoleSettings, token: str, health: Health) -> None:
        self._graph, self._health = graph, health
        self._guards, self._driving, self._poses = Guards(graph), Driving(graph, settings), Poses(graph)
        self._broadcast = Broadcast()
        self._parts: dict[str, Any] = {"frame": {"bodies": {}}, "groups": {}, "run": {"phase": "waiting"}}
        self._sockets: set[web.WebSocketResponse] = set()
        assets = _assets()
        self.application = guarded_application(
            token, TOKEN_VARIABLE, health, public=assets, unlimited=["/api/stop"], body_limit=MESSAGE_LIMIT
        )
        self.application.add_routes(
            [
                *resource_routes(assets),
                web.get("/api/state", self._get_state),
                web.get("/api/live", self._live),
                web.post("/api/stop", self._post_stop),
                web.post("/api/release", self._post_release),
                web.post("/api/dismiss", self._post_dismiss),
                web.post("/api/pose", self._post_pose),
                web.get("/api/settings", self._get_settings),
                web.post("/api/settings", self._post_setting),
            ]
        )
        self.application.cleanup_ctx.append(self._ticking)
        self.application.on_shutdown.append(self._close_sockets)

    @property
    def active_guards(self) -> int:
        return self._guards.active

    def show(self, parts: dict[str, Any], texts: dict[str, str]) -> None:
        """Take the renderer's parts, with their JSON."""
        self._parts |= parts
        self._broadcast.update(texts)
        self._poses.prepare(owner for owner, group in parts.get("groups", {}).items() if group["takes_pose"])

    async def _ticking(self, application: web.Application) -> AsyncIterator[None]:
        task = asyncio.create_task(self._tick())
        yield
        task.cancel()
        self._driving.let_go(time.monotonic())

    async def _tick(self) -> None:
        while True:
            self._guards.tick(time.monotonic(), self._parts["run"]["phase"] == "ended")
            self._show_guards()
            for _ in range(_TICKS_PER_REPEAT):
                self._driving.tick(time.monotonic())
                await asyncio.sleep(REPEAT_S / _TICKS_PER_REPEAT)

    def _show_guards(self) -> None:
        guards = self._guards.state(time.monotonic())
        self._broadcast.update(encoded({"guards": guards}))
        self._driving.prepare(robot for robot, guard in guards.items() if not guard["silent"])

    def _stop(self, given: dict[str, Any]) -> None:
        self._guards.stop(now := time.monotonic(), robot_in(given))
        self._driving.let_go(now)
        self._show_guards()

    def _release(self, given: dict[str, Any]) -> None:
        self._driving.forget()
        self._guards.release(time.monotonic(), robot_in(given), name_in(given, "by_hand"))
        self._show_guards()

    async def _get_state(self, request: web.Request) -> web.Response:
        return web.Response(text=self._broadcast.whole(), content_type="application/json")

    async def _post_stop(self, request: web.Request) -> web.Response:
        self._stop(given := parse_object(await body_of(request)))
        return await self._outcome("stop", robot_in(given))

    async def _post_release(self, request: web.Request) -> web.Response:
        given = parse_object(await body_of(request))
        # A misspelt key would otherwise release every robot.
        for key in given.keys() - {"robot"}:
            raise unknown("key", key, ["robot"])
        self._release(given)
        return await self._outcome("release", robot_in(given))

    async def _post_dismiss(self, request: web.Request) -> web.Response:
        self._guards.dismiss(time.monotonic(), str(parse_object(await body_of(request)).get("robot", "")))
        self._show_guards()
        return web.json_response({})

    async def _outcome(self, order: str, robot: str) -> web.Response:
        outcome = await self._guards.outcome(order, robot)
        if robot and not outcome["guards"]:
            raise Refusal(404, str(unknown("robot", robot, self._guards.state(time.monotonic()))))
        return web.json_response(outcome)

    async def _post_pose(self, request: web.Request) -> web.Response:
        given = parse_object(await body_of(request))
        robot, pose = robot_in(given), (number_in(given, "x"), number_in(given, "y"), number_in(given, "yaw"))
        # The console may not have the robot's clock. Without a stamp, the filter takes the time of arrival.
        body = (shown := self._parts["frame"])["bodies"].get(topic_of(robot, "pose"))
        self._poses.give(robot, pose, body["time"] if body and not body["stale"] else 0.0, shown["map_frame"])
        return web.json_response({})

    async def _get_settings(self, request: web.Request) -> web.Response:
        groups, name = self._parts["groups"], request.query.get("group", "")
        if name not in groups:
            raise unknown("group", name, groups)
        return web.json_response(await live_settings(self._graph, groups[name]["nodes"]))

    async def _post_setting(self, request: web.Request) -> web.Response:
        given = parse_object(await body_of(request))
        nodes = [node for group in self._parts["groups"].values() for node in group["nodes"]]
        if (node := name_in(given, "node")) not in nodes:
            raise unknown("node", node, nodes)
        await change_setting(self._graph, node, name_in(given, "name"), given.get("value"))
        return web.json_response({})

    async def _live(self, request: web.Request) -> web.WebSocketResponse:
        """The page asks for each update with `next`, so nothing old is ever on its way to it."""
        if len(self._sockets) >= MOST_PAGES:
            raise Refusal(503, f"{MOST_PAGES} pages are open; close one")
        socket = web.WebSocketResponse(max_msg_size=MESSAGE_LIMIT, heartbeat=_PING_S, compress=False)
        wanted, limit = asyncio.Event(), RateLimit()
        sender = asyncio.create_task(self._send_changes(socket, wanted))
        self._sockets.add(socket)
        try:
            await socket.prepare(request)
            async for message in socket:
                try:
                    given = parse_object(message.data if message.type == WSMsgType.TEXT else "no text")
                    self._obey(socket, given, wanted)
                    problem = ""
                except InputError as refusal:
                    problem = str(refusal)
                # After obeying, so that the last message may still be a stop.
                if not limit.allows("", time.monotonic()):
                    self._health.count("pages closed for sending too fast")
                    self._driving.let_go(time.monotonic(), socket)
                    await socket.close(code=WSCloseCode.POLICY_VIOLATION, message=b"too many messages")
                elif problem:
                    self._health.count("messages refused")
                    with suppress(ConnectionError):
                        await socket.send_str(json.dumps({"error": problem}))
        finally:
            self._driving.let_go(time.monotonic(), socket)
            self._sockets.discard(socket)
            sender.cancel()
        return socket

    def _obey(self, page: object, given: dict[str, Any], wanted: asyncio.Event) -> None:
        kind, now = name_in(given, "type"), time.monotonic()
        if kind == "next":
            wanted.set()
        elif kind == "stop":
            self._stop(given)
        elif kind == "release":
            if not 0 <= now - number_in(given, "seen") <= _OLDEST_RELEASE_S:
                raise InputError("the release came too late to be obeyed; press again")
            self._release(given)
        elif kind == "drive":
            keys = number_in(given, "forward", 1), number_in(given, "turn", 1)
            self._driving.hold_keys(page, robot_in(given), *keys, number_in(given, "seen"), now)
        elif kind == "let_go":
            self._driving.let_go(now, page)
        else:
            raise unknown("type", kind, ["next", "stop", "release", "drive", "let_go"])

    async def _send_changes(self, socket: web.WebSocketResponse, wanted: asyncio.Event) -> None:
        with suppress(ConnectionError):
            async for text in self._broadcast.changes(wanted):
                await socket.send_str(text)

    async def _close_sockets(self, application: web.Application) -> None:
        self._driving.let_go(time.monotonic())
        await asyncio.gather(*(self._send_last_state(socket) for socket in self._sockets if socket.prepared))

    async def _send_last_state(self, socket: web.WebSocketResponse) -> None:
        with suppress(ConnectionError, asyncio.TimeoutError):
            await asyncio.wait_for(socket.send_str(self._broadcast.whole()), _CLOSING_S)
            await asyncio.wait_for(socket.close(code=WSCloseCode.GOING_AWAY), _CLOSING_S)
