"""The newest state, for any number of pages, each at its own pace."""

import asyncio
import json
from collections.abc import AsyncIterator, Mapping
from typing import Any

API_VERSION = 1


def encoded(parts: Mapping[str, Any]) -> dict[str, str]:
    return {name: json.dumps(part, separators=(",", ":")) for name, part in parts.items()}


def _joined(parts: Mapping[str, str]) -> str:
    return "{" + ",".join(f'"{name}":{text}' for name, text in parts.items()) + "}"


class Broadcast:
    """Holds each part of the state as JSON. Nothing queues: a page that is behind gets only the newest."""

    def __init__(self) -> None:
        self._parts = encoded({"version": API_VERSION})
        self._waiting: set[asyncio.Event] = set()

    def update(self, parts: Mapping[str, str]) -> None:
        if any(self._parts.get(name) != text for name, text in parts.items()):
            self._parts.update(parts)
            for changed in self._waiting:
                changed.set()

    def whole(self) -> str:
        return _joined(self._parts)

    async def changes(self, wanted: asyncio.Event) -> AsyncIterator[str]:
        """The parts that have changed since the last, each time that `wanted` has been set again."""
        sent: dict[str, str] = {}
        self._waiting.add(changed := asyncio.Event())
        try:
            while await wanted.wait():
                changed.clear()
                if news := {name: text for name, text in self._parts.items() if sent.get(name) != text}:
                    wanted.clear()
                    sent |= news
                    yield _joined(news)
                else:
                    await changed.wait()
        finally:
            self._waiting.discard(changed)
