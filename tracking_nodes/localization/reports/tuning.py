"""`tracking tune`: the search, its check on the held-out part, `params.yaml` and the report."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.health import Health
from tracking_nodes.core.settings import declarations
from tracking_nodes.files.yaml_files import write_parameters
from tracking_nodes.localization.batch import run_filter
from tracking_nodes.localization.events import is_range
from tracking_nodes.localization.reports.drive import Drive, read_drive
from tracking_nodes.localization.reports.misaligned_truth import check_truth
from tracking_nodes.localization.reports.plots import thinned
from tracking_nodes.localization.reports.scores import errors_of
from tracking_nodes.localization.settings import FilterSettings
from tracking_nodes.localization.tuning import HELD_OUT, Figures, Piece, measure, search, spaced, split
from tracking_nodes.reports.accuracy import INSIDE
from tracking_nodes.reports.labels import Label, capitalized
from tracking_nodes.reports.plots import BAND_GREY, GREY
from tracking_nodes.reports.report import Report
from tracking_nodes.runtime.trials import Trials

PARAMETER_FILE = "params.yaml"
FORMAT_VERSION = 1
_LEAST_RANGES = 50
_MOST_SIGMAS_DRAWN = 8
_OF_ONE_LOG = ("beacons", "tags", "initial_pose", "initial_pose_sigma", "sensors")


def tune(logs: Sequence[Path], values: Mapping[str, Any], by: str, trials: int, seed: int) -> Report:
    """`by` is `error`, `likelihood` or `auto`."""
    drives = [read_drive(log, values) for log in logs]
    shared = [name for name in declarations(FilterSettings()) if name not in _OF_ONE_LOG or name in values]
    start = FilterSettings().updated({name: getattr(drives[0].settings, name) for name in shared})
    if start.mode == "fix":
        raise InputError("tune works on ranges, not on fixes; give mode:=range, whose settings suit mode fix too")
    drives = [_without_misaligned_truth(drive, by) for drive in drives]
    seen, held_out = split(drives)
    if sum(is_range(piece.events).sum() for piece in seen) < _LEAST_RANGES:
        raise InputError(f"tuning needs {round(_LEAST_RANGES / (1 - HELD_OUT))} usable ranges; record a longer drive")
    has_truth = all(_has_truth(piece) for piece in seen + held_out)
    if by == "error" and not has_truth:
        raise InputError("tuning by error needs truth for the whole of every log; give --by likelihood")
    by_error = has_truth and by != "likelihood"

    progress = Trials("Tuning", trials)
    found, costs = search(seen, start, by_error, progress, seed)
    if math.isinf(min(costs)) or math.isnan(measure(seen, start.updated(found)).mean_nis):
        raise InputError("no setting gives a fix; check that three beacons are heard, and that the map is theirs")
    before, after = measure(held_out, start), measure(held_out, start.updated(found))
    report = Report(
        f"Tuning on {', '.join(drive.log.name for drive in drives)}",
        f"The search saw the first {1 - HELD_OUT:.0%} of each log. The summary is of the rest.",
    )
    old, new = (measure(spaced(held_out), each).surprise for each in (start, start.updated(found)))
    improved = not (after.rmse > before.rmse if by_error else new > old)
    if not improved:
        report.warnings.append("the search's best did worse on the held-out part, so the starting settings are kept")
        found, after, new = {name: getattr(start, name) for name in found}, before, old
    tuned = start.updated(found)
    kept = {name: value for name, value in start.changed().items() if name not in _OF_ONE_LOG} | found
    report.attach(PARAMETER_FILE, write_parameters, kept, f"tracking_nodes parameters, format version {FORMAT_VERSION}")

    report.summary = {"objective": "error" if by_error else "likelihood", "trials": len(costs), "improved": improved}
    if has_truth:
        report.summary |= {
            Label("rmse_before_m", "RMSE before"): before.rmse,
            Label("rmse_m", "RMSE after"): after.rmse,
        }
    report.summary[Label("nll_before", "negative log likelihood of a range, before")] = old
    report.summary |= {Label("nll", "negative log likelihood of a range, after"): new, "params": kept}
    change = f"the RMSE from {before.rmse:.3g} to {after.rmse:.3g} m"
    change = change if by_error else f"a range's negative log likelihood from {old:.3g} to {new:.3g}"
    kept_start = "The search found nothing better than the starting settings."
    report.answer = f"On the held-out part, the tuned settings take {change}." if improved else kept_start
    progress.note_interruption(report, "trials")
    rows = [(name, getattr(start, name), value, declarations(start)[name].unit) for name, value in found.items()]
    report.table("Settings", ("setting", "before", "after", "unit"), rows, headline=True)
    _tabulate(report, measure(seen, start), measure(seen, tuned), before, after)
    _plot_search(report, costs)
    _plot_change(report, max(held_out, key=lambda piece: len(piece.events)), start, tuned, has_truth)
    health = Health()
    for drive in drives:
        health.counts += drive.log.health.counts
        health.warnings |= drive.log.health.warnings
        health.findings |= drive.log.health.findings
    report.health(health)
    return report


def _without_misaligned_truth(drive: Drive, by: str) -> Drive:
    """The search would bend the settings to follow such a truth."""
    log = drive.log
    if not len(log.truth):
        return drive
    if not (
        found := check_truth(log, run_filter(drive.events, drive.settings, drive.beacon_map).estimates, drive.settings)
    ):
        return drive
    if by == "error":
        raise InputError(f"the truth of {log.name} is misaligned; give {found.remedy}, or --by likelihood")
    log.health.warn("truth unused", "a truth that is misaligned is not tuned against; the search went by likelihood")
    return replace(drive, log=replace(log, truth=log.truth[:0]))


def _has_truth(piece: Piece) -> bool:
    times = piece.events["time"]
    return len(times) > 0 and bool(
        ((piece.truth["time"] >= max(piece.scored_from, times[0])) & (piece.truth["time"] <= times[-1])).sum() > 1
    )


def _tabulate(report: Report, *columns: Figures) -> None:
    labels = (
        Label("rmse", "RMSE", "m"),
        Label("inside", INSIDE.words, share=True),
        Label("mean_nis", "mean NIS (ideally 1)"),
        Label("rejected", "ranges rejected, or before a fix", share=True),
    )
    rows = [(capitalized(label.words), *(label.show(getattr(each, label)) for each in columns)) for label in labels]
    header = ("training part, before", "training part, after", "held out, before", "held out, after")
    report.table("Before and after", ("", *header), rows)


def _plot_search(report: Report, costs: list[float]) -> None:
    excess = np.array(costs) - min(costs)
    with report.plot("The search", "The worst trials lie above the plot.", height=3) as axes:
        axes.plot(excess, ".", color=GREY, markersize=4, label="trial")
        axes.plot(np.minimum.accumulate(excess), label="best so far")
        axes.legend()
        axes.set(
            xlabel="trial",
            ylabel="cost − best cost",
            ylim=(-0.002, 0.004 + np.quantile(excess[np.isfinite(excess)], 0.7)),
        )


def _plot_change(report: Report, piece: Piece, start: FilterSettings, tuned: FilterSettings, has_truth: bool) -> None:
    title = "Error before and after" if has_truth else "Innovations before and after"
    origin = piece.events["time"][0]
    with report.plot(title, "On the longest log; the grey part was held out.", height=3) as axes:
        for label, settings in (("before", start), ("after", tuned)):
            run = run_filter(piece.events, settings, piece.beacon_map)
            if has_truth:
                errors = errors_of(run.estimates, piece.truth)
                axes.plot(thinned(errors.time) - origin, thinned(errors.distance), linewidth=0.7, label=label)
            else:
                size = np.abs(run.outcomes["innovation"]) / np.sqrt(run.outcomes["variance"])
                axes.plot(
                    thinned(run.ranges["time"]) - origin,
                    thinned(size).clip(0, _MOST_SIGMAS_DRAWN),
                    ".",
                    markersize=2,
                    label=label,
                )
        axes.axvspan(piece.scored_from - origin, piece.events["time"][-1] - origin, color=BAND_GREY, zorder=0)
        axes.set(xlabel="time (s)", ylabel="position error (m)" if has_truth else "|innovation| / σ", ylim=(0, None))
        axes.legend()
