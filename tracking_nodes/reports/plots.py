"""Parts that several reports draw."""

from collections.abc import Sequence
from typing import Any

from tracking_nodes.core.geometry import ellipse


def map_axes(axes: Any) -> None:
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel="x (m)", ylabel="y (m)")


def draw_ellipses(axes: Any, estimates: Sequence[Any], colour: str, count: int = 12) -> None:
    """95% ellipses of `count` evenly spaced records that have `x`, `y` and `covariance`."""
    for each in estimates[:: max(1, len(estimates) // count)]:
        axes.fill(*ellipse(each.x, each.y, each.covariance).T, facecolor=colour, edgecolor=colour, alpha=0.2)
