"""Builds the console's frames from the drawing functions that the methods provide."""

import importlib
import math
from typing import Any

from tracking_nodes.console import basics
from tracking_nodes.console.broadcast import encoded
from tracking_nodes.console.run import Run
from tracking_nodes.core.discovery import find_parts
from tracking_nodes.core.records import PoseEstimate
from tracking_nodes.core.scene import Scene
from tracking_nodes.core.watch import Watch, namespace_of

_DESCRIPTION_S = 0.5


class Renderer:
    period = 0.1
    """Seconds between frames."""

    def __init__(self, watch: Watch) -> None:
        self._watch = watch
        self._modules = [basics, *map(importlib.import_module, find_parts("console"))]
        self._described = -math.inf
        self._frame: dict[str, Any] = {"map_frame": "", "bodies": {}, "marks": []}
        self.run = Run(watch)

    def render(self, now: float, active_guards: int = 0, scan: bool = False) -> tuple[dict[str, Any], dict[str, str]]:
        """The parts of the state that are due, and their JSON. `now` is a steady clock's, and stamps the frame."""
        self._watch.advance(now, scan)
        moving, before = self._scene("draw"), (self.run.id, self.run.phase)
        self.run.update(now, active_guards, has_bodies=not all(body["stale"] for body in moving.bodies.values()))
        if self.run.id != before[0]:
            moving = self._scene("draw")
        parts: dict[str, Any] = {"run": self.run.state()}
        has_changed = before != (self.run.id, self.run.phase)
        # A run that has ended keeps its last picture, which would otherwise fade as its nodes leave.
        is_live = has_changed or self.run.phase != "ended" or self._has_moved(moving)
        if is_live:
            self._frame = {"map_frame": moving.map_frame, "bodies": moving.bodies, "marks": moving.marks}
        parts["frame"] = {"stamp": now, **self._frame}
        if has_changed or (is_live and now - self._described >= _DESCRIPTION_S - self.period / 2):
            self._described = now
            still = self._scene("describe")
            parts |= {"scenery": {"marks": still.marks, "radii": still.radii}, "groups": self._groups(moving, still)}
        return parts, encoded(parts)

    def _has_moved(self, moving: Scene) -> bool:
        shown = self._frame["bodies"]
        return any(topic not in shown or body["time"] != shown[topic]["time"] for topic, body in moving.bodies.items())

    def _scene(self, function: str) -> Scene:
        scene = Scene()
        for module in self._modules:
            try:
                getattr(module, function, lambda *_: None)(scene, self._watch)
            except Exception as error:  # another package's odd message must not take the stop button away
                scene.warn("/", f"the map is incomplete: {module.__name__} failed with {error!r}")
        return scene

    def _groups(self, moving: Scene, still: Scene) -> dict[str, Any]:
        """All that is known of each namespace."""
        nodes: dict[str, list[str]] = {}
        for node in dict.fromkeys(self._watch.nodes):
            nodes.setdefault(namespace_of(node), []).append(node)
        placeable = set(map(namespace_of, self._watch.topics(PoseEstimate, "initialpose")))
        return {
            owner: {
                "nodes": nodes.get(owner, []),
                "facts": moving.facts.get(owner, {}) | still.facts.get(owner, {}),
                "warnings": moving.warnings.get(owner, []) + still.warnings.get(owner, []),
                "takes_pose": owner in placeable,
            }
            for owner in sorted({*nodes, *still.facts, *still.warnings, *moving.facts, *moving.warnings})
        }
