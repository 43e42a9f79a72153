"""Places a grid of panels so that their labels and legends fit.

Matplotlib's constrained layout does the same for any figure, but measures every tick label some eight times, which
takes longer than the drawing. Here it is measured once, or again if the panel's new size changes its ticks. All
lengths are in pixels, and the sides of a box are in the order left, bottom, right, top.
"""

from typing import Any

import numpy as np

from tracking_nodes.core.geometry import Array

_PADDING = 9.0
"""Around each panel with its labels."""
_USUAL_MARGINS = (65.0, 50.0, 10.0, 10.0)
_LEAST_PANEL_SHARE = 0.4
"""Of a panel's cell in the grid. The figure grows if long labels would leave less."""
_MOST_PASSES = 3
_POINTS_PER_INCH = 72


def arrange(figure: Any) -> None:
    """Lay out a figure that has a canvas. Anything but a plain grid is left to its own layout engine."""
    panels = [axes for axes in figure.axes if axes.get_visible()]
    if not panels or not _is_plain_grid(figure):
        return
    figure.set_layout_engine("none")
    size, renderer = figure.bbox.size.copy(), figure.canvas.get_renderer()
    _place(figure, size, panels, np.tile(_USUAL_MARGINS, (len(panels), 1)))
    measured: dict[Any, tuple[Any, Array]] = {}
    for _ in range(_MOST_PASSES):
        ticks = {axes: _tick_values(axes) for axes in panels}
        changed = [axes for axes in panels if axes not in measured or measured[axes][0] != ticks[axes]]
        if not changed:
            break
        measured |= {axes: (ticks[axes], _margins(axes, renderer)) for axes in changed}
        _place(figure, size, panels, np.array([measured[axes][1] for axes in panels]))


def _is_plain_grid(figure: Any) -> bool:
    """One rectangular panel to a cell of one grid, with its axes at the left and the bottom, and nothing else."""
    # Before Matplotlib 3.7, axes outside a grid lack the method.
    cells = [axes.get_subplotspec() for axes in figure.axes if hasattr(axes, "get_subplotspec")]
    return (
        not (figure.texts or figure.legends or figure.subfigs)
        and all(cell is not None and cell.num1 == cell.num2 for cell in cells)
        and len({cell.get_gridspec() for cell in cells}) == 1
        and len({cell.num1 for cell in cells}) == len(figure.axes)
        and all(
            (axes.name, axes.xaxis.get_label_position(), axes.yaxis.get_label_position())
            == ("rectilinear", "bottom", "left")
            for axes in figure.axes
        )
    )


def _tick_values(axes: Any) -> list[list[float]]:
    return [list(axis.get_majorticklocs()) for axis in (axes.xaxis, axes.yaxis)]


def _place(figure: Any, size: Array, panels: list[Any], margins: Array) -> None:
    """Give all panels one size, and each row and column the widest of its panels' `margins`."""
    cells = [axes.get_subplotspec() for axes in panels]
    rows, columns = cells[0].get_gridspec().get_geometry()
    column_of = [cell.colspan.start for cell in cells]
    row_of = [rows - 1 - cell.rowspan.start for cell in cells]
    legends = [legend.get_window_extent().height for axes in panels if (legend := _outer_legend(axes))]
    lefts, width, whole_width = _divide(size[0], columns, column_of, margins[:, [0, 2]], 0.0)
    bottoms, height, whole_height = _divide(size[1], rows, row_of, margins[:, [1, 3]], max(legends, default=0.0))
    whole = np.array([whole_width, whole_height])
    figure.set_size_inches(whole / figure.dpi)
    for axes, column, row in zip(panels, column_of, row_of, strict=True):
        axes.set_position(np.array([lefts[column], bottoms[row], width, height]) / np.tile(whole, 2))
        axes.apply_aspect()


def _divide(length: float, count: int, cells: list[int], margins: Array, least: float) -> tuple[Array, float, float]:
    """Along one direction: where each of `count` panels starts, their length, and the figure's."""
    widest = np.zeros((count, 2))
    np.maximum.at(widest, cells, margins)
    widest += _PADDING
    panel = max((length - widest.sum()) / count, _LEAST_PANEL_SHARE * length / count, least)
    ends = np.cumsum(widest.sum(axis=1) + panel)
    return ends - widest[:, 1] - panel, panel, round(ends[-1])


def _outer_legend(axes: Any) -> Any:
    """A legend inside its panel needs no room, and finding its best place is slow."""
    legend = axes.get_legend()
    return legend if legend and legend.get_bbox_to_anchor().bounds != axes.bbox.bounds else None


def _margins(axes: Any, renderer: Any) -> Array:
    """How far a panel's labels, legend and colour bar reach beyond each of its sides."""
    from matplotlib.text import Text

    panel = axes.bbox.extents
    boxes = [panel]
    for axis in (axes.xaxis, axes.yaxis):
        if axes.axison and axis.get_visible():
            boxes += _axis_boxes(axis, renderer)
    for text in axes.get_children():
        if isinstance(text, Text) and text.get_text() and (box := text.get_tightbbox(renderer)) and box.width:
            # A wider margin would not make a long title fit.
            boxes.append(box.extents if text in axes.texts else [panel[0], box.y0, panel[2], box.y1])
    for inset in axes.child_axes:
        boxes.append(inset.get_tightbbox(renderer).extents)
    if legend := _outer_legend(axes):
        box = legend.get_window_extent(renderer).extents
        beside = box[0] >= panel[2] or box[2] <= panel[0]
        boxes.append([box[0], panel[1], box[2], panel[3]] if beside else box)  # the panel gets the legend's height
    return np.concatenate([panel[:2] - np.min(boxes, axis=0)[:2], np.max(boxes, axis=0)[2:] - panel[2:]])


def _axis_boxes(axis: Any, renderer: Any) -> list[Any]:
    """The boxes of an axis's texts. Its label is fixed beyond the ticks', so that drawing need not measure again."""
    from matplotlib.transforms import ScaledTranslation

    axes, figure = axis.axes, axis.axes.figure
    along, across = (0, 1) if axis is axes.xaxis else (1, 0)
    panel, low, high = axes.bbox.extents, *sorted(axis.get_view_interval())
    slack = 1e-9 * (high - low)
    boxes = [
        text.get_window_extent(renderer).extents
        for text in axis.get_ticklabels(which="both")
        if text.get_text() and low - slack <= text.get_position()[along] <= high + slack
    ]
    depth = panel[across] - min(box[across] for box in (panel, *boxes))
    shift = -depth / figure.dpi - axis.labelpad / _POINTS_PER_INCH
    if along == 0:
        axis.set_label_coords(0.5, 0, axes.transAxes + ScaledTranslation(0, shift, figure.dpi_scale_trans))
    else:
        axis.set_label_coords(0, 0.5, axes.transAxes + ScaledTranslation(shift, 0, figure.dpi_scale_trans))
    if axis.get_major_formatter().get_offset():
        boxes.append(axis.get_tightbbox(renderer, for_layout_only=True).extents)
    if axis.label.get_text():
        box = axis.label.get_window_extent(renderer).extents
        box[[along, along + 2]] = panel[[along, along + 2]]  # a wider margin would not make a long label fit
        boxes.append(box)
    return boxes
