"""Section 6: the whole tracker with each selector, on the `sensor_network` scenario and the same seeds."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tracking_nodes.core.geometry import Array
from tracking_nodes.network.nodes.sensor_field import SensorFieldSettings
from tracking_nodes.network.paper._clairvoyant import Finding
from tracking_nodes.network.pcrlb import best_information, filtering_bound
from tracking_nodes.network.reports.run import MEAN_ACTIVE, NetworkRun
from tracking_nodes.network.scenarios.sensor_network import network_run
from tracking_nodes.reports.accuracy import RMSE
from tracking_nodes.reports.report import Report
from tracking_nodes.runtime.offline import run_offline
from tracking_nodes.runtime.runs import combine
from tracking_nodes.runtime.scenario import load_scenario
from tracking_nodes.runtime.trials import run_trials

FRISBEES = {f"Frisbee, {r} m": {"tracker": "kalman", "selector": "frisbee_memory", "radius": r} for r in (5, 6, 7)}
GNS = {f"GNS, {count}": {"tracker": "kalman", "selector": "gns", "active": count} for count in (16, 24, 32)}
DEFAULT = "default"
METHODS: dict[str, dict[str, Any]] = {**FRISBEES, **GNS, DEFAULT: {}}
_SHOWN_SNAPSHOTS = (10, 35)
_BOUND_COUNTS = (6, 12, 18, 24, 36)
_AS_GOOD_RATIO = 1.1
"""An RMSE up to this multiple of another counts as equally good."""

Figures = dict[str, dict[str, Any]]
"""Each method's summary over all seeds."""


@dataclass(frozen=True)
class Trial:
    """One run: `errors` is (snapshots, 2); `shown` holds the active sets of the paper's figures 15 to 18."""

    summary: dict[str, Any]
    errors: Array
    active: Array
    shown: list[set[str]]


def one_seed(seed: int) -> tuple[dict[str, Trial], list[float]]:
    """Each method's run, and the mean PCRLB (m²) on the same sensors and path for each of `_BOUND_COUNTS`."""
    trials = {}
    for name, settings in METHODS.items():
        scenario = load_scenario("sensor_network", {**settings, "seed": seed})
        run = network_run(scenario, run_offline(scenario))
        assert run is not None
        shown = [set(run.awake[number - 1].sensors) for number in _SHOWN_SNAPSHOTS]
        trials[name] = Trial(run.summary(scenario.options), run.estimates - run.truth, run.active_counts, shown)
    assert run is not None
    return trials, [_mean_bound(run, scenario.settings_of("sensor_field"), count) for count in _BOUND_COUNTS]


def _mean_bound(run: NetworkRun, field: SensorFieldSettings, count: int) -> float:
    information = best_information(field.binary_model(), run.sensor_map.positions, run.truth, count)
    leg_starts = np.array(field.target_waypoints[:-3:3])
    bounds = filtering_bound(run.times - run.times[0], information, leg_starts, field.cue_sigma, field.cue_speed_sigma)
    return float(bounds.mean())


def report_tracking(report: Report, seeds: range) -> list[Finding]:
    by_seed, squared_bounds = zip(*run_trials(one_seed, seeds, "Tracking study"), strict=True)
    bounds = list(zip(_BOUND_COUNTS, np.sqrt(np.mean(squared_bounds, axis=0)).tolist(), strict=True))
    trials = {name: [each[name] for each in by_seed] for name in METHODS}
    figures = {name: combine([trial.summary for trial in trials[name]]) for name in METHODS}
    keys = ("mean_active", "rmse_m", "lost", "energy_j")
    report.summary["tracking"] = {name: {key: figures[name][key] for key in keys} for name in METHODS}
    report.summary |= {key: figures[DEFAULT][key] for key in (RMSE, MEAN_ACTIVE)}
    rows = [(name, *(figures[name][key] for key in keys)) for name in METHODS]
    report.table("Tracking study", ("method", "sensors awake", "RMSE (m)", "runs lost", "energy (J)"), rows, True)
    report.note(
        "The paper gives neither its path, its false-alarm rate nor its process noise, and shows this study in plots "
        "only, so its conclusions are compared. The Frisbee has memory. Lost runs count in the RMSE."
    )
    report.summary["pcrlb"] = [{"active": count, "rmse_m": bound} for count, bound in bounds]
    title = "PCRLB, for any selector and a tracker that is told when the target turns"
    report.table(title, ("sensors awake", "least RMSE (m)"), bounds, headline=True)
    _plot_error_against_sensors(report, figures, bounds)
    _plot_snapshots(report, trials)
    return _findings(trials, figures)


