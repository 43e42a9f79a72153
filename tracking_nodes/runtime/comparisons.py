"""Many runs as one report: `simulate --runs`, `simulate --vary` and `replay --vary`."""

import importlib
import itertools
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

from tracking_nodes.core.errors import InputError, unknown
from tracking_nodes.core.recording import Recording
from tracking_nodes.files.series import PackedSeries, series_tables, write_series_of_runs
from tracking_nodes.files.tables import write_table
from tracking_nodes.reports.accuracy import Scored
from tracking_nodes.reports.comparison import BLOCKS, Combination, compare_replays, compare_runs
from tracking_nodes.reports.comparison_page import named, present_comparison, present_seeds
from tracking_nodes.reports.labels import Label, is_number, label_of
from tracking_nodes.reports.report import Report
from tracking_nodes.runtime.exports import records_of
from tracking_nodes.runtime.offline import run_offline
from tracking_nodes.runtime.parameter_files import chosen_values
from tracking_nodes.runtime.runs import combine, ending, report_run, run_warnings, score
from tracking_nodes.runtime.scenario import Scenario, load_scenario
from tracking_nodes.runtime.trials import Trials
from tracking_nodes.runtime.variations import Variation

RUNS_FILE = "runs.csv"
MOST_RUNS = 100_000
MOST_RUNS_WITH_SERIES = 1000
_MOST_WARNINGS = 10
_MOST_LISTED_RUNS = 200


@dataclass(frozen=True)
class Run:
    """What comes back from a worker. `ending` is why it ended; a refused replay has only its `warnings`."""

    summary: dict[str, Any]
    warnings: list[str] = field(default_factory=list)
    ending: dict[str, str] = field(default_factory=dict)
    scored: Scored | None = None
    series: PackedSeries | None = None


def report_seeds(reference: str, overrides: Mapping[str, Any], count: int, series: bool = False) -> Report:
    """Simulate consecutive seeds. The plots show the first. With `series`, those of all runs are saved."""
    _check_count(count, series)
    scenario = load_scenario(reference, overrides)
    seeds = range(scenario.options.seed, scenario.options.seed + count)
    with Trials("Simulating", count) as trials:
        ((_, (report, first)),) = trials.run(partial(_illustrated, series), [scenario])
        runs = [first]
        later = [{**overrides, "seed": seed} for seed in seeds[1:]]
        runs += [run for _, run in trials.run(partial(_simulate, reference, series), later)]

    report.series.clear()  # those of the first run alone
    summaries = [run.summary for run in runs]
    common = {name: value for name, value in report.summary.items() if name not in (*summaries[0], "ended_by")}
    report.summary = common | combine(summaries) | {"per_run": summaries}
    report.description += (
        " In the summary, RMSEs combine as a root mean square, least and largest values as the extreme, and other "
        "numbers as their mean. Plots and counts are the first run's."
    )
    own = [warning for warning in report.warnings if warning not in runs[0].warnings]
    report.warnings = own + _common_warnings([(Variation(), run) for run in runs])
    present_seeds(report, compare_runs([{}], [{summary["seed"]: summary for summary in summaries}]))
    _list_runs(report, [(Variation(), run) for run in runs])
    trials.note_interruption(report, "runs")
    return report


def compare_simulations(
    reference: str, overrides: Mapping[str, Any], combinations: Sequence[Variation], count: int, series: bool = False
) -> Report:
    """Simulate every combination on the same `count` seeds. A setting need only exist in some of them."""
    if "seed" in combinations[0].settings:
        raise InputError("every combination runs on the same seeds; choose them with --runs N and --seed S")
    _check_count(count * len(combinations), series)
    arms = _arms(reference, [{**overrides, **combination.settings} for combination in combinations])
    scenario = load_scenario(reference, arms[0])
    # Combinations that differ only in a setting that they lack are simulated once.
    twins = [arms.index(arm) for arm in arms]
    first = scenario.options.seed
    # Seed by seed, so that what Ctrl-C leaves is still paired.
    jobs = list(itertools.product(range(first, first + count), sorted(set(twins))))
    with Trials("Simulating", len(jobs)) as trials:
        settings = [{**arms[index], "seed": seed} for seed, index in jobs]
        finished = {jobs[number]: run for number, run in trials.run(partial(_simulate, reference, series), settings)}

    by_seed: list[dict[int, Any]] = [{} for _ in combinations]
    for (seed, index), run in finished.items():
        by_seed[index][seed] = run.summary
    by_seed = [by_seed[twin] for twin in twins]
    runs = [
        (each, finished[seed, twin]) for each, twin in zip(combinations, twins, strict=True) for seed in by_seed[twin]
    ]
    report = Report(
        f"{scenario.name}, by {', '.join(combinations[0])}",
        f"{scenario.description} Every combination runs on the same seeds.",
    )
    # A fact that is varied, as the backend may be, is not the first combination's alone.
    varied = {name: ", ".join(dict.fromkeys(str(each[name]) for each in combinations)) for name in combinations[0]}
    facts = {name: varied.get(name, value) for name, value in scenario.options.facts().items()}
    report.summary = {"scenario": scenario.name, **facts, "runs": len(runs), "seeds": count}
    report.summary |= {Label("seed", "first seed"): first, "settings": dict(overrides)}
    if count == 1:
        report.warnings.append("one seed gives no confidence intervals; add --runs 20")
    present_comparison(report, compare_runs(combinations, by_seed))
    report.warnings += _common_warnings(runs)
    _list_runs(report, runs)
    trials.note_interruption(report, "runs")
    return report


