"""Listening on a port, and serving the package's own files."""

import asyncio
import mimetypes
import threading
from collections.abc import Callable, Coroutine, Mapping
from typing import Any

from aiohttp import web

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.share import share_directory

Listening = tuple[web.AppRunner, str]
"""The runner to clean up, and the address."""
SHARED_SCRIPTS = {f"/{name}": name for name in ("drawing.js", "gestures.js", "numbers.js")}
"""Of the console and the phone's page, as `resource_routes` takes them."""


def resource_routes(files: Mapping[str, str]) -> list[web.RouteDef]:
    """A route for each path, which answers with the file of that name under `resource/`."""

    async def answer(request: web.Request) -> web.Response:
        file = share_directory() / "resource" / files[request.path]
        kind = "text/javascript" if file.suffix == ".js" else mimetypes.types_map[file.suffix]
        return web.Response(body=file.read_bytes(), content_type=kind, charset="utf-8")

    return [web.get(path, answer) for path in files]


async def listen(application: web.Application, host: str, *ports: int, remedy: str) -> Listening:
    """Start serving on the first of `ports` that is free. Nothing is logged, as URLs may hold the token."""
    runner = web.AppRunner(application, access_log=None, shutdown_timeout=1.0)
    await runner.setup()
    for port in ports:
        try:
            await web.TCPSite(runner, host, port).start()
        except (OSError, UnicodeError) as error:
            problem = error
        else:
            return runner, f"http://{f'[{host}]' if ':' in host else host}:{runner.addresses[0][1]}"
    await runner.cleanup()
    raise InputError(f"cannot listen on {host}:{ports[0]} ({problem}); {remedy}")


class ServerThread:
    """A server beside a node, on a thread of its own."""

    def __init__(self, start: Callable[[], Coroutine[Any, Any, Listening]]) -> None:
        self.loop = asyncio.new_event_loop()
        self._runner, self.address = self.loop.run_until_complete(start())
        self._thread = threading.Thread(target=self.loop.run_forever, daemon=True)
        self._thread.start()

    def close(self) -> None:
        asyncio.run_coroutine_threadsafe(self._runner.cleanup(), self.loop).result()
        self.loop.call_soon_threadsafe(self.loop.stop)
        self._thread.join()
        self.loop.close()
