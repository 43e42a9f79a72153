"""Names beside the points of a plot, placed when it is drawn, so that none covers another."""

from collections.abc import Sequence
from typing import Any

from matplotlib.text import Annotation

_CORNERS = (((4, 4), "left"), ((-4, -10), "right"), ((4, -10), "left"), ((-4, 4), "right"))
"""Offsets in points, with the side of the text that is there."""


class _Name(Annotation):
    """It takes the first corner that is free and inside the panel. If there is none, it is left out."""

    earlier: Sequence["_Name"] = ()
    box: Any = None

    def draw(self, renderer: Any) -> None:
        assert self.axes is not None
        panel, taken = self.axes.bbox, [each.box for each in self.earlier if each.box]
        self.box = None
        for self.xyann, side in _CORNERS:
            self.set(horizontalalignment=side)
            box = self.get_window_extent(renderer)
            if panel.contains(*box.min) and panel.contains(*box.max) and not box.count_overlaps(taken):
                self.box = box
                return super().draw(renderer)
        return None


def name_points(axes: Any, names: Sequence[str], places: Any) -> None:
    """`places` are rows that begin with x, y."""
    made: list[_Name] = []
    for name, place in zip(names, places, strict=True):
        text = _Name(name, tuple(place[:2]), (0, 0), textcoords="offset points", fontsize=8, in_layout=False)
        text.earlier = tuple(made)
        made.append(axes.add_artist(text))
