"""Capponi et al., "Algorithms for the selection of the active sensors in distributed tracking" (2006)."""

from dataclasses import dataclass

from tracking_nodes.core.settings import Settings, setting
from tracking_nodes.network.paper._clairvoyant import report_clairvoyant
from tracking_nodes.network.paper._tracking import report_tracking
from tracking_nodes.reports.report import Report


@dataclass(frozen=True)
class CapponiSettings(Settings):
    layouts: int = setting(1000, "", "random layouts of the clairvoyant study", low=1, high=100_000)
    runs: int = setting(500, "", "runs of each method in the tracking study", low=2, high=100_000)
    seed: int = setting(0, "", "the first seed", low=0, high=2**30)


defaults = CapponiSettings()


def reproduce(settings: CapponiSettings) -> Report:
    report = Report(
        "Capponi et al. 2006: Frisbee and GNS",
        "The clairvoyant study (section 5) and the tracking study (section 6), with the default tracker beside them.",
    )
    report.summary = {"layouts": settings.layouts, "runs": settings.runs}
    findings = report_clairvoyant(report, range(settings.seed, settings.seed + settings.layouts))
    findings += report_tracking(report, range(settings.seed, settings.seed + settings.runs))
    rows = [(claim, ours, "agree" if agrees else "differ") for claim, ours, agrees in findings]
    report.table("Where we agree and differ", ("the paper", "here", ""), rows, headline=True)
    report.summary["findings"] = [dict(zip(("paper", "here", "agrees"), each, strict=True)) for each in findings]
    report.answer = f"{sum(agrees for *_, agrees in findings)} of the paper's {len(findings)} findings hold here."
    return report
