"""The routes, and the server's life."""

import asyncio
import signal
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from aiohttp import web

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.health import Health
from tracking_nodes.core.settings import declarations
from tracking_nodes.phone.files.floor_plans import PICTURE_LIMIT
from tracking_nodes.phone.files.radio_store import RadioStore
from tracking_nodes.phone.files.wifi_scans import number, parse_json, words
from tracking_nodes.phone.server.hub import Hub, Sender
from tracking_nodes.phone.server.listening import TOKEN_VARIABLE, ListenSettings, listen
from tracking_nodes.phone.settings import PUBLISHED, LocatorSettings
from tracking_nodes.web.checks import Refusal, body_of, bytes_of, guarded_application, token_for
from tracking_nodes.web.serving import SHARED_SCRIPTS, resource_routes

R = TypeVar("R")

API_VERSION = 1
_MOST_WAITING = 100
_ASSETS = {
    "/": "phone/index.html",
    **{f"/{name}": f"phone/{name}" for name in ("page.css", "page.js", "plan.js", "server.js", "survey.js")},
    **SHARED_SCRIPTS,
}


@dataclass(frozen=True)
class ServeSettings(ListenSettings, LocatorSettings):
    """Where to listen, and the locator's settings at the start."""


class _Routes:
    """The hub works on one other thread, so a slow disk or a large map never delays the requests' checks."""

    def __init__(self, hub: Hub, health: Health) -> None:
        self._hub, self._health = hub, health
        self._worker = ThreadPoolExecutor(max_workers=1)
        self._waiting = 0
        self._epoch = time.time() - time.monotonic()

    def _now(self) -> float:
        return self._epoch + time.monotonic()

    async def _call(self, work: Callable[..., R], *arguments: Any) -> R:
        if self._waiting >= _MOST_WAITING:
            raise Refusal(503, "the server is behind; send again in a moment")
        self._waiting += 1
        try:
            return await asyncio.get_running_loop().run_in_executor(self._worker, work, *arguments)
        finally:
            self._waiting -= 1

    async def close(self, application: web.Application) -> None:
        self._worker.shutdown(cancel_futures=True)

    async def upload(self, request: web.Request) -> web.Response:
        sender = Sender(request.remote or "phone", words(request.query.get("phone")), request.query.get("area", ""))
        take = self._hub.push if request.path == "/push" else self._hub.scan
        return web.json_response(await self._call(take, sender, await body_of(request), self._now()))

    async def state(self, request: web.Request) -> web.Response:
        state = await self._call(self._hub.state, self._now())
        return web.json_response({"version": API_VERSION, **state, "counts": self._health.counts})

    async def floors(self, request: web.Request) -> web.Response:
        return web.json_response({"floors": await self._call(self._hub.floors, request.query.get("area", ""))})

    async def picture(self, request: web.Request) -> web.Response:
        body = await self._call(self._hub.picture, request.query.get("area", ""), _whole(request.query, "floor"))
        return web.Response(body=body, content_type="image/png" if body.startswith(b"\x89PNG") else "image/jpeg")

    async def set_picture(self, request: web.Request) -> web.Response:
        query, bounds = request.query, tuple(_numbers(request.query, "x_min", "y_min", "x_max", "y_max"))
        data = await bytes_of(request.clone(client_max_size=PICTURE_LIMIT), "scale the picture down")
        await self._call(self._hub.set_picture, query.get("area", ""), _whole(query, "floor"), bounds, data)
        return web.json_response({})

    async def create_area(self, request: web.Request) -> web.Response:
        given = await _object_in(request)
        await self._call(self._hub.create_area, words(given.get("area")), *_numbers(given, "width", "height"))
        return web.json_response({}, status=201)

    async def record(self, request: web.Request) -> web.Response:
        given = await _object_in(request)
        names, place = (words(given.get(key)) for key in ("area", "phone")), _numbers(given, "x", "y")
        floor, tap = _whole(given, "floor"), words(given.get("tap"))
        stored = await self._call(self._hub.record, *names, *place, floor, self._now(), tap)
        return web.json_response({"id": stored}, status=201)

    async def forget(self, request: web.Request) -> web.Response:
        query, area = request.query, request.query.get("area", "")
        if tap := words(query.get("tap")):
            await self._call(self._hub.cancel, area, tap, _whole(query, "id") if "id" in query else None)
        else:
            await self._call(self._hub.forget, area, _whole(query, "id"))
        return web.json_response({})

    async def remove_point(self, request: web.Request) -> web.Response:
        point = _whole(request.query, "floor"), *_numbers(request.query, "x", "y")
        removed = await self._call(self._hub.remove_point, request.query.get("area", ""), *point)
        return web.json_response({"removed": removed})

    async def settings(self, request: web.Request) -> web.Response:
        if request.method == "PUT":
            await self._call(self._hub.configure, await _object_in(request))
        described = [
            {
                **{key: getattr(each, key) for key in ("name", "unit", "description", "low", "high", "default")},
                "value": getattr(self._hub.settings, each.name),
                "published": getattr(PUBLISHED, each.name),
                "choices": each.options(),
            }
            for each in declarations(self._hub.settings).values()
        ]
        return web.json_response({"settings": described})


async def _object_in(request: web.Request) -> dict[str, Any]:
    content = parse_json(await body_of(request))
    if not isinstance(content, dict):
        raise InputError('the body is not a JSON object; send {"name": value, …}')
    return content


def _numbers(given: Any, *names: str) -> list[float]:
    values = [number(given.get(name)) for name in names]
    if not all(abs(value) < 1e15 for value in values):
        raise InputError(f"give {' and '.join(names)} as plain, finite numbers")
    return values


def _whole(given: Any, name: str) -> int:
    return round(_numbers(given, name)[0])


def create_application(hub: Hub, token: str) -> web.Application:
    health = Health()
    routes, application = _Routes(hub, health), guarded_application(token, TOKEN_VARIABLE, health, public=_ASSETS)
    application.add_routes(
        [
            *resource_routes(_ASSETS),
            web.post("/push", routes.upload),
            web.post("/scan", routes.upload),
            web.get("/api/state", routes.state),
            web.get("/api/floors", routes.floors),
            web.get("/api/picture", routes.picture),
            web.put("/api/picture", routes.set_picture),
            web.delete("/api/points", routes.remove_point),
            web.post("/api/areas", routes.create_area),
            web.post("/api/fingerprints", routes.record),
            web.delete("/api/fingerprints", routes.forget),
            web.get("/api/settings", routes.settings),
            web.put("/api/settings", routes.settings),
        ]
    )
    application.on_cleanup.append(routes.close)
    return application


def serve_until_stopped(map_file: Path, settings: ServeSettings) -> None:
    token = token_for(settings.http_host, TOKEN_VARIABLE)
    locator = LocatorSettings(**{name: getattr(settings, name) for name in declarations(LocatorSettings())})
    hub = Hub(RadioStore(map_file, create=True), locator)

    async def run() -> None:
        stopped = asyncio.Event()
        for ending in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(ending, stopped.set)
        runner, address = await listen(create_application(hub, token), settings)
        query = "?token=TOKEN" if token else ""
        print(f"Page: {address}/{query}\nSensor Logger: {address}/push{query}\nWi-Fi scans: {address}/scan{query}")
        if not any(area["fingerprints"] for area in hub.state(0.0)["areas"]):
            print(f"The radio map {map_file} is empty; survey an area on the page, or with 'tracking phone map'.")
        print("Ctrl-C stops the server.", flush=True)
        await stopped.wait()
        await runner.cleanup()

    asyncio.run(run())
