"""What the nodes of one process share, so that a message costs the same however many of them read it.

Readers of one topic share a subscription, and each message is decoded once. Poses, tracks and commands also go straight
from their publisher to its readers, before they are sent over DDS for everyone else.
"""

import threading
from collections import deque
from collections.abc import Callable
from typing import Any

from tracking_nodes.core.component import Component, Input
from tracking_nodes.core.records import Command, PoseEstimate, StampedCommand, Track

DIRECT_TYPES = (PoseEstimate, Track, Command, StampedCommand)
"""The control loop's. Their messages hold all of the record, so a reader gets the same by either way."""
_MOST_ECHOES = 256
"""More than a subscription can queue."""


class Inbox:
    """The readers of one topic that agree in type, QoS and clock. `clock` gives their present time."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self.clock = clock
        self.readers: list[tuple[Component[Any], Input[Any]]] = []
        self.echoes: deque[bytes] = deque(maxlen=_MOST_ECHOES)
        """Messages that the readers have had, and that DDS has yet to bring back."""

    def hand(self, record: Any, now: float) -> None:
        for component, port in self.readers:
            component.now = now
            component.receive(port, record)

    def is_echo(self, data: bytes) -> bool:
        """DDS may pad a message, and note that in its first four bytes. Earlier echoes were lost."""
        for index, sent in enumerate(self.echoes):
            if data.startswith(sent, 4):
                for _ in range(index + 1):
                    self.echoes.popleft()
                return True
        return False

    def expect(self, data: bytes) -> None:
        self.echoes.append(data[4:])


class LocalTopics:
    """A *turn* is one callback, with all that follows from it in this process. It runs on the thread that made this."""

    def __init__(self) -> None:
        self.inboxes: dict[tuple[object, ...], Inbox] = {}
        self._direct: dict[tuple[str, type, bool], list[Inbox]] = {}
        self._deliveries: deque[tuple[Inbox, Any]] = deque()
        self._postponed: deque[tuple[Callable[[Any], object], Any]] = deque()
        self._thread: int | None = threading.get_ident()
        self._in_turn = False

    def direct_readers(self, topic: str, record_type: type, simulated_time: bool) -> list[Inbox]:
        """A list that both ends keep: readers add themselves to it."""
        return self._direct.setdefault((topic, record_type, simulated_time), []) if record_type in DIRECT_TYPES else []

    def close(self) -> None:
        """From now on all is published at once. Any thread may call it."""
        self._thread = None

    def turn(self, handler: Callable[..., Any], *arguments: Any) -> Any:
        if self._in_turn or self._thread is None:
            return handler(*arguments)
        self._in_turn = True
        try:
            result = handler(*arguments)
            while self._deliveries and self._thread is not None:
                inbox, record = self._deliveries.popleft()
                inbox.hand(record, inbox.clock())
            return result
        finally:
            self._in_turn = False
            self._deliveries.clear()
            while self._postponed:
                publish, record = self._postponed.popleft()
                # A command from before the end must not follow the last zero.
                if self._thread is not None or not isinstance(record, Command):
                    publish(record)

    def sender(
        self, readers: list[Inbox], publish: Callable[[Any], object], publish_echoed: Callable[[Any], object]
    ) -> Callable[[Any], None]:
        """An output's function. `publish_echoed` also tells the `readers` to expect the message."""

        def send(record: Any) -> None:
            if not (self._in_turn and self._thread == threading.get_ident()):
                publish(record)
            elif readers:
                self._deliveries.extend((inbox, record) for inbox in readers)
                self._postponed.append((publish_echoed, record))
            elif self._postponed and not isinstance(record, Command):
                self._postponed.append((publish, record))
            else:
                publish(record)

        return send
