"""Summaries and reports of a scenario's runs."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from tracking_nodes.core.component import DIAGNOSTICS_TOPIC, FINISHED_TOPIC, SCENARIO_TOPIC
from tracking_nodes.core.health import HEADLINE, findings_in
from tracking_nodes.core.recording import Recording
from tracking_nodes.core.records import Odometry, Text, Track
from tracking_nodes.core.tracks import is_found
from tracking_nodes.reports.labels import Label, label_of
from tracking_nodes.reports.playback import Playback
from tracking_nodes.reports.report import COLOURS, Report
from tracking_nodes.runtime import run_record
from tracking_nodes.runtime.ignored_settings import ignored_settings
from tracking_nodes.runtime.node_spec import HEARD
from tracking_nodes.runtime.offline import run_offline
from tracking_nodes.runtime.scenario import Scenario, load_scenario
from tracking_nodes.runtime.trials import run_trials

_MOST_HEADLINES = 2


def score(scenario: Scenario, recording: Recording) -> dict[str, Any]:
    return {"seed": scenario.options.seed, **scenario.builder.score(scenario, recording)}


def ending(recording: Recording) -> dict[str, str]:
    endings = recording[FINISHED_TOPIC]
    return {"ended_by": endings[0].value if endings else "interruption"}


def run_warnings(scenario: Scenario, recording: Recording) -> list[str]:
    """Of settings without effect, and those of the nodes that stood when the run ended."""
    latest = {status.node: status for status in recording[DIAGNOSTICS_TOPIC]}
    return ignored_settings(scenario) + [
        f"{node}: {warning}" for node, status in latest.items() for warning in status.warnings
    ]


def report_run(scenario: Scenario, recording: Recording) -> Report:
    report = Report(scenario.name, scenario.description)
    report.summary = {"scenario": scenario.name, **ending(recording)}
    report.summary |= scenario.options.facts() | score(scenario, recording)
    scenario.builder.illustrate(report, scenario, recording)
    report.playback(_playback(scenario, recording))
    report.series.append(partial(_with_scenario, scenario, recording))

    latest = {status.node: status for status in recording[DIAGNOSTICS_TOPIC]}
    report.summary["counts"] = {node: status.counts for node, status in latest.items() if status.counts}
    report.warnings += run_warnings(scenario, recording)
    _add_headlines(
        report, {node: status.values[HEADLINE] for node, status in latest.items() if HEADLINE in status.values}
    )
    for node, status in latest.items():
        report.findings += (replace(each, text=f"{node}: {each.text}") for each in findings_in(status.values))
    rows = [(node, what, number) for node, status in latest.items() for what, number in status.counts.items()]
    report.table("Skipped, rejected and limited", ("node", "what", "times"), rows)
    return report


def _add_headlines(report: Report, headlines: dict[str, str]) -> None:
    """What nodes hold too important to miss, such as a robot that stood for long, also if that is over."""
    report.warnings += [line for node, text in headlines.items() if (line := f"{node}: {text}") not in report.warnings]
    sentences = [f"{node.rpartition('/')[0].lstrip('/') or node} {text}" for node, text in headlines.items()]
    if len(sentences) > _MOST_HEADLINES:
        sentences[_MOST_HEADLINES:] = [f"see the warnings for {len(sentences) - _MOST_HEADLINES} more"]
    if sentences:
        report.answer = f"{report.answer} Note that {'; '.join(sentences)}.".lstrip()


def _with_scenario(scenario: Scenario, recording: Recording) -> dict[str, list[Any]]:
    """As a launch's bag has it, so that `tracking report` can score an exported one."""
    if recording[SCENARIO_TOPIC] or not scenario.reference:
        return recording
    return {**recording, SCENARIO_TOPIC: [Text(0.0, run_record.to_text(scenario))]}


def _playback(scenario: Scenario, recording: Recording) -> Playback:
    """Every true path and every track of the run. What shares a namespace shares a colour."""
    playback, owners = Playback(), [robot.name for robot in scenario.robots]
    for topic, records in sorted(recording.items()):
        is_track = bool(records) and isinstance(records[0], Track) and f"/{HEARD}/" not in topic
        if is_track or (records and isinstance(records[0], Odometry) and topic.endswith("/truth")):
            owner = topic.split("/")[1]
            owners += [] if owner in owners else [owner]
            shown = list(filter(is_found, records)) if is_track else records
            covariances = np.array([track.covariance for track in shown]) if is_track else None
            rows = np.array([(each.time, each.x, each.y) for each in shown])
            name = topic[1:].replace("/", " ").replace("_", " ")
            playback.path(name, COLOURS[owners.index(owner) % len(COLOURS)], rows, covariances, truth=not is_track)
    for line in scenario.options.outlines(scenario.nodes):
        playback.points(line, joined=True)
    scenario.builder.animate(playback, scenario, recording)
    return playback


def simulate_seed(reference: str, overrides: Mapping[str, Any], seed: int) -> dict[str, Any]:
    """The summary of one run without ROS."""
    scenario = load_scenario(reference, {**overrides, "seed": seed})
    return score(scenario, run_offline(scenario))


def simulate_seeds(reference: str, overrides: Mapping[str, Any], seeds: range, label: str = "") -> list[dict[str, Any]]:
    return run_trials(partial(simulate_seed, reference, dict(overrides)), seeds, label)


def combine(summaries: list[dict[str, Any]]) -> dict[str, Any]:
    """Many runs' summaries as one.

    A yes-or-no figure becomes the number of runs with yes. RMSEs combine as a root mean square, `min_…` and `max_…`
    as the extreme, other numbers as their mean; runs without the figure do not count.
    """
    combined: dict[str, Any] = {"runs": len(summaries)}
    for name in dict.fromkeys(name for summary in summaries for name in summary):
        values = [summary[name] for summary in summaries if summary.get(name) is not None]
        if name == "seed" or not values or isinstance(values[0], str):
            combined[name] = values[0] if values else None
        elif isinstance(values[0], bool | np.bool_):
            combined[Label(name, label_of(name).words, f"of {len(values)} runs")] = int(sum(values))
        elif isinstance(values[0], int | float | np.number):
            combined[name] = _combine_numbers(name, np.array(values, dtype=float))
    return combined


def _combine_numbers(name: str, values: np.ndarray) -> float | None:
    values = values[~np.isnan(values)]
    if not len(values):
        return None
    if name.startswith(("min_", "max_")):
        return float(values.min() if name.startswith("min_") else values.max())
    return float(np.sqrt(np.mean(values**2)) if "rmse" in name else values.mean())
