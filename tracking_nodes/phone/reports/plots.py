"""The plots that the phone's reports share."""

import io
from typing import Any

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.phone.area import Area
from tracking_nodes.phone.grid import around
from tracking_nodes.reports.plots import GREY, draw_arena, map_axes


def draw_area(axes: Any, area: Area, floor: int, colour: str = GREY) -> None:
    """The plan, if there is one, and the fingerprints, which also set the view."""
    from PIL import Image

    if plan := area.plans.get(floor):
        x_min, y_min, x_max, y_max = plan.bounds
        if plan.picture:
            axes.imshow(
                Image.open(io.BytesIO(plan.picture)).convert("RGBA"), extent=(x_min, x_max, y_min, y_max), alpha=0.5
            )
        draw_arena(axes, plan.bounds)
    points = np.array([complex(each.x, each.y) for each in area.fingerprints if each.floor == floor], complex)
    axes.plot(points.real, points.imag, ".", color=colour, markersize=3, label="fingerprints")
    map_axes(axes)
    if len(points):
        x_min, y_min, x_max, y_max = around(points, 1.5 + 0.08 * np.ptp(points.real))
        axes.set_aspect("equal", adjustable="box")
        axes.set(xlim=(x_min, x_max), ylim=(y_min, y_max))


def busiest_floor(area: Area) -> int:
    floors, counts = np.unique([each.floor for each in area.fingerprints] or area.floors or [0], return_counts=True)
    return int(floors[counts.argmax()])


def draw_distribution(axes: Any, errors: Array, label: str = "") -> None:
    """The errors' empirical cumulative distribution."""
    axes.step(np.append(0, np.sort(errors)), np.linspace(0, 1, len(errors) + 1), where="post", label=label)
    axes.set(xlabel="error (m)", ylabel="cumulative share", ylim=(0, 1.02))