def _check_count(runs: int, series: bool) -> None:
    if runs > (most := MOST_RUNS_WITH_SERIES if series else MOST_RUNS):
        raise InputError(f"that is {runs} runs; lower --runs to stay within {most}{' with --export csv' * series}")


def _arms(reference: str, settings: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """Each without the settings that its scenario lacks. Loading them refuses a bad value now, not in an hour."""
    lacking: list[dict[str, list[str]]] = [{} for _ in settings]
    for values, unknown_keys in zip(settings, lacking, strict=True):
        load_scenario(reference, values, on_unknown=unknown_keys.__setitem__)
    for key in lacking[0]:
        if all(key in each for each in lacking):
            raise unknown("setting", key, (valid for each in lacking for valid in each[key]))
    return [{k: v for k, v in values.items() if k not in each} for values, each in zip(settings, lacking, strict=True)]


def _simulate(reference: str, series: bool, overrides: Mapping[str, Any]) -> Run:
    scenario = load_scenario(reference, overrides)
    return _run_of(scenario, run_offline(scenario), series)


def _illustrated(series: bool, scenario: Scenario) -> tuple[Report, Run]:
    recording = run_offline(scenario)
    return report_run(scenario, recording), _run_of(scenario, recording, series)


def _run_of(scenario: Scenario, recording: Recording, series: bool) -> Run:
    packed = PackedSeries(series_tables(recording)) if series else None
    return Run(score(scenario, recording), run_warnings(scenario, recording), ending(recording), series=packed)


def compare_on_log(
    kind: ModuleType,
    log: Path,
    params: Path | None,
    overrides: Mapping[str, Any],
    combinations: Sequence[Variation],
    smooth: bool,
    series: bool = False,
) -> Report:
    """Replay the log once with each combination. One that gives no estimate is reported, and the others go on."""
    values = [chosen_values(kind.defaults, params, {**overrides, **each.settings}) for each in combinations]
    with Trials("Replaying", len(values)) as trials:
        finished = trials.run(partial(_replay, kind.__name__, log, smooth, series), values)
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


def _replay(kind: str, log: Path, smooth: bool, series: bool, values: dict[str, Any]) -> Run:
    try:
        report = importlib.import_module(kind).replay(log, values, smooth)
    except InputError as refusal:
        return Run({}, [str(refusal)])
    packed = PackedSeries(series_tables(records_of(report))) if series else None
    return Run(_plain_figures(report.summary), report.warnings, scored=report.scored, series=packed)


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


def _list_runs(report: Report, runs: Sequence[tuple[Variation, Run]]) -> None:
    """`runs.csv` and its beginning as a table, and the runs' time series if they have kept them."""
    rows, series = [], []
    for variation, run in runs:
        combination = variation.settings
        row: dict[str, Any] = dict(combination)
        if run.series:
            series.append(
                (combination | {key: run.summary[key] for key in ("seed",) if key in run.summary}, run.series)
            )
        for key, value in (_plain_figures(run.summary) | run.ending).items():
            if key not in combination:
                row[label_of(key)] = None if isinstance(value, float) and math.isnan(value) else value
            elif is_number(value):  # text only repeats the setting, but a number is a figure of the same name
                row[Label(f"{key}_result")] = value
        rows.append(row)
    if series:
        report.attach("series", write_series_of_runs, series)
    names = list(dict.fromkeys(name for row in rows for name in row))
    report.attach(RUNS_FILE, write_table, {name: [row.get(name) for row in rows] for name in names})
    title = "Each run" if len(rows) <= _MOST_LISTED_RUNS else f"The first {_MOST_LISTED_RUNS} runs; {RUNS_FILE} has all"
    report.table(title, names, [[row.get(name) for name in names] for row in rows[:_MOST_LISTED_RUNS]])
