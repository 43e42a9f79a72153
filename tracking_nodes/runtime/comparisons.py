"""Many runs as one report: `simulate --runs`, `simulate --vary` and `replay --vary`."""

import importlib
import itertools
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.recording import Recording
from tracking_nodes.files.tables import write_table
from tracking_nodes.reports.accuracy import Scored
from tracking_nodes.reports.comparison import BLOCKS, Combination, compare_replays, compare_runs
from tracking_nodes.reports.comparison_page import named, present_comparison, present_seeds
from tracking_nodes.reports.labels import Label, is_number, label_of
from tracking_nodes.reports.report import Report
from tracking_nodes.runtime.offline import run_offline
from tracking_nodes.runtime.parameter_files import chosen_values
from tracking_nodes.runtime.runs import combine, ending, node_warnings, report_run, score
from tracking_nodes.runtime.scenario import Scenario, load_scenario
from tracking_nodes.runtime.trials import Trials

RUNS_FILE = "runs.csv"
MOST_COMBINATIONS = 1000
MOST_RUNS = 100_000
_MOST_WARNINGS = 10
_MOST_LISTED_RUNS = 200
_OUTSIDE_BRACKETS = re.compile(r",(?![^\[]*\])")


@dataclass(frozen=True)
class Run:
    """What comes back from a worker. `ending` is why it ended; a refused replay has only its `warnings`."""

    summary: dict[str, Any]
    warnings: list[str] = field(default_factory=list)
    ending: dict[str, str] = field(default_factory=dict)
    scored: Scored | None = None


def parse_variations(words: Iterable[str], fixed: Mapping[str, Any]) -> list[dict[str, str]]:
    """Every combination of `NAME=A,B` words, with the last setting changing fastest. A list is written in brackets."""
    varied: dict[str, list[str]] = {}
    for word in words:
        name, _, text = (part.strip() for part in word.partition("="))
        name, values = name.removesuffix(":").strip(), [value.strip() for value in _OUTSIDE_BRACKETS.split(text)]
        if not name or not all(values):
            raise InputError(f"cannot read --vary {word!r}; write NAME=A,B without spaces, such as speed=0.2,0.3")
        if name in varied or name in fixed:
            raise InputError(f"{name} is given twice; give all its values in one --vary {name}=A,B")
        if len(set(values)) < len(values):
            raise InputError(f"--vary {word} repeats a value; write decimals with a point, and a list in brackets")
        varied[name] = values
    if (count := math.prod(map(len, varied.values()))) > MOST_COMBINATIONS:
        raise InputError(f"--vary gives {count} combinations; compare at most {MOST_COMBINATIONS} at a time")
    return [dict(zip(varied, values, strict=True)) for values in itertools.product(*varied.values())]


def report_seeds(reference: str, overrides: Mapping[str, Any], count: int) -> Report:
    """Simulate consecutive seeds. The plots show the first."""
    scenario = load_scenario(reference, overrides)
    seeds = range(scenario.options.seed, scenario.options.seed + count)
    with Trials("Simulating", count) as trials:
        ((_, (report, first)),) = trials.run(_illustrated, [scenario])
        runs = [first]
        later = [{**overrides, "seed": seed} for seed in seeds[1:]]
        runs += [run for _, run in trials.run(partial(_simulate, reference), later)]

    summaries = [run.summary for run in runs]
    common = {name: value for name, value in report.summary.items() if name not in (*summaries[0], "ended_by")}
    report.summary = common | combine(summaries) | {"per_run": summaries}
    report.description += (
        " In the summary, RMSEs combine as a root mean square, least and largest values as the extreme, and other "
        "numbers as their mean. Plots and counts are the first run's."
    )
    own = [warning for warning in report.warnings if warning not in runs[0].warnings]
    report.warnings = own + _common_warnings([({}, run) for run in runs])
    present_seeds(report, compare_runs([{}], [{summary["seed"]: summary for summary in summaries}]))
    _list_runs(report, [({}, run) for run in runs])
    trials.note_interruption(report, "runs")
    return report


def compare_simulations(
    reference: str, overrides: Mapping[str, Any], combinations: Sequence[Combination], count: int
) -> Report:
    """Simulate every combination on the same `count` seeds."""
    if "seed" in combinations[0]:
        raise InputError("every combination runs on the same seeds; choose them with --runs N and --seed S")
    if count * len(combinations) > MOST_RUNS:
        raise InputError(f"that is {count * len(combinations)} runs; lower --runs to stay within {MOST_RUNS}")
    # Loading them all refuses a bad value now, and not an hour from now.
    scenario, *_ = [load_scenario(reference, {**overrides, **combination}) for combination in combinations]
    first = scenario.options.seed
    # Seed by seed, so that what Ctrl-C leaves is still paired.
    jobs = list(itertools.product(range(first, first + count), range(len(combinations))))
    with Trials("Simulating", len(jobs)) as trials:
        settings = [{**overrides, **combinations[index], "seed": seed} for seed, index in jobs]
        finished = {jobs[number]: run for number, run in trials.run(partial(_simulate, reference), settings)}

    by_seed: list[dict[int, Any]] = [{} for _ in combinations]
    for (seed, index), run in finished.items():
        by_seed[index][seed] = run.summary
    runs = [(combinations[index], finished[seed, index]) for index, each in enumerate(by_seed) for seed in each]
    report = Report(
        f"{scenario.name}, by {', '.join(combinations[0])}",
        f"{scenario.description} Every combination runs on the same seeds.",
    )
    report.summary = {"scenario": scenario.name, **scenario.options.facts(), "runs": len(runs), "seeds": count}
    report.summary |= {Label("seed", "first seed"): first, "settings": dict(overrides)}
    if count == 1:
        report.warnings.append("one seed gives no confidence intervals; add --runs 20")
    present_comparison(report, compare_runs(combinations, by_seed))
    report.warnings += _common_warnings(runs)
    _list_runs(report, runs)
    trials.note_interruption(report, "runs")
    return report


