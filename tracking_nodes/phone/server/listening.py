"""Where a server for phones listens, and the token that it asks for."""

from dataclasses import dataclass

from aiohttp import web

from tracking_nodes.core.settings import Settings, setting
from tracking_nodes.web import serving

TOKEN_VARIABLE = "TRACKING_PHONE_TOKEN"


@dataclass(frozen=True)
class ListenSettings(Settings):
    http_host: str = setting("127.0.0.1", "", f"the address to listen on; any but loopback needs `{TOKEN_VARIABLE}`")
    http_port: int = setting(8080, "", "the port to listen on; 0 takes a free one", low=0, high=65535)


async def listen(application: web.Application, settings: ListenSettings) -> serving.Listening:
    return await serving.listen(application, settings.http_host, settings.http_port, remedy="choose another http_port")
