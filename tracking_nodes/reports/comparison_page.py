"""A comparison's sentence, plots and tables."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tracking_nodes.reports.comparison import Combination, Comparison, Figure
from tracking_nodes.reports.labels import Label, capitalized, cell, shortened
from tracking_nodes.reports.plots import INK
from tracking_nodes.reports.report import COLOURS, Report
from tracking_nodes.reports.statistics import Estimate

_MOST_PLOTTED = 60
"""Combinations; the tables have them all."""
_COLUMNS = 3
_DIGITS = 3
_LONGEST_TICK = 48
_LABEL_CHARACTERS = 78
"""That fit in one line under a row of panels."""


def named(combination: Combination) -> str:
    return ", ".join(f"{name}={value}" for name, value in combination.items())


def present_seeds(report: Report, comparison: Comparison) -> None:
    """Of runs that differ in their seeds alone."""
    seeds = max((figure.samples.shape[1] for figure in comparison.figures), default=0)
    if parts := [_in_words(figure, seeds) for figure in comparison.main]:
        report.answer = f"Over {_counted(seeds, 'run')}: {'; '.join(parts)}."
    rows = [
        (each.label.heading, _value(each.label, found), _interval(each.label, found), found.count)
        for each in comparison.figures
        for found in each.estimates
    ]
    report.table("Means of the runs", ("figure", "mean", "95% interval", "runs that have it"), rows)


def _in_words(figure: Figure, seeds: int) -> str:
    label, (found,) = figure.label, figure.estimates
    if figure.yes_or_no:
        return f"{label.words} in {round(found.value * found.count) or 'none'}"
    where = f" in the {found.count} that have it" if found.count < seeds else ""
    return f"{label.words} {label.show(found.value, _DIGITS)}{_bracketed(label, found)} on average{where}"


def present_comparison(report: Report, comparison: Comparison) -> None:
    """Of runs with varied settings."""
    report.summary["combinations"] = comparison.summary()
    report.answer = _answer(comparison)
    report.warnings += _gaps(comparison)
    shown = [figure for figure in comparison.main if figure.varies] or comparison.main
    paired = "seed" if comparison.over_seeds else "part of the log"
    runs = " Pale dots are single runs." if comparison.over_seeds else ""
    _plot(report, comparison, shown, "The main figures", f"Bars are 95% confidence intervals.{runs}")
    if comparison.references:
        caption = f"Paired by {paired}, with 95% intervals. A filled dot is a significant difference."
        _plot(report, comparison, shown, f"Differences from {_reference(comparison)}", caption, differences=True)
    for figure in shown:
        _tabulate(report, comparison, figure, headline=True)
    _plot(report, comparison, comparison.others, "The other figures", "Bars are 95% confidence intervals.")
    for figure in comparison.others:
        _tabulate(report, comparison, figure, headline=False)
    rows = [
        (each.label.heading, _value(each.label, each.estimates[0]), _interval(each.label, each.estimates[0]))
        for each in comparison.figures
        if not each.varies and each.label not in [figure.label for figure in shown]
    ]
    report.table("The same in every run", ("figure", "value", "95% interval"), rows)


def _reference(comparison: Comparison) -> str:
    return named(dict(list(comparison.combinations[0].items())[:1]))


def _answer(comparison: Comparison) -> str:
    """The largest significant difference in the first main figure that has one, or else the main figures' span."""
    for figure in (each for each in comparison.main if each.clear):
        index = max(figure.clear, key=lambda index: abs(figure.differences[index].value))
        conditions = dict(list(comparison.combinations[index].items())[1:])
        under = f"At {named(conditions)}, " if conditions else ""
        count = f"; {len(figure.clear)} of the {len(figure.differences)} differences in it are significant"
        return f"{under}{_difference(comparison, figure, index)}{count if len(figure.differences) > 1 else ''}."
    spans = [f"{each.label.words} is {_span(comparison, each)}" for each in comparison.main if each.varies]
    others = ", ".join(each.label.words for each in comparison.others if each.clear)
    elsewhere = f" There are significant differences in {others}." if others else ""
    if not spans:
        same = "; ".join(f"{each.label.words}: {_constant(each)}" for each in comparison.main)
        arms = (
            " and ".join(map(named, comparison.combinations)) if len(comparison.combinations) == 2 else "all settings"
        )
        return f"All runs agree ({same}), with {arms}.{elsewhere}" if same else "No run gave a figure to compare."
    if all(each.count < 2 for figure in comparison.main for each in figure.differences.values()):
        return capitalized(f"{'; '.join(spans)}; these runs cannot tell a difference from chance.")
    return f"{capitalized('; '.join(spans))}, with no significant difference from {_reference(comparison)}.{elsewhere}"


