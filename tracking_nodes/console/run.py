"""Which run the console is watching, and how far that run has come."""

import json
import math
import secrets
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

from tracking_nodes.core.component import DIAGNOSTICS_TOPIC, FINISHED_TOPIC
from tracking_nodes.core.records import Diagnostics, Text
from tracking_nodes.core.watch import SCAN_S, STALE_S, Watch

Phase = Literal["waiting", "starting", "running", "ended", "closed"]

_LAST_WORDS_S = 1.0
"""The reason for an end may arrive this long after the guards have stopped."""


def _is_console(node: str) -> bool:
    return node.rpartition("/")[2].partition("_")[0] == "console"


class Run:
    """A run has `ended` only when no known guard could still let its robot move. `id` is new for each run."""

    def __init__(self, watch: Watch) -> None:
        self._watch = watch
        self._nodes: set[str] = set()
        self._begin()

    def _begin(self) -> None:
        self.id = secrets.token_hex(4)
        self.phase: Phase = "waiting"
        self._had_guards, self._ended_at = False, math.inf
        self._ended_by = self._bag = self._answer = ""

    def update(self, now: float, active_guards: int, has_bodies: bool) -> None:
        if self.phase == "closed":
            return
        nodes = {node for node in self._watch.nodes if not _is_console(node)}
        statuses = [
            status
            for heard in self._watch.hear(Diagnostics, DIAGNOSTICS_TOPIC[1:], window=STALE_S)
            if heard.age <= STALE_S
            for status in heard.records
            if not _is_console(status.node)
        ]
        bags = [status.values["bag"] for status in statuses if "bag" in status.values]
        # The first scan after the end may still find nodes of the run that has ended.
        has_new_nodes = bool(nodes - self._nodes) and now - self._ended_at > SCAN_S + _LAST_WORDS_S
        all_have_left = bool(self._nodes) and not nodes and self.phase == "running"
        self._nodes = nodes
        has_new_bag = bool(self._bag and bags) and self._bag not in bags
        if has_new_bag or has_new_nodes or (self.phase == "ended" and active_guards):
            self._watch.forget(before=self._ended_at + _LAST_WORDS_S if self.phase == "ended" else -math.inf)
            self._begin()
            statuses, bags, has_bodies, all_have_left = [], [], False, False

        self._bag = self._bag or next(iter(bags), "")
        self._had_guards |= active_guards > 0
        for ending in self._watch.hear(Text, FINISHED_TOPIC[1:], latched=True):
            self._ended_by = self._ended_by or ending.record.value
        if self.phase == "ended":
            self._answer = self._answer or self._read_answer()
        elif not active_guards and (self._had_guards or self._ended_by or all_have_left):
            self.phase, self._ended_at = "ended", now
        elif active_guards or statuses or has_bodies:
            self.phase = "running"
        elif self.phase != "running" or not nodes:
            self.phase = "starting" if nodes else "waiting"

    def close(self, active_guards: int) -> None:
        """The console leaves a run that goes on. That is harmless only where it has no robot."""
        if self.phase != "ended" and not active_guards:
            self.phase = "closed"

    def _read_answer(self) -> str:
        """The launch saves its summary beside the bag, which a console on another computer never finds."""
        summary = Path(self._bag).parent / "summary.json"
        with suppress(OSError, ValueError, KeyError, TypeError):
            if self._bag and summary.is_file():
                return str(json.loads(summary.read_bytes())["answer"])
        return ""

    def state(self) -> dict[str, Any]:
        report = self._bag and str(Path(self._bag).parent / "report.html")
        return {
            "id": self.id,
            "phase": self.phase,
            "ended_by": self._ended_by,
            "answer": self._answer,
            "report": report,
        }
