import json

from tracking_nodes.core.health import Finding, Health, findings_in
from tracking_nodes.reports.report import Report

SWAPPED = Finding("beacons_swapped", ("A3", "<b>Ä5"), "A3 and <b>Ä5 seem swapped; exchange their rows")
GYRO = Finding("gyro_reversed", (), "the gyro turns the wrong way; change its sign")


def test_a_source_replaces_only_its_own_findings():
    health, logged = Health(), []
    health.log = logged.append
    health.find("set-up", [SWAPPED])
    health.find("other", [GYRO])
    health.find("set-up", [SWAPPED])
    assert logged == [SWAPPED.text, GYRO.text]
    health.find("set-up", [])
    assert list(health.findings.values()) == [GYRO] and list(health.warnings.values()) == [GYRO.text]


def test_findings_survive_the_diagnostics_beside_foreign_values():
    health = Health()
    health.find("set-up", [SWAPPED, GYRO])
    foreign = {"finding nemo": "yes", "finding 7": "[1]", "finding 8": "{}"}
    assert findings_in(health.published_values() | foreign) == [SWAPPED, GYRO]


def test_a_report_puts_findings_before_its_other_warnings(tmp_path):
    health, report = Health(), Report("title")
    health.warn("late", "some messages were late")
    health.find("set-up", [SWAPPED])
    report.health(health)
    report.files()["summary.json"](tmp_path / "summary.json")
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["findings"] == [{"cause": "beacons_swapped", "subjects": ["A3", "<b>Ä5"], "text": SWAPPED.text}]
    assert summary["warnings"] == [SWAPPED.text, "some messages were late"]