def _simulate(reference: str, overrides: Mapping[str, Any]) -> Run:
    scenario = load_scenario(reference, overrides)
    return _run_of(scenario, run_offline(scenario))


def _illustrated(scenario: Scenario) -> tuple[Report, Run]:
    recording = run_offline(scenario)
    return report_run(scenario, recording), _run_of(scenario, recording)


def _run_of(scenario: Scenario, recording: Recording) -> Run:
    return Run(score(scenario, recording), node_warnings(recording), ending(recording))


def compare_on_log(
    kind: ModuleType,
    log: Path,
    params: Path | None,
    overrides: Mapping[str, Any],
    combinations: Sequence[Combination],
    smooth: bool,
) -> Report:
    """Replay the log once with each combination. One that gives no estimate is reported, and the others go on."""
    values = [chosen_values(kind.defaults, params, {**overrides, **combination}) for combination in combinations]
    with Trials("Replaying", len(values)) as trials:
        finished = trials.run(partial(_replay, kind.__name__, log, smooth), values)
    runs = [(combinations[index], run) for index, run in finished]
    if not any(run.summary for _, run in runs):
        raise InputError(runs[0][1].warnings[0])

    report = Report(
        f"Replay of {log.resolve().name}, by {', '.join(combinations[0])}",
        f"Intervals are by a block jackknife over {BLOCKS} parts of the log, whose errors are taken as uncorrelated. "
        "They say nothing about other logs.",
    )
    report.summary = {"log": log.resolve().name, "smoothed": smooth, "runs": len(runs), "settings": dict(overrides)}
    every = [dict(finished).get(index, Run({})) for index in range(len(combinations))]
    summaries = [{key: each for key, each in run.summary.items() if key != "smoothed"} for run in every]
    present_comparison(report, compare_replays(combinations, summaries, [run.scored for run in every]))
    if not any(run.scored and len(run.scored.times) for run in every):
        report.warnings.append("the log has no truth, so there are no errors to compare and no intervals")
    report.warnings += _common_warnings(runs)
    _list_runs(report, runs)
    trials.note_interruption(report, "replays")
    return report


def _replay(kind: str, log: Path, smooth: bool, values: dict[str, Any]) -> Run:
    try:
        report = importlib.import_module(kind).replay(log, values, smooth)
    except InputError as refusal:
        return Run({}, [str(refusal)])
    return Run(_plain_figures(report.summary), report.warnings, scored=report.scored)


def _plain_figures(summary: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in summary.items() if not isinstance(value, dict | list | tuple)}


def _common_warnings(runs: Sequence[tuple[Combination, Run]]) -> list[str]:
    """Each kind of warning once, with the number of runs that gave it and the first of them."""
    kinds: dict[str, dict[int, str]] = {}
    for number, (_, run) in enumerate(runs):
        for warning in run.warnings:
            kinds.setdefault(re.sub(r"[\d.]+", "", warning), {}).setdefault(number, warning)
    warnings = []
    for given in sorted(kinds.values(), key=len, reverse=True)[:_MOST_WARNINGS]:
        number, warning = next(iter(given.items()))
        combination, run = runs[number]
        seed = {"seed": str(run.summary["seed"])} if "seed" in run.summary else {}
        warnings.append(f"in {len(given)} of {len(runs)} runs, first with {named({**combination, **seed})}: {warning}")
    if len(kinds) > _MOST_WARNINGS:
        warnings.append(f"{len(kinds) - _MOST_WARNINGS} rarer kinds of warning are left out; repeat a run by itself")
    return warnings


def _list_runs(report: Report, runs: Sequence[tuple[Combination, Run]]) -> None:
    """`runs.csv`, and its beginning as a table."""
    rows = []
    for combination, run in runs:
        row: dict[str, Any] = dict(combination)
        for key, value in (_plain_figures(run.summary) | run.ending).items():
            if key not in combination:
                row[label_of(key)] = None if isinstance(value, float) and math.isnan(value) else value
            elif is_number(value):  # text only repeats the setting, but a number is a figure of the same name
                row[Label(f"{key}_result")] = value
        rows.append(row)
    names = list(dict.fromkeys(name for row in rows for name in row))
    report.attach(RUNS_FILE, write_table, {name: [row.get(name) for row in rows] for name in names})
    title = "Each run" if len(rows) <= _MOST_LISTED_RUNS else f"The first {_MOST_LISTED_RUNS} runs; {RUNS_FILE} has all"
    report.table(title, names, [[row.get(name) for name in names] for row in rows[:_MOST_LISTED_RUNS]])
