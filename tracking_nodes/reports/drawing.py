"""Matplotlib figures in the reports' style, and their pictures."""

import gc
import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

COLOURS = ("#c0392b", "#1e8449", "#2467b3", "#d68910", "#7d3c98", "#148f9b", "#a04a78", "#6b6b6b")
"""The order of series in every plot: the first robot or estimate is red, the second green."""
_WIDTH_IN = 9
_DOTS_PER_INCH = 120


@contextmanager
def _without_collection() -> Iterator[None]:
    """Matplotlib makes so many objects, none of them garbage yet, that searching them takes a fifth of its time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@contextmanager
def report_style() -> Iterator[None]:
    with _without_collection(), _style():
        yield


def _style() -> Any:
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
        "grid.color": "#e8e8e8",
        "font.size": 9.5,
        "legend.fontsize": 8.5,
        "lines.linewidth": 1.4,
    }
    return matplotlib.rc_context(style)


def new_figure(height: float) -> Any:
    from matplotlib.figure import Figure

    return Figure(figsize=(_WIDTH_IN, height), dpi=_DOTS_PER_INCH, layout="constrained")


def png_of(figure: Any) -> bytes:
    """`savefig` would draw it twice, and spend as long again on compressing an alpha channel that is not used."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image

    canvas, picture = FigureCanvasAgg(figure), io.BytesIO()
    with report_style():
        _plain_log_labels(figure)
        canvas.draw()
    Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB").save(picture, "png", compress_level=1)
    return picture.getvalue()


def _plain_log_labels(figure: Any) -> None:
    """Logarithmic axes label their ticks with formulas, which are switched off."""
    from matplotlib.ticker import FuncFormatter, LogFormatterSciNotation, NullFormatter

    def two_or_five(value: float, _: object) -> str:
        return f"{value:g}" if f"{value:e}"[0] in "25" else ""

    for axis in (each for axes in figure.axes for each in (axes.xaxis, axes.yaxis)):
        low, high = sorted(axis.get_view_interval())
        if isinstance(axis.get_major_formatter(), LogFormatterSciNotation):
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        if isinstance(axis.get_minor_formatter(), LogFormatterSciNotation):
            axis.set_minor_formatter(FuncFormatter(two_or_five) if high < 30 * low else NullFormatter())