def _difference(comparison: Comparison, figure: Figure, index: int) -> str:
    """Between a combination and its reference. The better comes first, or the higher where neither is better."""
    label, found, pair = figure.label, figure.differences[index], (index, comparison.references[index])
    first, second = pair if found.value * (label.better_sign or 1) > 0 else pair[::-1]
    ahead, behind = (named(dict(list(comparison.combinations[each].items())[:1])) for each in (first, second))
    lead = f"{ahead} is {'ahead of' if label.better_sign else 'higher than'} {behind}: {label.words}"
    amounts = f"{_amount(figure, first)} against {_amount(figure, second)}"
    if figure.yes_or_no:
        return f"{lead} in {amounts}"
    size = found if found.value > 0 else Estimate(-found.value, -found.high, -found.low, found.count)
    return f"{lead} {amounts}, a paired difference of {label.show(size.value, _DIGITS)}{_bracketed(label, size)}"


def _gaps(comparison: Comparison) -> list[str]:
    """A mean over the runs that have a figure can flatter a combination in which few do."""
    ran = np.any([~np.isnan(figure.samples) for figure in comparison.figures], axis=0)
    return [
        f"{lacking} of {ran.sum()} runs have no {each.label.words}; its means are of the other runs, and its "
        "differences of the seeds in which both have one"
        for each in comparison.main
        if comparison.over_seeds and (lacking := (ran & np.isnan(each.samples)).sum())
    ]


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def _share(found: Estimate) -> str:
    return f"{round(found.value * found.count)} of {found.count}"


def _constant(figure: Figure) -> str:
    """The value of a figure that does not vary."""
    value = figure.estimates[0].value
    return cell(bool(value)) if figure.yes_or_no else figure.label.show(value, _DIGITS)


def _amount(figure: Figure, index: int) -> str:
    found = figure.estimates[index]
    return f"{_share(found)} runs" if figure.yes_or_no else figure.label.show(found.value, _DIGITS)


def _span(comparison: Comparison, figure: Figure) -> str:
    """The least and the largest value, each with its combination."""
    indices = [index for index, each in enumerate(figure.estimates) if each.count]
    indices.sort(key=lambda index: figure.estimates[index].value)
    ends = dict.fromkeys((indices[0], indices[-1]))
    return " and ".join(f"{_amount(figure, index)} with {named(comparison.combinations[index])}" for index in ends)


def _value(label: Label, found: Estimate, signed: bool = False) -> str:
    return ("+" if signed and found.value > 0 else "") + cell(label.scaled(found.value))


def _interval(label: Label, found: Estimate) -> str:
    """Rounded to two digits of its width."""
    if math.isnan(found.low):
        return cell(None)
    low, high = label.scaled(found.low), label.scaled(found.high)
    if high - low <= 1e-9 * abs(high):
        return f"{cell(low)} to {cell(high)}"
    decimals = max(0, 1 - math.floor(math.log10(high - low)))
    return f"{low:.{decimals}f} to {high:.{decimals}f}"


def _bracketed(label: Label, found: Estimate) -> str:
    return "" if math.isnan(found.low) else f" (95% interval {_interval(label, found)})"


