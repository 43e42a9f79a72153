"""Section 5: selection with the target's true position known, scored by the centroid's exact error."""

import math

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.network.crlb import error_bound
from tracking_nodes.network.exhaustive_search import exhaustive_gns, optimal_set
from tracking_nodes.network.measurement_models import BearingModel, BinaryModel, squared_length
from tracking_nodes.network.position_estimators import expected_centroid_error
from tracking_nodes.reports.report import COLOURS, Report
from tracking_nodes.runtime.trials import run_trials

Finding = tuple[str, str, bool]
"""What the paper says, what was measured, and whether the two agree."""

SENSORS, DISC_RADIUS_M = 15, 100.0
COUNTS = (2, 3, 4, 5)
LEVELS = (0.78, 0.28)
METHODS = ("closest", "gns")
_DETECTION_RANGE_M, _FALSE_ALARM = 3.5, 0.1
_BEARING_SIGMA_RAD = 0.05
_PAPER_GNS_INCREASE, _TOLERANCE = 16.0, 3.0
"""In percent, and in percentage points."""


def one_layout(seed: int) -> tuple[Array, Array]:
    """Binary sensors: (is optimal, relative increase in RMS error) by level, count and method.

    Bearing sensors: the relative increase in the RMS bound of the closest over those of GNS, by count.
    """
    random = np.random.default_rng(seed)
    ranges, angles = DISC_RADIUS_M * np.sqrt(random.random(SENSORS)), random.uniform(0, math.tau, SENSORS)
    offsets = ranges[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    offsets = offsets[np.argsort(squared_length(offsets))]
    models = [BinaryModel(_DETECTION_RANGE_M, level, _FALSE_ALARM) for level in LEVELS]
    binary = [[_binary(model, offsets, count) for count in COUNTS] for model in models]
    return np.array(binary), np.array([_bearings(offsets, count) for count in COUNTS])


def _binary(model: BinaryModel, offsets: Array, count: int) -> list[tuple[bool, float]]:
    best = optimal_set(model, offsets, count)
    least = expected_centroid_error(model, offsets[best])
    return [
        (np.array_equal(chosen, best), math.sqrt(expected_centroid_error(model, offsets[chosen]) / least) - 1)
        for chosen in (np.arange(count), exhaustive_gns(model.information(offsets), count))
    ]


def _bearings(offsets: Array, count: int) -> float:
    information = BearingModel(_BEARING_SIGMA_RAD).information(offsets)
    best = error_bound(information[exhaustive_gns(information, count)].sum(axis=0))
    return math.sqrt(error_bound(information[:count].sum(axis=0)) / best) - 1


def report_clairvoyant(report: Report, seeds: range) -> list[Finding]:
    binary, bearings = zip(*run_trials(one_layout, seeds, "Clairvoyant study"), strict=True)
    agreement, increase = np.moveaxis(100 * np.mean(binary, axis=0), -1, 0)
    # A pair in line with the target has no finite bound, so the mean would be that of the worst layout.
    bearing_increase = 100 * np.quantile(bearings, (0.5, 0.9), axis=0)

    keys = ("detection_probability", "active", *(f"{m}_{f}_percent" for f in ("optimal", "increase") for m in METHODS))
    rows = [
        (level, count, *agreement[row, column], *increase[row, column])
        for row, level in enumerate(LEVELS)
        for column, count in enumerate(COUNTS)
    ]
    report.summary["clairvoyant"] = [dict(zip(keys, row, strict=True)) for row in rows]
    header = ("P_d0", "sensors", "closest is optimal (%)", "GNS is (%)", "closest: more error (%)", "GNS: more (%)")
    report.table("Clairvoyant study", header, rows, headline=True)
    _plot(report, agreement, increase)
    title = "Bearing sensors in the same layouts: RMS bound of the closest over that of GNS"
    report.table(title, ("sensors", "median (%)", "90th percentile (%)"), zip(COUNTS, *bearing_increase, strict=True))

    closest, gns, level_gap = increase[..., 0], increase[:, 2:, 1].mean(), np.abs(increase[0] - increase[1]).max()
    return [
        (
            "The closest set is usually the optimal one",
            f"in {agreement[..., 0].min():.0f} to {agreement[..., 0].max():.0f}% of layouts",
            bool(agreement[..., 0].min() > 50),
        ),
        ("Its error is less than 1% above the optimum", f"at most {closest.max():.2f}%", bool(closest.max() < 1)),
        (
            "GNS has more error than the closest",
            f"{increase[..., 1].min():.1f} to {increase[..., 1].max():.1f}% above the optimum",
            bool((increase[..., 1] > closest).all()),
        ),
        (
            "GNS levels out 16% above the optimum",
            f"{gns:.1f}% at 4 and 5",
            bool(abs(gns - _PAPER_GNS_INCREASE) < _TOLERANCE),
        ),
        ("The detection level hardly matters", f"at most {level_gap:.1f} points apart", bool(level_gap < _TOLERANCE)),
        (
            "With 2 or 3 bearing sensors GNS beats the closest",
            f"by a median of {bearing_increase[0, 0]:.0f}% and {bearing_increase[0, 1]:.0f}%",
            bool(bearing_increase[0, :2].min() > 0),
        ),
    ]


def _plot(report: Report, agreement: Array, increase: Array) -> None:
    with report.plot("Selection against the optimum", "The paper's figures 3 and 4.", columns=2) as panels:
        for axes, values in zip(panels, (agreement, increase), strict=True):
            for row, (level, style) in enumerate(zip(LEVELS, ("o-", "s--"), strict=True)):
                for index, method in enumerate(METHODS):
                    axes.plot(
                        COUNTS, values[row, :, index], style, color=COLOURS[index], label=f"{method}, {level:.0%}"
                    )
            axes.set(xlabel="active sensors", xticks=COUNTS)
        panels[1].plot(COUNTS[2:], 2 * [_PAPER_GNS_INCREASE], ":", color="black", label="gns in the paper")
        panels[0].set(ylabel="layouts with the optimal set (%)", ylim=(0, 100))
        panels[1].set(ylabel="increase in RMS error (%)")
        panels[1].legend()
