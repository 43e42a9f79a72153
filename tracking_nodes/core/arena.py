"""The rectangle that robots stay in."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.settings import Settings, setting


@dataclass(frozen=True)
class ArenaSettings(Settings):
    arena: tuple[float, ...] = setting((-4.0, -3.0, 4.0, 3.0), "m", "the walls: x_min, y_min, x_max, y_max")

    def check(self) -> None:
        super().check()
        if len(self.arena) != 4 or self.arena[0] >= self.arena[2] or self.arena[1] >= self.arena[3]:
            raise InputError(f"arena is {list(self.arena)}; write x_min,y_min,x_max,y_max, such as -4,-3,4,3")


def wall_distance(arena: tuple[float, ...], x: float, y: float) -> float:
    """Metres to the nearest wall; negative outside."""
    return min(x - arena[0], y - arena[1], arena[2] - x, arena[3] - y)


def enclosing(arenas: Iterable[tuple[float, ...]]) -> tuple[float, ...]:
    """The least arena that holds them all."""
    x_min, y_min, x_max, y_max = zip(*arenas, strict=True)
    return min(x_min), min(y_min), max(x_max), max(y_max)


def outline(arena: tuple[float, ...]) -> Array:
    """The corners in turn, (5, 2), ending on the first."""
    x_min, y_min, x_max, y_max = arena
    return np.array([(x_min, y_min), (x_max, y_min), (x_max, y_max), (x_min, y_max), (x_min, y_min)])
