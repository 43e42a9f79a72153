"""Takes a real phone's uploads."""

import math
import time
from collections import deque
from dataclasses import replace

from aiohttp import web

from tracking_nodes.core.component import Component
from tracking_nodes.core.health import Health
from tracking_nodes.phone.files.sensor_logger import Batch, PushStream, parse_batch
from tracking_nodes.phone.files.wifi_scans import parse_scan
from tracking_nodes.phone.messages import Scan
from tracking_nodes.phone.nodes._phone import SensorOutputs
from tracking_nodes.phone.server.listening import TOKEN_VARIABLE, ListenSettings, listen
from tracking_nodes.web.checks import Refusal, body_of, guarded_application, token_for
from tracking_nodes.web.serving import ServerThread

_PERIOD_S = 0.05
_MOST_WAITING = 50
_SILENCE_S = 10.0


class PhoneGateway(Component[ListenSettings]):
    """Publishes what one phone posts: Sensor Logger's batches to `/push`, and Wi-Fi scans to `/scan`."""

    defaults = ListenSettings()

    def __init__(self, settings: ListenSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self.address = ""
        self._sensors = SensorOutputs(self)
        self._stream = PushStream(self.health)
        self._uploads: deque[Batch | Scan] = deque()
        self._web_health = Health()
        self._device, self._device_heard = "", -math.inf
        self._last_upload: float | None = None
        self.every(_PERIOD_S, self._publish)

    def start(self) -> None:
        token = token_for(self.settings.http_host, TOKEN_VARIABLE)
        application = guarded_application(token, TOKEN_VARIABLE, self._web_health)
        application.add_routes([web.post("/push", self._on_push), web.post("/scan", self._on_scan)])
        self._server = ServerThread(lambda: listen(application, self.settings))
        self.address = self.health.values["address"] = self._server.address

    def stop(self) -> None:
        if self.address:
            self.address = ""
            self._server.close()

    async def _on_push(self, request: web.Request) -> web.Response:
        batch = parse_batch(await body_of(request), self._web_health)
        if batch.device != self._device and time.monotonic() - self._device_heard < _SILENCE_S:
            raise Refusal(409, "this gateway follows another phone; run one gateway for each, on its own http_port")
        self._device, self._device_heard = batch.device, time.monotonic()
        return self._hand_over(batch)

    async def _on_scan(self, request: web.Request) -> web.Response:
        return self._hand_over(parse_scan(await body_of(request), 0.0, self._web_health))

    def _hand_over(self, upload: Batch | Scan) -> web.Response:
        if len(self._uploads) >= _MOST_WAITING:
            raise Refusal(503, "the gateway is behind; check that its clock runs")
        self._uploads.append(upload)
        return web.json_response({})

    def _publish(self) -> None:
        if self._uploads or self._last_upload is None:
            self._last_upload = self.now
            self.health.clear("silent phone")
        elif self.now - self._last_upload > _SILENCE_S:
            self.health.warn("silent phone", f"no phone posts to {self.address}/push or /scan; check its logger")
        while self._uploads:
            upload = self._uploads.popleft()
            samples = (
                self._stream.take(upload, self.now) if isinstance(upload, Batch) else [replace(upload, time=self.now)]
            )
            for sample in samples:
                self._sensors(sample)
        self.health.mirror_counts(self._web_health)
