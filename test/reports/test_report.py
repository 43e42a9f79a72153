import json
import math

import numpy as np

from tracking_nodes.files.results import write_results
from tracking_nodes.reports.playback import Playback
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