def _curve(figures: Figures, names: Any) -> Array:
    """Sensors awake and RMSE, one column for each method."""
    return np.array([[figures[name][key] for name in names] for key in ("mean_active", "rmse_m")])


def _findings(trials: dict[str, list[Trial]], figures: Figures) -> list[Finding]:
    frisbee, gns = _curve(figures, FRISBEES), _curve(figures, GNS)
    count = min(frisbee[0, -1], gns[0, -1])
    low = max(frisbee[0, 0], gns[0, 0])
    pairs = [(each, np.interp(each, *frisbee), np.interp(each, *gns)) for each in (low, count)]
    smallest, fewest = trials[next(iter(FRISBEES))], trials[next(iter(GNS))]
    shared = np.mean(
        [
            len(ours & theirs) / len(ours)
            for first, second in zip(fewest, smallest, strict=True)
            for ours, theirs in zip(first.shown, second.shown, strict=True)
        ]
    )
    active = np.mean([trial.active for trial in trials[list(FRISBEES)[-1]]], axis=0)
    return [
        *(
            (
                f"Frisbee tracks as well as GNS (at {each:.0f} sensors)",
                f"{ours:.2f} m and {theirs:.2f} m, interpolated",
                bool(ours < _AS_GOOD_RATIO * theirs),
            )
            for each, ours, theirs in pairs
        ),
        ("GNS 16 and Frisbee 5 m mostly wake the same sensors", f"{shared:.0%} of those of GNS", bool(shared > 0.5)),
        (
            "The Frisbee wakes more in the centre than at the border",
            f"{active.max():.0f} against {active[0]:.0f} and {active[-1]:.0f} at the ends, at 7 m",
            bool(active[len(active) // 2] > max(active[0], active[-1])),
        ),
    ]


def _plot_error_against_sensors(report: Report, figures: Figures, bounds: list[tuple[int, float]]) -> None:
    with report.plot("Error against sensors awake") as axes:
        for label, names in (("Frisbee with memory, Kalman", FRISBEES), ("GNS, Kalman", GNS), (DEFAULT, [DEFAULT])):
            axes.plot(*_curve(figures, names), "o-", label=label)
        axes.plot(*np.transpose(bounds), ":", color="black", label="PCRLB")
        axes.set(xlabel="mean sensors awake", ylabel="RMSE (m)", xlim=(0, None))
        axes.legend()


def _plot_snapshots(report: Report, trials: dict[str, list[Trial]]) -> None:
    with report.plot("Sensors in the Frisbee", "The paper's figure 6.", height=3) as axes:
        for name in FRISBEES:
            axes.plot(np.mean([trial.active for trial in trials[name]], axis=0), label=name)
        axes.set(xlabel="snapshot", ylabel="mean sensors awake", ylim=(0, None))
        axes.legend()
    caption = "The paper's figures 7 to 14. The target turns at snapshot 24."
    with report.plot("Bias and scatter", caption, rows=2, columns=2, height=6.5) as panels:
        for name, runs in trials.items():
            errors = np.array([trial.errors for trial in runs])
            style = {"color": "black"} if name == DEFAULT else {"linestyle": "--" if name in GNS else "-"}
            for axis, letter in enumerate("xy"):
                panels[0, axis].plot(errors[..., axis].mean(axis=0), label=name, **style)
                panels[1, axis].plot(errors[..., axis].std(axis=0), **style)
                panels[0, axis].set(ylabel=f"bias in {letter} (m)")
                panels[1, axis].set(xlabel="snapshot", ylabel=f"standard deviation in {letter} (m)")
        panels[0, 0].legend()
