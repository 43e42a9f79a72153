"""Who may talk to an HTTP server that takes phones' data, and how much."""

import asyncio
import hmac
import ipaddress
import os
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any

from aiohttp import web

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.health import Health
from tracking_nodes.core.settings import Settings, setting

TOKEN_VARIABLE = "TRACKING_PHONE_TOKEN"
SHORTEST_TOKEN = 16
BODY_LIMIT = 2_000_000
BODY_TIMEOUT_S = 15.0
REQUESTS_PER_S, REQUEST_BURST = 50.0, 200.0
_MOST_CLIENTS = 1000
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' blob: data:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


@dataclass(frozen=True)
class ListenSettings(Settings):
    http_host: str = setting("127.0.0.1", "", f"the address to listen on; any but loopback needs `{TOKEN_VARIABLE}`")
    http_port: int = setting(8080, "", "the port to listen on; 0 takes a free one", low=0, high=65535)


class Refusal(InputError):
    """Bad input with an HTTP status other than 400."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


def is_loopback(host: str) -> bool:
    try:
        return host.lower() == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def token_for(host: str) -> str:
    """The token, which only loopback can do without. As a setting, `ps` and every ROS node could read it."""
    token = os.environ.get(TOKEN_VARIABLE, "").strip()
    remedy = f"export {TOKEN_VARIABLE}=$(python3 -c 'import secrets; print(secrets.token_hex(16))')"
    if not token and not is_loopback(host):
        raise InputError(f"listening on {host!r} lets others in, so it needs a token; run: {remedy}")
    if token and (
        len(token) < SHORTEST_TOKEN or not all(each.isascii() and (each.isalnum() or each in "-_") for each in token)
    ):
        raise InputError(f"the token must be {SHORTEST_TOKEN} or more letters, digits, - or _; run: {remedy}")
    return token


class RateLimit:
    """A token bucket for each client address."""

    def __init__(self) -> None:
        self._buckets: dict[str, tuple[float, float]] = {}

    def allows(self, client: str, now: float) -> bool:
        left, then = self._buckets.pop(client, (REQUEST_BURST, now))
        left = min(REQUEST_BURST, left + (now - then) * REQUESTS_PER_S)
        self._buckets[client] = (left - 1 if left >= 1 else left), now
        if len(self._buckets) > _MOST_CLIENTS:
            del self._buckets[next(iter(self._buckets))]
        return left >= 1


def _check_token(request: web.Request, token: str) -> None:
    offers = request.headers.get("Authorization", "").rpartition(" ")[2], request.query.get("token", "")
    if not any(hmac.compare_digest(offer.encode(errors="replace"), token.encode()) for offer in offers):
        raise Refusal(401, "the token is missing or wrong; add ?token=… to the address, or send it as a Bearer header")


def _check_local(request: web.Request, public: bool) -> None:
    """Without a token, keep out the other sites that this computer's browser has open."""
    host = request.headers.get("Host", "")
    name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
    if not is_loopback(name):
        raise Refusal(403, f"without a token only localhost is served; use that name, or set {TOKEN_VARIABLE}")
    own_origin = request.headers.get("Origin", f"http://{host}") == f"http://{host}"
    if not public and not (own_origin and request.headers.get("Sec-Fetch-Site", "none") in ("none", "same-origin")):
        raise Refusal(403, "requests from other sites are refused; use this server's own page")


def guarded_application(token: str, health: Health, public: tuple[str, ...] = ()) -> web.Application:
    """Checks each request, and answers bad input with `{"error": …}`. `public` paths hold no data."""
    limit = RateLimit()

    @web.middleware
    async def guard(request: web.Request, handler: Callable[[web.Request], Awaitable[Any]]) -> Any:
        try:
            if not limit.allows(request.remote or "", time.monotonic()):
                raise Refusal(429, f"more than {REQUESTS_PER_S:g} requests a second; send larger batches less often")
            if not token:
                _check_local(request, request.path in public)
            elif request.path not in public:
                _check_token(request, token)
            response = await handler(request)
        except InputError as problem:
            status = problem.status if isinstance(problem, Refusal) else 400
            health.count(f"requests answered with {status}")
            response = web.json_response({"error": str(problem)}, status=status)
        response.headers.update(_HEADERS)
        return response

    return web.Application(middlewares=[guard], client_max_size=BODY_LIMIT)


async def body_of(request: web.Request) -> str:
    too_large = Refusal(413, f"the request is past the limit of {BODY_LIMIT / 1e6:g} MB; send smaller batches")
    if (request.content_length or 0) > BODY_LIMIT:
        raise too_large
    try:
        return (await asyncio.wait_for(request.read(), BODY_TIMEOUT_S)).decode("utf-8-sig", errors="replace")
    except web.HTTPRequestEntityTooLarge:
        raise too_large from None
    except (asyncio.TimeoutError, ConnectionError, web.RequestPayloadError):
        raise Refusal(408, "the request's body did not arrive whole; send it again") from None


async def listen(application: web.Application, settings: ListenSettings) -> tuple[web.AppRunner, str]:
    """Start serving; returns the runner to clean up, and the address. Nothing is logged, as URLs may hold the token."""
    runner = web.AppRunner(application, access_log=None, shutdown_timeout=1.0)
    await runner.setup()
    host = settings.http_host
    try:
        await web.TCPSite(runner, host, settings.http_port).start()
    except (OSError, UnicodeError) as error:
        await runner.cleanup()
        raise InputError(f"cannot listen on {host}:{settings.http_port} ({error}); choose another http_port") from None
    return runner, f"http://{f'[{host}]' if ':' in host else host}:{runner.addresses[0][1]}"
