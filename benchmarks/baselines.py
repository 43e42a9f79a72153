"""`tracking survey` on ranges between anchors: a real site, and made-up ones where links are missing and blocked."""

import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from benchmarks._real_logs import uwb
from tracking_nodes.core.geometry import Array
from tracking_nodes.files.tables import read_positions
from tracking_nodes.localization.survey.network.layouts import aligned, complex_of
from tracking_nodes.localization.survey.network.links import Links, baseline_links
from tracking_nodes.localization.survey.network.sources import knowledge_of
from tracking_nodes.localization.survey.network.surveyor import survey_network

_SEEDS = range(100, 106)
_STATED_SIGMA_M, _LOST, _BLOCKED = 0.06, 0.12, 0.12
_WRONG_M, _WRONG_SIGMAS = 0.5, 3.0


def _room(random: np.random.Generator) -> tuple[Array, float]:
    angles = (np.arange(8) + random.uniform(-0.2, 0.2, 8)) * np.pi / 4
    outward = np.column_stack([np.cos(angles), np.sin(angles)])
    return outward / abs(outward).max(axis=1, keepdims=True) * (7, 4.5), np.inf


def _hall(random: np.random.Generator) -> tuple[Array, float]:
    return np.mgrid[:7, :4].reshape(2, -1).T * 9 + random.uniform(-3, 3, (28, 2)), 19.0


def _corridors(random: np.random.Generator) -> tuple[Array, float]:
    steps, corners = np.arange(36) / 36 * 160, (0, 55, 80, 135, 160)
    middle = np.column_stack([np.interp(steps, corners, axis) for axis in ((0, 55, 55, 0, 0), (0, 0, 25, 25, 0))])
    return middle + random.choice([-1.2, 1.2], (36, 2)), 17.0


def _made_up(site: Callable[[np.random.Generator], tuple[Array, float]], seed: int) -> tuple[Array, Links]:
    plane, reach = site(random := np.random.default_rng(seed))
    places, (first, second) = (
        np.column_stack([plane, random.uniform(1.5, 3, len(plane))]),
        np.triu_indices(len(plane), 1),
    )
    distances, delays = np.linalg.norm(places[first] - places[second], axis=1), random.normal(0, 0.04, len(plane))
    ranges = random.normal(distances, 0.05) + delays[first] + delays[second] + random.normal(0, 0.1)
    ranges += (random.random(len(ranges)) < _BLOCKED) * random.uniform(0.3, 2, len(ranges))
    heard = (distances < reach) & (random.random(len(ranges)) > _LOST)
    return places, baseline_links(first[heard], second[heard], ranges[heard])


def _figures(places: Array, links: Links, taped: bool = True) -> list[float]:
    """In the order of the table."""
    given, start = places * (np.nan, np.nan, 1 if taped else np.nan), time.process_time()
    found = survey_network(links, knowledge_of(given, np.zeros(len(places), bool), None, False), _STATED_SIGMA_M)
    seconds, true = time.process_time() - start, complex_of(places[found.placed])
    sigmas, firm = (
        np.hypot(*found.sigmas[:, :2].T),
        ~np.any([each.part for each in found.rivals] + [true.real * 0], axis=0),
    )
    errors = abs(aligned(complex_of(found.places), true, np.ones(len(true))) - true)
    firm_errors = abs(aligned(complex_of(found.places), true, firm + 1e-9) - true)
    wrong = firm & (firm_errors > np.maximum(_WRONG_M, _WRONG_SIGMAS * sigmas))
    measured = 2 * len(links) / len(places) / (len(places) - 1)
    return [measured, float(np.sqrt(np.mean(errors**2))), len(places) - firm.sum(), wrong.sum(), seconds]


def _row(name: str, runs: list[list[float]]) -> Sequence[str]:
    measured, errors, named, wrong, seconds = np.transpose(runs)
    error = f"{np.median(errors):.3f} m" + f", worst {errors.max():.2f}" * (len(runs) > 1)
    return (
        name,
        f"{measured.mean():.0%}",
        error,
        f"{named.mean():.1f}",
        f"{wrong.mean():.1f}",
        f"{seconds.mean():.1f} s",
    )


def table() -> Iterator[Sequence[str]]:
    yield "Site", "Pairs measured", "Error", "Anchors named as doubtful", "Over 0.5 m and 3 σ off, unnamed", "CPU"
    with tempfile.TemporaryDirectory() as scratch:
        for log in (each.path for each in uwb(Path(scratch), "more_uwb.tar.xz") if each.name == "nesl1"):
            places = np.array(list(read_positions(log / "beacons.csv", "beacon").values()))
            links = baseline_links(*np.loadtxt(log / "baselines.csv", delimiter=",", skiprows=1).T)
            yield _row("`nesl1`, real, 8 anchors", [_figures(places, links)])
            yield _row("The same without heights", [_figures(places, links, taped=False)])
    for name, site in (("Rooms, 8", _room), ("Halls, 28", _hall), ("Rings of corridors, 36", _corridors)):
        yield _row(f"{name} anchors", [_figures(*_made_up(site, seed)) for seed in _SEEDS])
