import json
import math

from tracking_nodes.analysis.report import Report

MARKUP = "<img src=x onerror=alert(1)> $\\frac$ [bold]"


def test_users_text_stays_text_and_nothing_is_fetched(tmp_path, page):
    report = Report(MARKUP, MARKUP)
    report.summary = {MARKUP: MARKUP, "missing": math.nan}
    report.warnings.append(MARKUP)
    report.table(MARKUP, [MARKUP], [[MARKUP]])
    with report.plot(MARKUP, MARKUP) as axes:
        axes.semilogy([1, 100], label=MARKUP)
        axes.legend()
    report.write(tmp_path)
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((tmp_path / "report.html").as_uri())
    assert page.locator("h1").inner_text() == MARKUP
    assert page.locator("img").count() == 1
    assert [url for url in requests if not url.startswith("data:")] == [page.url]
    assert json.loads((tmp_path / "summary.json").read_text())["missing"] is None
