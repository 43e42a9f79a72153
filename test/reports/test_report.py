import itertools
import json
import math

import numpy as np

from tracking_nodes.files.results import write_results
from tracking_nodes.reports.playback import Playback
from tracking_nodes.reports.point_names import name_points
from tracking_nodes.reports.report import Report

MARKUP = "<img src=x onerror=alert(1)> $\\frac$ [bold]"


def test_users_text_stays_text_and_nothing_is_fetched(tmp_path, page):
    report = Report(MARKUP, MARKUP)
    report.summary = {MARKUP: MARKUP, "missing": math.nan}
    report.warnings.append(MARKUP)
    report.table(MARKUP, [MARKUP], [[MARKUP]])
    with report.plot(MARKUP, MARKUP) as axes:
        axes.semilogy([1, 100], label=MARKUP)
        axes.legend()
    write_results(tmp_path, report.files())
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((tmp_path / "report.html").as_uri())
    assert page.locator("h1").inner_text() == MARKUP
    assert page.locator("img").count() == 1
    assert [url for url in requests if not url.startswith("data:")] == [page.url]
    assert json.loads((tmp_path / "summary.json").read_text())["missing"] is None


def test_playback_follows_the_slider_and_plays(tmp_path, page):
    playback = Playback()
    rows = np.array([(100.0, 0, 0), (105, 1, 1), (110, 2, math.nan), (110, 2, 0)])
    playback.path("</script>" + MARKUP, "#c0392b", rows, np.tile(np.eye(2) * 0.01, (4, 1, 1)))
    playback.event(104, "closing in")
    report = Report("run")
    report.playback(playback)
    write_results(tmp_path, report.files())
    page.goto((tmp_path / "report.html").as_uri())

    def picture():
        return page.evaluate("document.querySelector('canvas').toDataURL()")

    assert page.locator(".legend").inner_text() == "</script>" + MARKUP
    assert page.locator("output").inner_text() == "10.0 s closing in"
    at_the_end = picture()
    page.locator("input").fill("200")
    assert page.locator("output").inner_text() == "2.0 s"
    assert picture() != at_the_end
    page.get_by_role("button", name="Play").click()
    page.get_by_text("closing in").wait_for()


def test_on_a_phone_a_plot_can_be_read_and_the_playback_shows_beacons_and_the_capture(tmp_path, page):
    playback, report = Playback(), Report("run")
    playback.path("pursuer", "#c0392b", np.array([(0.0, 0, 0), (10, 2, 0)]))
    playback.beacons([(0, 1, 2), (2, 1, 2)], ["A", "B"])
    playback.mark(8, (1.6, 0), "capture")
    report.playback(playback)
    with report.plot("crowded") as axes:
        axes.set(xlim=(-1, 1), ylim=(-1, 1))
        name_points(axes, ["first", "second", "third", "at the edge"], [(0, 0), (0.01, 0), (0, 0.01), (1, 1)])
    write_results(tmp_path, report.files())
    boxes = [each.box for each in axes.texts]
    assert all(boxes) and not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))

    page.set_viewport_size({"width": 390, "height": 800})
    page.goto((tmp_path / "report.html").as_uri())
    pixels_per_point = page.locator("img").bounding_box()["width"] / (72 * axes.figure.get_figwidth())
    assert axes.xaxis.label.get_fontsize() * pixels_per_point >= 11
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert page.locator(".legend span").all_inner_texts() == ["pursuer", "▲ beacon", "◯ capture at 8.0 s"]

    def dark_pixels(time):
        page.locator("input").fill(str(time))
        return page.locator("canvas").evaluate(
            "(it) => it.getContext('2d').getImageData(0, 0, it.width, it.height).data.filter((v) => v === 0x33).length"
        )

    assert dark_pixels(900) > dark_pixels(700) + 100 > 250
