"""Who may talk to one of our HTTP servers, and how much."""

import asyncio
import hmac
import ipaddress
import os
import time
from collections.abc import Awaitable, Callable, Container
from typing import Any

from aiohttp import web

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.health import Health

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


def token_for(host: str, variable: str) -> str:
    """The token in that variable; only loopback can do without. As a setting, `ps` and every ROS node could read it."""
    token = os.environ.get(variable, "").strip()
    remedy = f"export {variable}=$(python3 -c 'import secrets; print(secrets.token_hex(16))')"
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


def _check_local(request: web.Request, public: bool, variable: str) -> None:
    """Without a token, keep out the other sites that this computer's browser has open."""
    host = request.headers.get("Host", "")
    name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
    if not is_loopback(name):
        raise Refusal(403, f"without a token only localhost is served; use that name, or set {variable}")
    own_origin = request.headers.get("Origin", f"http://{host}") == f"http://{host}"
    if not public and not (own_origin and request.headers.get("Sec-Fetch-Site", "none") in ("none", "same-origin")):
        raise Refusal(403, "requests from other sites are refused; use this server's own page")


def guarded_application(
    token: str,
    variable: str,
    health: Health,
    *,
    public: Container[str] = (),
    unlimited: Container[str] = (),
    body_limit: int = BODY_LIMIT,
) -> web.Application:
    """Checks each request, and answers bad input with `{"error": …}`. The token comes from `variable`.

    `public` paths hold no data, and `unlimited` ones are never refused for their rate.
    """
    limit = RateLimit()

    @web.middleware
    async def guard(request: web.Request, handler: Callable[[web.Request], Awaitable[Any]]) -> Any:
        try:
            if request.path not in unlimited and not limit.allows(request.remote or "", time.monotonic()):
                raise Refusal(429, f"more than {REQUESTS_PER_S:g} requests a second; send larger batches less often")
            if not token:
                _check_local(request, request.path in public, variable)
            elif request.path not in public:
                _check_token(request, token)
            response = await handler(request)
        except InputError as problem:
            status = problem.status if isinstance(problem, Refusal) else 400
            health.count(f"requests answered with {status}")
            response = web.json_response({"error": str(problem)}, status=status)
        response.headers.update(_HEADERS)
        return response

    return web.Application(middlewares=[guard], client_max_size=body_limit)


async def body_of(request: web.Request) -> str:
    return (await bytes_of(request, "send smaller batches")).decode("utf-8-sig", errors="replace")


async def bytes_of(request: web.Request, remedy_if_large: str) -> bytes:
    limit = request.client_max_size
    too_large = Refusal(413, f"the request is past the limit of {limit / 1e6:g} MB; {remedy_if_large}")
    if (request.content_length or 0) > limit:
        raise too_large
    try:
        return await asyncio.wait_for(request.read(), BODY_TIMEOUT_S)
    except web.HTTPRequestEntityTooLarge:
        raise too_large from None
    except (asyncio.TimeoutError, ConnectionError, web.RequestPayloadError):
        raise Refusal(408, "the request's body did not arrive whole; send it again") from None
