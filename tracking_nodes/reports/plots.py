"""Parts that several reports draw."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from tracking_nodes.core.arena import outline
from tracking_nodes.core.geometry import Array, ellipse
from tracking_nodes.core.room import Room

INK, GREY, PALE_GREY, BAND_GREY = "#222222", "#8a949f", "#aab4bd", "#dfe3e8"
"""For what is no series: marks, what is secondary, the truth, and shaded spans."""
MOST_IN_LEGEND = 8
_FILL_ALPHA = 0.08
"""So pale that a path still shows through a dozen ellipses."""
_COLOUR_BAR_BOUNDS = (1.02, 0.0, 0.025, 1.0)
"""Left, bottom, width and height, in those of its panel."""


def map_axes(axes: Any) -> None:
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel="x (m)", ylabel="y (m)")


def draw_arena(axes: Any, bounds: Sequence[float]) -> None:
    """A rectangle of x_min, y_min, x_max, y_max."""
    axes.plot(*outline(tuple(bounds)).T, color="#444444", linewidth=1)


def draw_walls(axes: Any, room: Room) -> None:
    """The arena, a map's walls and the listed obstacles."""
    from matplotlib.collections import LineCollection

    axes.add_collection(LineCollection(room.walls(), colors="#444444", linewidths=1))
    for obstacle in room.obstacles:
        axes.fill(*obstacle.outline().T, facecolor=BAND_GREY, edgecolor=GREY, linewidth=1)
    axes.autoscale_view()


def share_time_axis(panels: Any, columns: int = 1) -> None:
    """Give panels that are already drawn one span of time, labelled under the lowest of each column."""
    drawn = [axes.get_xlim() for axes in panels if np.isfinite(axes.dataLim.intervalx).all()] or [(0, 1)]
    for index, axes in enumerate(panels):
        lowest = index >= len(panels) - columns
        axes.set(xlim=(np.min(drawn), np.max(drawn)), xlabel="time (s)" if lowest else "")
        axes.tick_params(labelbottom=lowest)


def side_legend(axes: Any) -> None:
    """Right of the panel, where it hides nothing."""
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)


def top_legend(axes: Any) -> None:
    """In one row above the panel, where a colour bar is beside it."""
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=MOST_IN_LEGEND, frameon=False)


def colour_bar(axes: Any, coloured: Any, label: str) -> Any:
    """Right of the panel and as high as it, for what `scatter` or `pcolormesh` returned."""
    return axes.figure.colorbar(coloured, cax=axes.inset_axes(_COLOUR_BAR_BOUNDS), label=label)


def fill_outlines(axes: Any, outlines: Iterable[Array], colour: str) -> None:
    """Pale polygons of rows of x, y, beneath the lines. As one collection they are drawn ten times as fast."""
    from matplotlib.collections import PolyCollection
    from matplotlib.colors import to_rgba

    face, edge = to_rgba(colour, _FILL_ALPHA), to_rgba(colour, 0.5)
    axes.add_collection(
        PolyCollection(list(outlines), facecolors=[face], edgecolors=[edge], linewidths=0.6, zorder=0.9)
    )
    axes.autoscale_view()


def draw_ellipses(axes: Any, estimates: Sequence[Any], colour: str, count: int = 12) -> None:
    """95% ellipses of `count` evenly spaced records that have `x`, `y` and `covariance`."""
    chosen = estimates[:: max(1, len(estimates) // count)]
    fill_outlines(axes, (ellipse(each.x, each.y, each.covariance) for each in chosen), colour)
