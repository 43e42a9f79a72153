"""Parts that several reports draw."""

from collections.abc import Iterable, Sequence
from typing import Any

from tracking_nodes.core.geometry import Array, ellipse

_COLOUR_BAR_BOUNDS = (1.02, 0.0, 0.025, 1.0)
"""Left, bottom, width and height, in those of its panel."""


def map_axes(axes: Any) -> None:
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel="x (m)", ylabel="y (m)")


def side_legend(axes: Any) -> None:
    """Right of the panel, where it hides nothing."""
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)


def colour_bar(axes: Any, coloured: Any, label: str) -> Any:
    """Right of the panel and as high as it, for what `scatter` or `pcolormesh` returned."""
    return axes.figure.colorbar(coloured, cax=axes.inset_axes(_COLOUR_BAR_BOUNDS), label=label)


def fill_outlines(axes: Any, outlines: Iterable[Array], colour: str, alpha: float) -> None:
    """Polygons of rows of x, y. As one collection they are drawn ten times as fast as one by one."""
    from matplotlib.collections import PolyCollection

    axes.add_collection(PolyCollection(list(outlines), color=colour, alpha=alpha))
    axes.autoscale_view()


def draw_ellipses(axes: Any, estimates: Sequence[Any], colour: str, count: int = 12) -> None:
    """95% ellipses of `count` evenly spaced records that have `x`, `y` and `covariance`."""
    chosen = estimates[:: max(1, len(estimates) // count)]
    fill_outlines(axes, (ellipse(each.x, each.y, each.covariance) for each in chosen), colour, alpha=0.2)
