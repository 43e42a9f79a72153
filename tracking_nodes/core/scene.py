"""One picture of a running system, in the map frame, as the console's page draws it.

A method's `console` module may have two functions of a `Scene` and a `core.watch.Watch`: `draw` for what moves, which
is called for each frame, and `describe` for what stands still and for words, which is called twice a second.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any, Literal

import numpy as np

from tracking_nodes.core.records import MAP_FRAME, Odometry, PoseEstimate, Track

MOST_POINTS = 5000
"""Of one mark; more are thinned evenly."""
_FARTHEST = 1e9


@dataclass(frozen=True)
class Style:
    """`size` is a line's width or a dot's radius, in pixels. Without a CSS `colour`, a mark takes its owner's."""

    legend: str
    shape: Literal["line", "dashes", "dotted", "area", "dots", "rings", "diamonds"]
    size: float = 1.0
    colour: str = ""


WALLS = Style("arena", "line", 2, "#66707e")


class Scene:
    """An `owner` is a namespace, such as a robot's: what it owns shares a colour and a card."""

    def __init__(self) -> None:
        self.map_frame = MAP_FRAME
        self.bodies: dict[str, dict[str, Any]] = {}
        self.marks: list[dict[str, Any]] = []
        self.facts: dict[str, dict[str, str]] = {}
        self.warnings: dict[str, list[str]] = {}
        self.radii: dict[str, float] = {}
        """Of the robots, by owner."""

    def body(self, topic: str, owner: str, record: Odometry | PoseEstimate | Track, kind: str, stale: bool) -> None:
        """Something that moves and leaves a trail. `kind` is `pose`, `track` or `truth`."""
        body = {"owner": owner, "kind": kind, "stale": stale, "time": record.time}
        numbers = [record.x, record.y, 0.0 if isinstance(record, Track) else record.yaw]
        if not isinstance(record, Odometry):
            (xx, xy), (_, yy) = record.covariance[:2, :2].tolist()
            body["covariance"] = [round(xx, 6), round(xy, 6), round(yy, 6)]
            numbers += xx, xy, yy
        if sum(map(abs, numbers)) < _FARTHEST:
            body["place"], body["yaw"] = [round(numbers[0], 3), round(numbers[1], 3)], round(numbers[2], 3)
            self.bodies[topic] = body
        else:
            self.warn(owner, f"{topic} is not finite, so it is not drawn")

    def mark(self, style: Style, points: Any, owner: str = "", labels: Sequence[str] = ()) -> None:
        """`points` are rows that begin with x, y. Those that are not finite are left out."""
        if not len(points):
            return
        step = 1 + (len(points) - 1) // MOST_POINTS
        rows = points[::step].tolist() if isinstance(points, np.ndarray) else points[::step]
        places = [(float(row[0]), float(row[1])) for row in rows]
        finite = [abs(x) + abs(y) < _FARTHEST for x, y in places]
        kept = [(round(x, 3), round(y, 3)) for x, y in compress(places, finite)]
        mark = vars(style) | {"owner": owner, "points": kept}
        if labels:
            mark["labels"] = list(compress(labels[::step], finite))
        self.marks.append(mark)

    def fact(self, owner: str, label: str, text: str) -> None:
        self.facts.setdefault(owner, {})[label] = text

    def warn(self, owner: str, text: str) -> None:
        self.warnings.setdefault(owner, []).append(text)
