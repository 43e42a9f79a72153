"""Combinations of settings side by side: each figure's interval, and its paired differences."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.reports import statistics
from tracking_nodes.reports.accuracy import Scored
from tracking_nodes.reports.labels import Label, is_number, is_truth_value, label_of, main_figures
from tracking_nodes.reports.statistics import Estimate

BLOCKS = 10
"""A log is cut into this many consecutive parts, which take the place of seeds."""
_NO_JACKKNIFE = ("max_error_m",)

Combination = Mapping[str, str]
"""The value of each varied setting, as it was typed."""


@dataclass(frozen=True)
class Figure:
    """One figure of every combination.

    `samples` has a row for each combination and a column for each seed, with NaN where a run lacks the figure.
    `differences` holds each combination against its reference, by index, and `clear` those that pass Holm's test.
    """

    label: Label
    yes_or_no: bool
    samples: Array
    estimates: list[Estimate]
    differences: dict[int, Estimate]
    clear: frozenset[int] = frozenset()

    @property
    def varies(self) -> bool:
        return len(np.unique(self.samples)) > 1


@dataclass(frozen=True)
class Comparison:
    """The first varied setting is the one compared, and the others are the conditions under which it is.

    `references` gives, for a combination's index, that of the one with the first setting at its first value.
    """

    combinations: Sequence[Combination]
    references: dict[int, int]
    figures: list[Figure]
    over_seeds: bool

    @property
    def main(self) -> list[Figure]:
        return [figure for figure in self.figures if figure.label.main]

    @property
    def others(self) -> list[Figure]:
        return [figure for figure in self.figures if not figure.label.main and figure.varies]

    def summary(self) -> list[dict[str, Any]]:
        """For `summary.json`."""

        def fields(estimate: Estimate) -> dict[str, Any]:
            return {"value": estimate.value, "low": estimate.low, "high": estimate.high, "count": estimate.count}

        entries: list[dict[str, Any]] = []
        for index, combination in enumerate(self.combinations):
            figures = {figure.label: fields(figure.estimates[index]) for figure in self.figures}
            entries.append({"settings": dict(combination), "figures": figures})
            if index in self.references:
                entries[-1]["reference"] = dict(self.combinations[self.references[index]])
                entries[-1]["differences"] = {
                    figure.label: fields(found) | {"p_value": found.p_value, "clear": index in figure.clear}
                    for figure in self.figures
                    for found in [figure.differences[index]]
                }
        return entries


def compare_runs(combinations: Sequence[Combination], runs: Sequence[Mapping[int, Mapping[str, Any]]]) -> Comparison:
    """`runs` holds, for each combination, the summaries of its runs by seed."""
    seeds = sorted({seed for by_seed in runs for seed in by_seed})
    labels = _figure_labels([summary for by_seed in runs for summary in by_seed.values()])
    samples = {
        label: np.array([[_number(by_seed.get(seed, {}).get(label)) for seed in seeds] for by_seed in runs])
        for label in labels
    }
    return _compare(combinations, samples, [label for label in labels if labels[label]], over_seeds=True)


def compare_replays(
    combinations: Sequence[Combination], summaries: Sequence[Mapping[str, Any]], errors: Sequence[Scored | None]
) -> Comparison:
    """One run of each combination over the same log. Only the figures of its `errors` get intervals."""
    labels = _figure_labels(summaries)
    samples = {label: np.full((len(combinations), BLOCKS), np.nan) for label in labels}
    for label in labels:
        samples[label][:, 0] = [_number(summary.get(label)) for summary in summaries]
    scored = {index: each for index, each in enumerate(errors) if each is not None and len(each.times)}
    if scored:
        times = np.concatenate([each.times for each in scored.values()])
        edges = np.quantile(times, np.arange(1, BLOCKS) / BLOCKS)
        by_index = {index: _block_samples(each, edges) for index, each in scored.items()}
        if all(by_index.values()):
            for label, rows in samples.items():
                for index, by_label in by_index.items():
                    rows[index] = by_label.get(label, rows[index])
    return _compare(combinations, samples, [], over_seeds=False)


def _block_samples(errors: Scored, edges: Array) -> dict[str, Array]:
    """None at all if the estimates are too few to fill half of the blocks."""
    blocks = np.searchsorted(edges, errors.times, side="right")
    if 2 * len(np.unique(blocks)) <= BLOCKS:
        return {}
    names = [name for name in errors.figures() if name not in _NO_JACKKNIFE]

    def figures(chosen: Array) -> Array:
        found = errors.figures(chosen)
        return np.array([found[name] for name in names])

    return dict(zip(names, statistics.jackknife_samples(figures, blocks, BLOCKS).T, strict=True))


def _number(value: Any) -> float:
    return float(value) if is_truth_value(value) or (is_number(value) and math.isfinite(value)) else math.nan


def _figure_labels(summaries: Sequence[Mapping[str, Any]]) -> dict[Label, bool]:
    """The keys under which some run has a number or a yes or no, and which of them are of the second kind."""
    examples: dict[str, Any] = {}
    for summary in summaries:
        examples |= {key: value for key, value in summary.items() if math.isnan(_number(examples.get(key)))}
    examples = {key: value for key, value in examples.items() if key != "seed" and not math.isnan(_number(value))}
    main = main_figures(examples)
    labels = {}
    for key, value in examples.items():
        own, yes_or_no = label_of(key), is_truth_value(value)
        labels[Label(key, own.words, own.unit, share=own.share or yes_or_no, main=key in main)] = yes_or_no
    return labels


def _compare(
    combinations: Sequence[Combination], samples: Mapping[Label, Array], yes_or_no: Sequence[Label], over_seeds: bool
) -> Comparison:
    firsts: dict[tuple[str, ...], int] = {}
    references = {index: firsts.setdefault(tuple(each.values())[1:], index) for index, each in enumerate(combinations)}
    references = {index: reference for index, reference in references.items() if reference != index}
    figures = []
    for label, rows in samples.items():
        binary = label in yes_or_no
        interval = statistics.share_interval if binary else statistics.mean_interval
        difference = statistics.share_difference if binary else statistics.mean_difference
        estimates = [interval(row) for row in rows]
        if label.share:
            estimates = [_clipped(each, 0.0, 1.0) for each in estimates]
        differences = {index: difference(rows[index], rows[reference]) for index, reference in references.items()}
        if label.share:
            differences = {index: _clipped(each, -1.0, 1.0) for index, each in differences.items()}
        figures.append(Figure(label, binary, rows, estimates, differences))
    return Comparison(combinations, references, _with_clear_differences(figures), over_seeds)


def _clipped(estimate: Estimate, low: float, high: float) -> Estimate:
    return replace(estimate, low=max(estimate.low, low), high=min(estimate.high, high))


def _with_clear_differences(figures: list[Figure]) -> list[Figure]:
    """The main figures are tested together, since the answer picks among them; every other figure by itself."""
    tested = [figure for figure in figures if figure.varies]
    families = [[each for each in tested if each.label.main], *([each] for each in tested if not each.label.main)]
    clear: set[tuple[Label, int]] = set()
    for family in families:
        tests = {(each.label, index): found.p_value for each in family for index, found in each.differences.items()}
        clear |= {test for test, passed in zip(tests, statistics.holm(list(tests.values())), strict=True) if passed}
    return [replace(each, clear=frozenset(index for label, index in clear if label == each.label)) for each in figures]
