"""Matplotlib figures in the reports' style, and their pictures."""

import struct
import zlib
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.reports.layout import arrange

COLOURS = ("#c0392b", "#1e8449", "#2467b3", "#d68910", "#7d3c98", "#148f9b", "#a04a78", "#6b6b6b")
"""The order of series in every plot: the first robot or estimate is red, the second green."""
_WIDTH_IN = 9
_DOTS_PER_INCH = 120
_PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_PNG_8_BIT_RGB = bytes([8, 2, 0, 0, 0])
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
    """`savefig` would draw it twice."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    canvas = FigureCanvasAgg(figure)
    with report_style():
        _plain_log_labels(figure)
        arrange(figure)
        canvas.draw()
    return _encode_png(np.asarray(canvas.buffer_rgba()))


def _encode_png(rgba: Array) -> bytes:
    """Without alpha or row filters. Pillow tries every filter on every row, for thrice the time and a larger file."""

    def chunk(kind: bytes, data: bytes) -> bytes:
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))

    height, width, _ = rgba.shape
    rows = np.zeros((height, 1 + 3 * width), np.uint8)  # each begins with its filter's number, 0 for none
    for channel in range(3):
        rows[:, 1 + channel :: 3] = rgba[..., channel]
    header = struct.pack(">II", width, height) + _PNG_8_BIT_RGB
    return _PNG_SIGNATURE + chunk(b"IHDR", header) + chunk(b"IDAT", zlib.compress(rows.data, 1)) + chunk(b"IEND", b"")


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
