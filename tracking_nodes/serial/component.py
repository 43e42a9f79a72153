"""What the nodes on serial lines share."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from tracking_nodes.core.component import Component
from tracking_nodes.core.settings import Settings

S = TypeVar("S", bound=Settings)

TICK_S = 0.05
LONGEST_WAIT_S = 0.25


@dataclass(frozen=True)
class PortSettings(Settings):
    """Of a driver, whose ports are checked before a launch."""

    def required_ports(self, robot: str) -> list[str]:
        """Raises `InputError` if one is not given."""
        raise NotImplementedError


class SerialComponent(Component[S]):
    """Calls `on_bytes` as soon as a line has some, and `tick` every 50 ms.

    `start` sets `wait`, a function that blocks until there are bytes; without one, the lines are read at each tick.
    """

    def __init__(self, settings: S, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self.steady_time: Callable[[], float] = time.monotonic
        """A device's timeouts must hold even when the run's clock stands still or is set back."""
        self.wait: Callable[[float], object] | None = None
        self._waiting = self._stopped = False
        self.every(TICK_S, self._on_tick)

    def on_bytes(self) -> None:
        raise NotImplementedError

    def tick(self) -> None:
        raise NotImplementedError

    def stop(self) -> None:
        self._stopped = True

    def _on_tick(self) -> None:
        self.on_bytes()
        self.tick()
        if not self._waiting:
            self._watch()

    def _watch(self) -> None:
        if self.wait is not None and not self._stopped:
            self._waiting = True
            self.in_background(partial(self.wait, LONGEST_WAIT_S), self._on_wake)

    def _on_wake(self, _: object) -> None:
        self.on_bytes()
        self._watch()
