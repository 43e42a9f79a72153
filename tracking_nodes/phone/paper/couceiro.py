"""Chapter 4 of Couceiro's SmartLocator thesis: on given traces, or in a simulated room of its size."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.core.sampling import SeedSettings
from tracking_nodes.core.settings import setting
from tracking_nodes.phone.area import Area
from tracking_nodes.phone.dead_reckoning import reckoned_path, steps_of
from tracking_nodes.phone.files.recordings import each_usable, read_trace, recordings
from tracking_nodes.phone.fingerprinting import Fingerprinter
from tracking_nodes.phone.locator import follow
from tracking_nodes.phone.messages import Scan, Step
from tracking_nodes.phone.reports.plots import draw_distribution
from tracking_nodes.phone.reports.replaying import at_waypoints, distances
from tracking_nodes.phone.settings import PUBLISHED, LocatorSettings
from tracking_nodes.phone.simulation import Room, WalkSettings, simulated_trace
from tracking_nodes.phone.survey import Survey, survey_of
from tracking_nodes.phone.trace import Trace
from tracking_nodes.reports.report import COLOURS, Report
from tracking_nodes.runtime.trials import run_trials

TAKES_FILES = True

_LAP = WalkSettings(arena=(0, 0, 5, 13), route=(1, 2, 4, 2, 4, 11, 1, 11), scan_period=0.6)
"""The thesis's phone gave a fix, the mean of three scans, every second or two."""
_LAP_S = 24.0


@dataclass(frozen=True)
class CouceiroSettings(SeedSettings):
    runs: int = setting(24, "", "simulated laps, each in another room", low=1, high=10_000)


defaults = CouceiroSettings()


@dataclass(frozen=True)
class Variant:
    """`part` is wifi, steps, fused or smoothed. `density` counts the thesis's surveyed spots."""

    key: str
    title: str
    published_m: float | None
    part: str
    settings: LocatorSettings
    density: int = 6


_K2 = replace(PUBLISHED, neighbours=2)
_PLAIN = replace(PUBLISHED, match_orientation=False, scans_averaged=1)
VARIANTS = (
    Variant("knn", "KNN, K = 2", 2.1613, "wifi", replace(_K2, matching="knn", match_orientation=False)),
    Variant("wknn", "WKNN, K = 2", 2.2458, "wifi", replace(_K2, match_orientation=False)),
    Variant("orientation", "WKNN with orientation, K = 2", 2.1523, "wifi", _K2),
    Variant("orientation_k3", "WKNN with orientation, K = 3", 1.8602, "wifi", PUBLISHED),
    Variant("dead_reckoning", "Dead reckoning from the true start", 1.6607, "steps", PUBLISHED),
    Variant("fusion_k2", "Fusion, K = 2", 1.3955, "fused", _K2),
    Variant("fusion_k3", "Fusion, K = 3", 2.0191, "fused", PUBLISHED),
    Variant("fusion_sparse", "Fusion, K = 3, sparser map", 2.1703, "fused", PUBLISHED, 4),
    Variant("fusion_dense", "Fusion, K = 3, denser map", 1.9593, "fused", PUBLISHED, 8),
    Variant("fusion_plain", "Fusion, K = 3, no orientation or averaging", None, "fused", _PLAIN),
    Variant("default_wifi", "Default: Wi-Fi alone", None, "wifi", LocatorSettings(radio_field=False)),
    Variant("default", "Default: fusion", None, "fused", LocatorSettings()),
    Variant("default_smoothed", "Default: smoothed", None, "smoothed", LocatorSettings()),
)
_COMPARISONS = (
    ("Weighting", "knn", "wknn"),
    ("Orientation", "wknn", "orientation"),
    ("K from 2 to 3", "orientation", "orientation_k3"),
    ("K from 2 to 3, fused", "fusion_k2", "fusion_k3"),
    ("Sparser map", "fusion_k3", "fusion_sparse"),
    ("Denser map", "fusion_k3", "fusion_dense"),
    ("Fusion against Wi-Fi", "orientation_k3", "fusion_k2"),
    ("Fusion against dead reckoning", "dead_reckoning", "fusion_k2"),
)


def _estimates(variant: Variant, trace: Trace, area: Area, seed: int) -> Array:
    """Rows that begin with time, x and y."""
    settings, health = replace(variant.settings, seed=seed), Health()
    if variant.part in ("fused", "smoothed"):
        return follow(trace, area, settings, health, variant.part == "smoothed")
    steps, times = steps_of(trace, settings, area.calibration, health), trace.waypoints[:, 0]
    if variant.part == "steps":
        path = reckoned_path(steps, times)
        path += complex(*trace.waypoints[0, 1:]) - path[0]
        return np.column_stack([times, path.real, path.imag])
    fingerprinter, fixes = Fingerprinter(settings, area, health), []
    events: list[Step | Scan] = [*steps, *trace.scans]
    for event in sorted(events, key=lambda event: event.time):
        if isinstance(event, Step):
            fingerprinter.on_step(event)
        elif fix := fingerprinter.on_scan(event):
            fixes.append((fix.time, fix.x, fix.y))
    latest = np.searchsorted([fix[0] for fix in fixes], times, side="right") - 1
    return np.array([(time, *fixes[at][1:]) for time, at in zip(times, latest, strict=True) if at >= 0]).reshape(-1, 3)


