"""This method's part of `tracking doctor`: the listeners and the beacon map."""

from collections.abc import Iterator

from tracking_nodes.localization.doctor.beacons import check_geometry
from tracking_nodes.localization.doctor.listeners import check_listeners
from tracking_nodes.localization.nodes._listeners import ListenerSettings
from tracking_nodes.reports.report import Report
from tracking_nodes.robot.doctor.finding import Finding
from tracking_nodes.runtime.scenario import Scenario


def check(scenario: Scenario, seconds: float, report: Report) -> Iterator[Finding]:
    for node in scenario.nodes:
        if isinstance(node.checked_settings(), ListenerSettings):
            yield from check_listeners(node, seconds)
    yield from check_geometry(scenario, report)
