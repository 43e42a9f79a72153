"""The live page."""

import threading
import time

from tracking_nodes.console.settings import TOKEN_VARIABLE, ConsoleSettings
from tracking_nodes.core.graph import Graph, GraphComponent
from tracking_nodes.core.health import Health
from tracking_nodes.core.watch import Watch

_NEXT_PORTS = 10
"""Tried before any free one, so that the address is mostly the same again."""
_FAREWELL_S = 2.0
"""Ctrl-C reaches all nodes at once, so the console waits this long at most to hear that the guards have stopped."""


class Console(GraphComponent[ConsoleSettings]):
    """Serves the [console](../console.md). It finds its topics in the graph, and works on wall time."""

    defaults = ConsoleSettings()

    def __init__(self, settings: ConsoleSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self._web_health = Health()
        self._stopped = threading.Event()
        self._drawing = threading.Thread(target=self._draw, daemon=True)

    def join(self, graph: Graph) -> None:
        # Every scenario reads this node's settings, and most never need aiohttp.
        from tracking_nodes.console.renderer import Renderer
        from tracking_nodes.console.server import Server
        from tracking_nodes.web.checks import token_for
        from tracking_nodes.web.serving import ServerThread, listen

        host, port = self.settings.console_host, self.settings.console_port
        token = token_for(host, TOKEN_VARIABLE)
        self._renderer = Renderer(Watch(graph))
        self._server = Server(graph, self.settings, token, self._web_health)
        self._server.show(*self._renderer.render(time.monotonic()))
        ports = [*range(port, min(port + _NEXT_PORTS, 2**16)), 0]
        self._thread = ServerThread(lambda: listen(self._server.application, host, *ports, remedy="check console_host"))
        address = self.health.values["address"] = self._thread.address
        taken = f" (port {port} is taken)" if port and not address.endswith(f":{port}") else ""
        self.milestone(f"Console: {address}/{'?token=TOKEN' if token else ''}{taken}")
        self._drawing.start()

    def stop(self) -> None:
        if self._drawing.ident is not None and not self._stopped.is_set():
            self._stopped.set()
            self._drawing.join()
            self._show_last_state()
            self._thread.close()

    def publish_health(self) -> None:
        self.health.mirror_counts(self._web_health)
        super().publish_health()

    def _show(self, scan: bool = False) -> None:
        parts = self._renderer.render(time.monotonic(), self._server.active_guards, scan)
        self._thread.loop.call_soon_threadsafe(self._server.show, *parts)

    def _show_last_state(self) -> None:
        run, deadline = self._renderer.run, time.monotonic() + _FAREWELL_S
        while run.phase == "running" and time.monotonic() < deadline:
            time.sleep(self._renderer.period)
            self._show(scan=True)
        run.close(self._server.active_guards)
        self._show()

    def _draw(self) -> None:
        due = time.monotonic()
        while not self._stopped.wait(due - time.monotonic()):
            self._show()
            due = max(due + self._renderer.period, time.monotonic())
