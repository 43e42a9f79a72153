"""Driving by held keys. The robot moves only while its page keeps saying so, and only through its guard."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass

from tracking_nodes.console.settings import ConsoleSettings
from tracking_nodes.core.errors import InputError, unknown
from tracking_nodes.core.graph import Graph
from tracking_nodes.core.records import Command
from tracking_nodes.core.watch import topic_of

OLDEST_VIEW_S = 0.6
"""A key counts for this long after the making of the frame that the page had when it sent the key."""
_ZEROS = 3
"""Sent after a key is let go, since one may be lost. The guard's timeout is the last resort."""


@dataclass
class _Drive:
    page: object
    v: float
    w: float
    until: float
    zeros: int = _ZEROS


class Driving:
    def __init__(self, graph: Graph, settings: ConsoleSettings) -> None:
        self._graph, self._settings = graph, settings
        self._writers: dict[str, Callable[[Command], object]] = {}
        self._drives: dict[str, _Drive] = {}

    def prepare(self, robots: Iterable[str]) -> None:
        """Well before the first key, since DDS takes a moment to connect a new publisher."""
        for robot in robots:
            if robot not in self._writers:
                with suppress(InputError):  # the name came from a message, and may be anything
                    self._writers[robot] = self._graph.writer(topic_of(robot, "manual"), Command)

    def hold_keys(self, page: object, robot: str, forward: float, turn: float, seen: float, now: float) -> None:
        """`forward` and `turn` are from -1 to 1. `seen` is the stamp of the page's newest frame."""
        if robot not in self._writers:
            raise unknown("robot", robot, self._writers)
        if (drive := self._drives.get(robot)) and drive.page is not page and now < drive.until:
            raise InputError(f"another page is driving {robot}; wait until it lets go")
        if not 0 <= now - seen < OLDEST_VIEW_S:
            self.let_go(now, page)
            raise InputError("the link is too slow to drive by")
        v, w = forward * self._settings.console_speed, turn * self._settings.console_turn_rate
        self._drives[robot] = _Drive(page, v, w, seen + OLDEST_VIEW_S)
        self._writers[robot](Command(now, v, w))

    def let_go(self, now: float, page: object = None) -> None:
        """Stop what one page drives, or all."""
        for drive in self._drives.values():
            if page in (None, drive.page):
                drive.until = now
        self.tick(now)

    def forget(self) -> None:
        """Send nothing more, since even a zero takes a robot over again after its release."""
        self._drives.clear()

    def tick(self, now: float) -> None:
        for robot, drive in list(self._drives.items()):
            if now >= drive.until:
                drive.v = drive.w = 0.0
                drive.zeros -= 1
            self._writers[robot](Command(now, drive.v, drive.w))
            if not drive.zeros:
                del self._drives[robot]
