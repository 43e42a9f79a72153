"""A run that the reader of a report can play back."""

import json
from collections.abc import Iterable
from itertools import chain, repeat
from typing import Any

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.core.share import share_directory

MOST_SAMPLES = 1500
"""Longer paths are thinned to this, which keeps a report small."""
_SCRIPTS = ("drawing.js", "playback.js")


class Playback:
    """Moving things and their scenery, in metres and seconds. Give it to `Report.playback`."""

    def __init__(self) -> None:
        self._paths: list[dict[str, Any]] = []
        self._scenery: list[dict[str, Any]] = []
        self._flashes: list[dict[str, Any]] = []
        self._beacons: list[tuple[list[float], str]] = []
        self._marks: list[dict[str, Any]] = []
        self._events: list[tuple[float, str]] = []

    def __bool__(self) -> bool:
        return bool(self._paths)

    def path(self, name: str, colour: str, rows: Array, covariances: Array | None = None, truth: bool = False) -> None:
        """`rows` begin with time, x, y. Each of `covariances` begins with the position's 2 × 2 block."""
        rows = np.asarray(rows, dtype=float)
        if not len(rows):
            return
        samples = rows[:, :3]
        if covariances is not None:
            samples = np.column_stack([samples, np.asarray(covariances)[:, [0, 0, 1], [0, 1, 1]]])
        samples = samples[np.isfinite(samples).all(axis=1)]
        samples = samples[np.argsort(samples[:, 0], kind="stable")]
        if len(samples):
            kept = np.unique(np.linspace(0, len(samples) - 1, MOST_SAMPLES).round().astype(int))
            rounded = np.hstack([samples[kept, :3].round(3), samples[kept, 3:].round(7)]).tolist()
            self._paths.append({"name": name, "colour": colour, "truth": truth, "samples": rounded})

    def points(self, positions: Iterable[Iterable[float]], joined: bool = False, name: str = "") -> None:
        """Things that stand still, such as sensors or, `joined`, walls. A `name` is for the legend."""
        self._scenery.append({"points": _flat(positions)[: 4 * MOST_SAMPLES], "joined": joined, "name": name})

    def beacons(self, positions: Iterable[Iterable[float]], names: Iterable[str] = ()) -> None:
        self._beacons += zip(_flat(positions)[: 4 * MOST_SAMPLES], chain(names, repeat("")), strict=False)

    def mark(self, time: float, position: Iterable[float], name: str) -> None:
        """Something that happened at one place, such as a capture. It is shown there from that time on."""
        self._marks.append({"time": float(time), "place": _flat([position])[0], "name": name})

    def flashes(self, colour: str, moments: list[tuple[float, Array]], name: str = "") -> None:
        """Points that are lit from each moment's time to the next, such as the sensors that are awake."""
        kept = moments[:: 1 + len(moments) // MOST_SAMPLES]
        self._flashes.append(
            {"colour": colour, "name": name, "moments": [(time, _flat(points)) for time, points in kept]}
        )

    def event(self, time: float, text: str) -> None:
        """Text that is shown from that time until the next event."""
        self._events.append((time, text))

    def html(self) -> str:
        content: dict[str, Any] = {
            "paths": self._paths,
            "scenery": self._scenery,
            "flashes": self._flashes,
            "events": self._events,
        }
        content |= {"beacons": self._beacons, "marks": self._marks}
        data = json.dumps(content, separators=(",", ":")).replace("<", "\\u003c")
        script = "".join((share_directory() / "resource" / name).read_text(encoding="utf-8") for name in _SCRIPTS)
        return (
            '<div class="playback"><canvas role="img" aria-label="The run at the chosen time"></canvas>'
            '<div class="controls"><button type="button">Play</button>'
            '<input type="range" min="0" max="1000" value="1000" aria-label="Time"><output></output></div>'
            f'<p class="legend"></p><script type="application/json">{data}</script>'
            f'<script type="module">{script}</script></div>'
        )


def _flat(positions: Iterable[Iterable[float]]) -> list[list[float]]:
    return [[round(float(value), 3) for value in list(position)[:2]] for position in positions]
