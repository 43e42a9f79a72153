import io
import itertools

import numpy as np
import pytest
from PIL import Image

from tracking_nodes.reports.drawing import new_figure, png_of, report_style
from tracking_nodes.reports.plots import colour_bar, fill_outlines, map_axes, side_legend

LONG = "a beacon with a name that goes on and on " * 3


def long_legend(figure):
    axes = figure.subplots()
    map_axes(axes)
    for number in range(30):
        axes.plot([0, 1000 * number], [-4e5, -4e5 + number], label=f"{LONG}{number}")
    side_legend(axes)


def grid_with_titles(figure):
    for number, axes in enumerate(figure.subplots(2, 3).flat):
        axes.plot([0, 10**number], [1e-3, 10.0 ** (2 * number)])
        axes.set(title=f"panel\n{number}", xlabel="time (s)", ylabel="m", yscale="log" if number % 2 else "linear")
    axes.set_visible(False)


def long_ticks(figure):
    left, right = figure.subplots(1, 2)
    left.barh([LONG[:50], "short"], [1, 2])
    right.bar(["one that is turned", "another"], [1, 2])
    right.tick_params(axis="x", rotation=60)


def map_with_colour_bar(figure):
    axes = figure.subplots()
    map_axes(axes)
    colour_bar(axes, axes.scatter([0, 9], [0, 1], c=[0, 12345]), "count")
    axes.annotate("a name at the edge", (9, 1), xytext=(4, 4), textcoords="offset points")


def own_colour_bar(figure):
    figure.colorbar(figure.subplots().scatter([0, 9], [0, 1], c=[0, 12345]), label="count")


def twin_axes(figure):
    figure.subplots().twinx().set(ylabel="right", ylim=(0, 12345))
    figure.suptitle("of the whole figure")


@pytest.mark.parametrize(
    "draw", [long_legend, grid_with_titles, long_ticks, map_with_colour_bar, own_colour_bar, twin_axes]
)
def test_nothing_is_cut_off_or_overlaps_by_matplotlibs_own_measure(draw):
    with report_style():
        figure = new_figure(4)
        draw(figure)
        picture = Image.open(io.BytesIO(png_of(figure)))
        panels = [axes for axes in figure.axes if axes.get_visible()]
        boxes = [axes.get_tightbbox() for axes in panels]
        for axes, box in zip(panels, boxes, strict=True):
            assert (
                (box.min >= 0).all()
                and (box.max <= picture.size).all()
                and max(axes.bbox.size) > 90
                and panels[0].bbox.height > 90
            )
            ticks = [text.get_window_extent() for text in axes.get_yticklabels() if text.get_text()]
            assert not axes.get_ylabel() or not axes.yaxis.label.get_window_extent().count_overlaps(ticks[1:-1])
    assert draw is twin_axes or not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    assert np.array_equal(picture, np.asarray(figure.canvas.buffer_rgba())[..., :3])


@pytest.mark.parametrize("width", [0.3, 1.25, 1.35, 1.45, 1.55, 5])
def test_a_map_of_fixed_shape_keeps_its_labels(width):
    with report_style():
        figure = new_figure(5.5)
        axes = figure.subplots()
        axes.plot([0, 1000 * width], [0, -1000], label=LONG[:30])
        axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")
        side_legend(axes)
        size = Image.open(io.BytesIO(png_of(figure))).size
        box = axes.get_tightbbox()
    assert (box.min >= 0).all() and (box.max <= size).all()


def test_outlines_widen_the_view():
    axes = new_figure(4).subplots()
    fill_outlines(axes, [], "red")
    fill_outlines(axes, [np.array([(10, 20), (12, 20), (11, 25)])], "red")
    assert axes.viewLim.contains(10, 20) and axes.viewLim.contains(11, 25)
