"""`tracking doctor`: what would go wrong in a run on real robots, and the remedy.

A method adds its own checks as `check(scenario, seconds, report)` in a `doctor` module, which yields findings.
"""

import importlib
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from tracking_nodes.core.discovery import find_parts
from tracking_nodes.core.errors import InputError
from tracking_nodes.reports.report import Report
from tracking_nodes.robot.doctor import devices, ros
from tracking_nodes.robot.doctor.finding import Finding
from tracking_nodes.robot.scenarios._backends import Hardware
from tracking_nodes.robot.scenarios._pioneers import RobotOptions
from tracking_nodes.runtime.launch_arguments import Given
from tracking_nodes.runtime.scenario import load_scenario


def examine(reference: str, overrides: Mapping[str, Any], seconds: float) -> tuple[Report, list[Finding]]:
    """Check a scenario as it would run on hardware, listening for `seconds` to each kind of source."""
    if not isinstance(load_scenario(reference).options, RobotOptions):
        raise InputError(f"{reference} has no robots to check; name a scenario such as pursuit, or none")
    values = {**overrides, "backend": Hardware.name}
    given = Given(params_file=values.pop("params_file", ""))
    scenario = load_scenario(reference, values, shared=given.file_sources())
    report = Report("doctor", f"This computer and its devices, checked for the scenario {scenario.name}.")
    findings = [*ros.check_installation(scenario), *devices.check_ports(scenario)]
    findings += [Finding("parameters", "caution", warning) for warning in given.warnings]
    for module in find_parts("doctor"):
        if module != __name__:
            findings += importlib.import_module(module).check(scenario, seconds, report)
    report.summary = {
        "problems": sum(each.verdict == "problem" for each in findings),
        "cautions": sum(each.verdict == "caution" for each in findings),
        "checks": [asdict(each) for each in findings],
    }
    problems, cautions = (_checks_with(verdict, findings) for verdict in ("problem", "caution"))
    report.answer = f"Not ready to run. Problems: {problems}." if problems else "No check found a problem."
    report.answer += f" Cautions: {cautions}." if cautions else ""
    worst_first = sorted(findings, key=lambda each: (each.verdict != "problem", each.verdict != "caution"))
    rows = [(each.check, each.verdict, each.text) for each in worst_first]
    report.table("Checks", ("check", "verdict", "finding and remedy"), rows, headline=True)
    return report, findings


def _checks_with(verdict: str, findings: list[Finding]) -> str:
    return "; ".join(dict.fromkeys(each.check for each in findings if each.verdict == verdict))