def _errors(trace: Trace, areas: dict[int, Area], seed: int) -> dict[str, Array]:
    return {
        each.key: distances(at_waypoints(_estimates(each, trace, areas[each.density], seed), trace.waypoints))
        for each in VARIANTS
        if each.density in areas
    }


def _simulated_lap(seed: int) -> dict[str, Array]:
    room = Room(_LAP.arena, seed)
    trace = simulated_trace(_LAP, room, _LAP_S, np.random.default_rng(seed))
    return _errors(trace, {spots: room.surveyed(2, spots // 2) for spots in (4, 6, 8)}, seed)


def _left_out(surveys: list[Survey], seed: int, walk: tuple[int, Trace]) -> dict[str, Array]:
    others = surveys[: walk[0]] + surveys[walk[0] + 1 :]
    halved = [replace(survey, fingerprints=survey.fingerprints[::2]) for survey in others]
    return _errors(walk[1], {6: Area("others", others), 4: Area("half", halved)}, seed)


def reproduce(settings: CouceiroSettings, *files: Path) -> Report:
    health = Health()
    if files:

        def read(path: Path) -> tuple[Trace, Survey]:
            return (trace := read_trace(path, health)), survey_of(trace, health)

        walks = [walk for _, walk in each_usable(recordings(files), read, "Reading", health)]
        if len(walks) < 2:
            raise InputError("each trace is run on a map of the others, so give at least two with waypoints")
        trial = partial(_left_out, [survey for _, survey in walks], settings.seed)
        results = run_trials(trial, list(enumerate(trace for trace, _ in walks)), "Leaving one out")
        source = f"{len(walks)} given traces, each on a map of the others and without a plan"
        source += "; the sparser map has every second fingerprint, and there is no denser one"
    else:
        results = run_trials(_simulated_lap, range(settings.seed, settings.seed + settings.runs), "Simulating")
        source = f"{settings.runs} laps of a simulated room of 5 × 13 m, surveyed at 6 spots (4 sparser, 8 denser)"
    report = _report({key: np.concatenate([each[key] for each in results]) for key in results[0]}, source)
    report.summary = {"data": "traces" if files else "simulated room", "walks": len(results), **report.summary}
    report.health(health)
    return report


def _report(errors: dict[str, Array], source: str) -> Report:
    if not all(map(len, errors.values())):
        raise InputError("no waypoint follows a Wi-Fi fix; give traces of one area that share access points")
    report = Report(
        "Couceiro 2017: SmartLocator",
        f"Ours are from {source}. The thesis's raw signals were not published, so its own run cannot be repeated: "
        "compare the directions of the changes, not the metres.",
    )
    variants = {each.key: each for each in VARIANTS if each.key in errors}
    means = {key: float(each.mean()) for key, each in errors.items()}
    report.summary = {"mean_error_m": means, "published_m": {key: each.published_m for key, each in variants.items()}}
    report.answer = (
        f"The thesis's fusion has a mean error of {means['fusion_k2']:.2f} m here, against "
        f"{means['orientation_k3']:.2f} m by Wi-Fi alone, and the default filter {means['default']:.2f} m."
    )
    rows = [(v.title, v.published_m, means[key], errors[key].max(), errors[key].std()) for key, v in variants.items()]
    report.table("Error (m)", ("", "thesis: mean", "ours: mean", "largest", "σ"), rows, headline=True)
    changes = []
    for title, before, after in _COMPARISONS:
        if after in variants:
            theirs = (variants[after].published_m or 0) / (variants[before].published_m or 1) - 1
            changes.append((title, f"{theirs:+.0%}", f"{means[after] / means[before] - 1:+.0%}"))
    report.table("Change of the mean error", ("", "thesis", "ours"), changes, headline=True)

    with report.plot("Mean error", height=4.5) as axes:
        places = np.arange(len(variants))
        axes.barh(
            places - 0.2, [each.published_m or 0 for each in variants.values()], 0.4, color=COLOURS[7], label="thesis"
        )
        axes.barh(places + 0.2, [means[key] for key in variants], 0.4, label="ours")
        axes.set_yticks(places, [each.title for each in variants.values()])
        axes.invert_yaxis()
        axes.set(xlabel="m")
        axes.legend()
    with report.plot("Fusion and its parts", "At the waypoints after the first, once there is an estimate.") as axes:
        for key in ("orientation_k3", "dead_reckoning", "fusion_k2", "default", "default_smoothed"):
            draw_distribution(axes, errors[key], variants[key].title)
        axes.legend()
    return report
