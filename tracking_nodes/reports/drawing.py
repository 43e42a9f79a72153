"""Matplotlib figures in the reports' style, and their pictures."""

import io
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import numpy as np

COLOURS = ("#c0392b", "#1e8449", "#2467b3", "#d68910", "#7d3c98", "#148f9b", "#a04a78", "#6b6b6b")
"""The order of series in every plot: the first robot or estimate is red, the second green."""
_WIDTH_IN = 9
_DOTS_PER_INCH = 120
_PRINT_DOTS_PER_INCH = 300
"""Of images inside a vector figure."""
_PADDING_IN = 0.075
_ROOM_BESIDE_LEGEND_IN = (4.5, 0.8)
"""The least width of a panel with its labels, and the height of those labels."""
_FAST_COMPRESSION = 1
_MINOR_LABELS_BELOW_RATIO = 30
"""A logarithmic axis that spans less than this has too few powers of ten to be read by them alone."""


def report_style() -> AbstractContextManager[None]:
    import matplotlib
    from matplotlib.rcsetup import cycler

    style: Any = {
        "text.parse_math": False,  # a dollar sign in a beacon's name is not a formula
        "axes.formatter.use_mathtext": False,
        "axes.prop_cycle": cycler(color=COLOURS),
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titley": 1.0,  # spares measuring what a title might touch
        "figure.constrained_layout.w_pad": _PADDING_IN,
        "figure.constrained_layout.h_pad": _PADDING_IN,
        "grid.color": "#e8e8e8",
        "font.size": 9.5,
        "legend.fontsize": 8.5,
        "lines.linewidth": 1.4,
    }
    return matplotlib.rc_context(style)


def new_figure(height: float) -> Any:
    from matplotlib.figure import Figure

    # The plain constrained layout can cut off the labels of a panel whose shape is fixed.
    return Figure(figsize=(_WIDTH_IN, height), dpi=_DOTS_PER_INCH, layout="compressed")


def png_of(figure: Any) -> bytes:
    """`savefig` would draw it twice."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image

    canvas = FigureCanvasAgg(figure)
    with report_style():
        _plain_log_labels(figure)
        _make_room_for_legends(figure)
        for axes in figure.axes:
            axes.spines[:].set_in_layout(False)  # their ticks fit into the padding, and are slow to measure
        canvas.draw()
    png = io.BytesIO()
    Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB").save(png, "PNG", compress_level=_FAST_COMPRESSION)
    return png.getvalue()


def save_vector(figure: Any, path: Path) -> None:
    """As PDF or SVG, by the suffix. Text stays text, in the TrueType fonts that publishers ask for."""
    import matplotlib

    with report_style(), matplotlib.rc_context({"pdf.fonttype": 42, "svg.fonttype": "none"}):
        _plain_log_labels(figure)
        _make_room_for_legends(figure)
        figure.savefig(path, dpi=_PRINT_DOTS_PER_INCH)


def _make_room_for_legends(figure: Any) -> None:
    """Enlarge the figure for a long legend outside its panel, since the layout would shrink the panel to nothing."""
    for legend in filter(None, (axes.get_legend() for axes in figure.axes)):
        if legend.get_bbox_to_anchor().bounds == legend.axes.bbox.bounds:
            legend.set_in_layout(False)  # inside it needs no room, and each search for its best place is slow
        else:
            needed = legend.get_window_extent().size / figure.dpi + _ROOM_BESIDE_LEGEND_IN
            figure.set_size_inches(np.maximum(figure.get_size_inches(), needed))


def _plain_log_labels(figure: Any) -> None:
    """Logarithmic axes label their ticks with formulas, which are switched off."""
    from matplotlib.ticker import FuncFormatter, LogFormatterSciNotation, LogLocator, NullLocator

    def plain(value: float, _: object) -> str:
        return f"{value:g}"

    for axis in (each for axes in figure.axes for each in (axes.xaxis, axes.yaxis)):
        if isinstance(axis.get_major_formatter(), LogFormatterSciNotation):
            axis.set_major_formatter(FuncFormatter(plain))
        if isinstance(axis.get_minor_formatter(), LogFormatterSciNotation):
            low, high = sorted(axis.get_view_interval())
            axis.set_minor_locator(LogLocator(subs=(2, 5)) if high < _MINOR_LABELS_BELOW_RATIO * low else NullLocator())
            axis.set_minor_formatter(FuncFormatter(plain))
