"""The errors of real UWB ranges against their logs' truth, beside the simulator's on the same paths."""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from benchmarks._real_logs import uwb
from tracking_nodes.core.geometry import GAUSSIAN_MEDIAN, Array, rotated
from tracking_nodes.core.obstacles import RoomSettings
from tracking_nodes.core.room import Room
from tracking_nodes.files.tables import read_positions
from tracking_nodes.localization.simulation.uwb import UwbModel, UwbSettings

_LOGS = (
    "cuhk_fast",
    "inrol1",
    "isas1",
    "dsl_circle",
    "nesl1",
    "rcv1",
    "rcv6",
    "sair1",
    "tiers_out_line",
    "hanyang_los1",
)
"""One or two of each site whose anchors stand still."""
_OUTLIER_M = 0.5
_APART_M = 0.5
_MOST_RANGES = 1500
_SEEDS = 3
_HEADER = ("Ranges", "Common offset", "Anchors' offsets", "White", "Follows the place", "Left after 0.5 m", "Outliers")

Link = tuple[str, Array, Array]
"""A beacon's name, the tag's true places and the errors of its ranges there."""


def _spread(values: Array) -> float:
    return float(np.median(abs(values - np.median(values)))) / GAUSSIAN_MEDIAN


def statistics(links: list[Link]) -> list[float]:
    """In the order of the table. The share of the variance left after some distance comes from the variogram."""
    offsets = np.array([np.median(errors) for _, _, errors in links])
    errors = np.concatenate([link[2] - offset for link, offset in zip(links, offsets, strict=True)])
    white = _spread(np.concatenate([np.diff(link[2]) for link in links])) / np.sqrt(2)
    lasting = max(_spread(errors) ** 2 - white**2, 1e-6)
    changes = []
    for _, places, error in links:
        apart = np.linalg.norm(places[:, None, :2] - places[:, :2], axis=-1)
        changes.append((error[:, None] - error)[abs(apart - _APART_M) < 0.1])
    left = 1 - (_spread(np.concatenate(changes)) ** 2 / 2 - white**2) / lasting
    outliers = np.mean(abs(errors) > _OUTLIER_M)
    return [offsets.mean(), offsets.std(ddof=1), white, np.sqrt(lasting), np.clip(left, 0, 1), outliers]


def _real_links(folder: Path) -> list[Link]:
    ranges, truth = (
        np.genfromtxt(folder / name, None, delimiter=",", names=True) for name in ("ranges.csv", "truth.csv")
    )
    beacons, tags = read_positions(folder / "beacons.csv", "beacon"), read_positions(folder / "tags.csv", "tag")
    tag, mount = next(iter(tags.items()))
    if "tag" in ranges.dtype.names:
        ranges = ranges[ranges["tag"].astype(str) == tag]
    ranges = ranges[(ranges["time"] > truth["time"][0]) & (ranges["time"] < truth["time"][-1])]
    links = []
    for name, beacon in beacons.items():
        own = ranges[ranges["beacon"].astype(str) == name]
        own = own[:: 1 + len(own) // _MOST_RANGES]
        at = {
            key: np.interp(own["time"], truth["time"], np.unwrap(truth[key]) if key == "yaw" else truth[key])
            for key in truth.dtype.names
        }
        places = np.column_stack([at["x"], at["y"], at.get("z", np.full(len(own), mount[2]))])
        places[:, :2] += rotated(np.array(mount), at.get("yaw", 0.0))
        errors = own["range"] - np.linalg.norm(places - beacon, axis=1)
        if (kept := np.isfinite(errors)).any():
            links.append((name, places[kept], errors[kept]))
    return links


def _simulated_links(folder: Path, real: list[Link], seed: int) -> list[Link]:
    beacons = read_positions(folder / "beacons.csv", "beacon")
    model = UwbModel(UwbSettings(seed=seed, uwb_reach=1000), beacons, Room(RoomSettings()), np.random.default_rng(seed))
    links = []
    for name, places, _ in real:
        measured = np.array([model.ranges_from(place)[model.names.index(name)] for place in places])
        errors = measured - np.linalg.norm(places - beacons[name], axis=1)
        links.append((name, places[np.isfinite(errors)], errors[np.isfinite(errors)]))
    return links


def _row(name: str, figures: Sequence[float]) -> Sequence[str]:
    return name, *(f"{each:.3f} m" for each in figures[:4]), f"{figures[4]:.2f}", f"{figures[5]:.1%}"


def table() -> Iterator[Sequence[str]]:
    yield _HEADER
    real, simulated = [], []
    with tempfile.TemporaryDirectory() as scratch:
        logs = [*uwb(Path(scratch, "first")), *uwb(Path(scratch, "second"), "more_uwb.tar.xz")]
        for index, log in enumerate(each for each in logs if each.name in _LOGS):
            real.append(statistics(links := _real_links(log.path)))
            seeds = range(index * _SEEDS, (index + 1) * _SEEDS)
            simulated += [statistics(_simulated_links(log.path, links, seed)) for seed in seeds]
            yield _row(log.name, real[-1])
    if real:
        yield _row("Median of the logs, unsigned", np.median(np.abs(real), axis=0))
        yield _row("Simulated on their paths, likewise", np.median(np.abs(simulated), axis=0))