def _tabulate(report: Report, comparison: Comparison, figure: Figure, headline: bool) -> None:
    label, rows = figure.label, []
    counts = ["runs"] if comparison.over_seeds else []
    header = [*comparison.combinations[0], "share" if figure.yes_or_no else "mean" if counts else "value"]
    header += ["95% interval", *counts, "difference", "95% interval", *(["pairs"] if counts else []), ""]
    for index in _grouped(comparison):
        found, change = figure.estimates[index], figure.differences.get(index)
        row: list[object] = [*comparison.combinations[index].values(), _value(label, found), _interval(label, found)]
        row += [found.count] if counts else []
        if change is not None:
            row += [_value(label, change, signed=True), _interval(label, change), *([change.count] if counts else [])]
            row.append("significant" if index in figure.clear else "")
        rows.append(row + [""] * (len(header) - len(row)))
    report.table(capitalized(label.heading), header, rows, headline)


def _grouped(comparison: Comparison) -> list[int]:
    """The combinations' indices, each reference followed by those that are compared with it."""
    return sorted(range(len(comparison.combinations)), key=lambda index: comparison.references.get(index, index))


def _plot(
    report: Report,
    comparison: Comparison,
    figures: Sequence[Figure],
    title: str,
    caption: str,
    differences: bool = False,
) -> None:
    """A row for each combination, under its conditions, and a panel for each figure."""
    indices = [index for index in _grouped(comparison) if not differences or index in comparison.references]
    if not figures or not indices:
        return
    if len(indices) > _MOST_PLOTTED:
        indices, caption = indices[:_MOST_PLOTTED], f"{caption} The first {_MOST_PLOTTED} combinations are shown."
    compared = [next(iter(each.values())) for each in comparison.combinations]
    colours = {value: COLOURS[number % len(COLOURS)] for number, value in enumerate(dict.fromkeys(compared))}
    heights, ticks = _rows(comparison, indices)
    rows, columns = math.ceil(len(figures) / _COLUMNS), min(len(figures), _COLUMNS)
    with report.plot(title, caption, rows, columns, height=rows * (1.0 + 0.2 * (max(ticks) + 1))) as all_axes:
        panels = np.ravel(all_axes)
        for number, (axes, figure) in enumerate(zip(panels, figures, strict=False)):
            for index, height in heights.items():
                colour = colours[compared[index]]
                if differences:
                    _draw(axes, figure.label, figure.differences[index], height, colour, index in figure.clear)
                    continue
                _draw(axes, figure.label, figure.estimates[index], height, colour, filled=True)
                if comparison.over_seeds and not figure.yes_or_no:
                    runs = figure.samples[index] * figure.label.scaled(1)
                    axes.plot(runs, np.full(len(runs), height + 0.3), ".", color=colour, alpha=0.3, markeredgewidth=0)
            if differences:
                axes.axvline(0, color=INK, linewidth=0.8, zorder=1)
            quantity = f"Δ {figure.label.heading}" if differences else figure.label.heading
            axes.set(xlabel=textwrap.fill(quantity, _LABEL_CHARACTERS // columns), ylim=(max(ticks) + 0.7, -0.7))
            axes.set_yticks(*((list(ticks), list(ticks.values())) if number % columns == 0 else ([], [])))
            axes.ticklabel_format(axis="x", useOffset=False)
            axes.tick_params(axis="y", length=0)
            axes.grid(False, axis="y")
            for height, text in zip(ticks, axes.get_yticklabels(), strict=False):
                text.set_fontweight("normal" if height in heights.values() else "bold")
        for axes in panels[len(figures) :]:
            axes.set_axis_off()


def _rows(comparison: Comparison, indices: Sequence[int]) -> tuple[Mapping[int, int], Mapping[int, str]]:
    """Each combination's row, and each row's text: the compared value, or above a group its conditions."""
    heights, texts, group = {}, list[str](), ""
    for index in indices:
        compared, *conditions = comparison.combinations[index].items()
        if named(dict(conditions)) != group:
            texts.append(group := named(dict(conditions)))
        heights[index] = len(texts)
        texts.append(named(dict([compared])))
    return heights, dict(enumerate(shortened(text, _LONGEST_TICK) for text in texts))


def _draw(axes: Any, label: Label, found: Estimate, height: int, colour: str, filled: bool) -> None:
    axes.plot([label.scaled(found.low), label.scaled(found.high)], [height, height], color=colour, linewidth=2)
    face = colour if filled else "white"
    axes.plot(label.scaled(found.value), height, "o", color=colour, markerfacecolor=face, markersize=5.5, zorder=3)
