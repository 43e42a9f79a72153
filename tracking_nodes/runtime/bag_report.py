"""A run's report from its bag: at the end of a launch, or later and on any computer."""

import tempfile
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from tracking_nodes.core.component import SCENARIO_TOPIC
from tracking_nodes.core.errors import InputError
from tracking_nodes.core.recording import Recording
from tracking_nodes.files.bag_recording import read_recording
from tracking_nodes.reports.report import Report
from tracking_nodes.runtime.builder import Builder, RunOptions
from tracking_nodes.runtime.command_line import deliver, wanted_exports
from tracking_nodes.runtime.recognition import recognize
from tracking_nodes.runtime.run_record import RunRecord
from tracking_nodes.runtime.runs import report_run
from tracking_nodes.runtime.scenario import Scenario, load_scenario

_REMEDY = "give the run's scenario and settings, as in --scenario FILE name:=value"


def deliver_run(
    scenario: Scenario, folder: Path, restarts: Mapping[str, int], namespace: str = "", exports: Collection[str] = ()
) -> None:
    """Report the run that has just been recorded into `folder`, if it got that far."""
    if (folder / "bag").exists():
        report = report_run(scenario, _without_namespace(read_recording(folder / "bag"), namespace))
        report.warnings += [f"{name} crashed; restarts: {count}" for name, count in restarts.items()]
        deliver(report, folder, [each for each in (*exports, *wanted_exports()) if each != "bag"])  # it has its bag


def report_bag(path: Path, reference: str | None, overrides: Mapping[str, Any]) -> Report:
    """The report of the scenario that the bag records, or else of the one named, or of the one that it looks like."""
    recording = read_recording(path / "bag" if (path / "bag").is_dir() else path)
    if not any(recording.values()):
        raise InputError(f"{path} holds no message that a report could use; give the bag of a run of this package")
    if overrides and not reference:
        raise InputError("settings describe a scenario, and none is named; add --scenario NAME")
    with tempfile.TemporaryDirectory(prefix="tracking-report-") as scratch:
        record, caveat = None, ""
        try:
            record = next((RunRecord(each.value, Path(scratch)) for each in recording[SCENARIO_TOPIC]), None)
        except InputError as problem:
            caveat = f"{problem}; upgrade this package. "
        recording = _without_namespace(recording, record.namespace if record else "")
        if reference:
            return _report(load_scenario(reference, overrides), recording, "")
        if record is None:
            return _report_unrecorded(path, recording, Path(scratch), caveat)
        if not record.has_builder:
            caveat = f"the run's builder, {record.builder}, is not loaded from a bag, so it is not scored; {_REMEDY}"
        return _report(record.scenario, recording, caveat)


def _report_unrecorded(path: Path, recording: Recording, scratch: Path, caveat: str) -> Report:
    if scenario := recognize(recording, scratch):
        caveat += f"the bag lacks its scenario; it has the nodes of {scenario.name}, whose settings are assumed. If not"
    else:
        name = path.resolve().stem
        scenario = Scenario(name, "The tracks and diagnostics of a bag.", Builder(lambda *_: []), RunOptions(), [], [])
        caveat += "the bag is of no known scenario, so it is not scored; 'tracking replay' scores its estimates. Or"
    report = _report(scenario, recording, f"{caveat}, {_REMEDY}")
    report.summary["seed"] = None
    return report


def _report(scenario: Scenario, recording: Recording, caveat: str) -> Report:
    def illustrate(report: Report, *run: Any) -> None:
        try:
            scenario.builder.illustrate(report, *run)
        except (InputError, OSError) as problem:  # a file that was too large for the bag
            report.warnings.append(f"some plots are left out: {problem}")

    report = report_run(replace(scenario, builder=replace(scenario.builder, illustrate=illustrate)), recording)
    report.warnings[:0] = [caveat] if caveat else []
    rows = [
        (topic, len(records), records[-1].time - records[0].time)
        for topic, records in sorted(recording.items())
        if records
    ]
    report.table("What the bag holds", ("topic", "messages", "first to last (s)"), rows)
    return report


def _without_namespace(recording: Recording, namespace: str) -> Recording:
    """Scenarios are scored by the topics' names as they are without the run's namespace."""
    if not namespace:
        return recording
    plain = Recording()
    for topic, records in recording.items():
        plain[topic.removeprefix(namespace) if topic.startswith(f"{namespace}/") else topic] += records
    return plain
