"""Draws a run for RViz."""

import math
from collections import deque
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from tracking_nodes.core.arena import outline
from tracking_nodes.core.component import Component
from tracking_nodes.core.geometry import ellipse
from tracking_nodes.core.latest import is_finite
from tracking_nodes.core.obstacles import RoomSettings
from tracking_nodes.core.records import Drawing, Shape, Track
from tracking_nodes.core.room import Room
from tracking_nodes.core.settings import setting
from tracking_nodes.files.occupancy_maps import KnownRoom
from tracking_nodes.files.tables import read_positions

_COLOURS = ((0.85, 0.25, 0.2), (0.15, 0.65, 0.35), (0.2, 0.45, 0.85), (0.9, 0.6, 0.1), (0.6, 0.3, 0.7))
_GREY = (0.6, 0.6, 0.6)
_TRAIL_POINTS = 60


@dataclass(frozen=True)
class MarkerSettings(RoomSettings):
    tracks: tuple[str, ...] = setting((), "", "track topics to draw")
    beacons: str = setting("", "", "the beacon map, a CSV file", path=True)


class Markers(Component[MarkerSettings]):
    """Draws the walls, the obstacles, the beacons, and each track with its trail and 95% ellipse."""

    defaults = MarkerSettings()

    def __init__(self, settings: MarkerSettings, name: str = "", namespace: str = "") -> None:
        super().__init__(settings, name, namespace)
        self._on_room(KnownRoom(self, self._on_room).room)
        self._beacons = np.empty((0, 3))
        self._latest: dict[str, Track] = {}
        self._trails: dict[str, deque[tuple[float, float]]] = {}
        self._markers = self.output("/markers", Drawing, "for RViz")
        for topic in settings.tracks:
            self.input(topic, Track, "a track to draw", partial(self._on_track, topic), expected=False)
        self.every(0.5, self._draw)

    def start(self) -> None:
        if self.settings.beacons:
            positions = read_positions(Path(self.settings.beacons), "beacon")
            self._beacons = np.array(list(positions.values()))

    def _on_room(self, room: Room) -> None:
        self._size = math.dist(room.arena[:2], room.arena[2:]) / 400
        self._scenery = [Shape("arena", outline(room.arena), _GREY, self._size)] * room.is_fenced
        if lines := room.outlines()[room.is_fenced :]:
            ends = np.vstack([np.repeat(line, 2, axis=0)[1:-1] for line in lines])
            self._scenery.append(Shape("walls", ends, _GREY, self._size, pairs=True))

    def _on_track(self, topic: str, track: Track) -> None:
        if is_finite(track):
            self._latest[topic] = track
        else:
            self.health.count(f"not finite on {topic}")

    def _draw(self) -> None:
        shapes = list(self._scenery)
        if len(self._beacons):
            shapes.append(Shape("beacons", self._beacons, _GREY, 4 * self._size, dots=True))
        for topic, track in self._latest.items():
            colour = _COLOURS[self.settings.tracks.index(topic) % len(_COLOURS)]
            trail = self._trails.setdefault(topic, deque([(track.x, track.y)], maxlen=_TRAIL_POINTS))
            trail.append((track.x, track.y))
            shapes += [
                Shape(f"{topic} position", np.array([trail[-1]]), colour, 6 * self._size, dots=True),
                Shape(f"{topic} trail", np.array(trail), colour, self._size),
                Shape(f"{topic} ellipse", ellipse(track.x, track.y, track.covariance, points=17), colour, self._size),
            ]
        self._markers(Drawing(self.now, tuple(shapes)))
