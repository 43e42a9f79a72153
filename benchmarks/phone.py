"""Fingerprint queries beside scikit-learn, and replay beside the clock. Real data is used where it is at hand."""

import tarfile
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from sklearn.neighbors import NearestNeighbors

from benchmarks import Result, best_time
from tracking_nodes.core.geometry import Array
from tracking_nodes.core.health import Health
from tracking_nodes.files.text import decode
from tracking_nodes.phone.area import Area
from tracking_nodes.phone.files.fingerprint_tables import read_fingerprints, read_table_survey
from tracking_nodes.phone.files.traces import parse_trace
from tracking_nodes.phone.locator import follow
from tracking_nodes.phone.messages import Scan
from tracking_nodes.phone.radio_map import RadioMap, age_weighted
from tracking_nodes.phone.settings import LocatorSettings, NeighbourSettings
from tracking_nodes.phone.simulation import Room, WalkSettings, simulated_trace
from tracking_nodes.phone.survey import survey_of

_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
_QUERIES = 200


def _dense(radio_map: RadioMap, scans: list[Scan], power: float) -> Array:
    rows = np.zeros((len(scans), len(radio_map.columns)))
    for row, scan in zip(rows, scans, strict=True):
        columns, levels, ages = radio_map.known(scan)
        row[columns] = age_weighted(levels, ages, power)
    return rows


def _queries(archive: Path) -> Iterator[Result]:
    with zipfile.ZipFile(archive) as files:
        survey, table = (decode(files.read(f"UJIndoorLoc/{name}Data.csv"), name) for name in ("training", "validation"))
    radio_map = RadioMap(read_table_survey(survey, Health()).fingerprints)
    scans = [row.scan for row in read_fingerprints(table, Health(), strict=True)[0][:_QUERIES]]

    def ours(matching: str) -> float:
        settings = NeighbourSettings(matching=matching, neighbours=13)
        return 1e3 * best_time(lambda: [radio_map.locate(scan, settings) for scan in scans], 3) / len(scans)

    def peer(metric: str, power: float, batch: int) -> float:
        index = NearestNeighbors(n_neighbors=13, algorithm="brute", metric=metric).fit(
            radio_map.matrix(power).toarray()
        )
        batches = _dense(radio_map, scans, power).reshape(-1, batch, len(radio_map.columns))[:20]
        return 1e3 * best_time(lambda: [index.kneighbors(each) for each in batches], 2) / (len(batches) * batch)

    name = "scikit-learn, brute force"
    yield Result(
        "Fingerprint query on UJIIndoorLoc, Sørensen and cosine",
        ours("blend"),
        "ms",
        f"{name}, Sørensen alone, in one batch",
        peer("braycurtis", 2, _QUERIES),
    )
    euclidean = ours("wknn")
    for how, batch in (("one scan at a time", 1), ("in one batch", _QUERIES)):
        what = "Fingerprint query on UJIIndoorLoc, Euclidean"
        yield Result(what, euclidean, "ms", f"{name}, {how}", peer("euclidean", 1, batch))


def _mall_replay(archive: Path) -> Result:
    with tarfile.open(archive) as files:
        texts = {each.name: files.extractfile(each).read().decode() for each in files if each.name.endswith(".txt")}
    traces = {name: parse_trace(text, name, Health()) for name, text in texts.items()}
    surveys = [survey_of(trace, Health()) for name, trace in traces.items() if "/survey/" in name]
    tests = [name for name in texts if "/test/" in name]

    def replay() -> None:
        area = Area("mall", surveys)
        for name in tests:
            follow(parse_trace(texts[name], name, Health()), area, LocatorSettings(), Health())

    what = "Phone replay of 9 mall walks, with parsing and fitting the radio field"
    return Result(what, best_time(replay, 3), "s", "real time", sum(traces[name].duration for name in tests))


def measure() -> Iterator[Result]:
    if (uji := _DATA / "uji" / "UJIndoorLoc.zip").is_file():
        yield from _queries(uji)
    if (mall := _DATA / "phone" / "mall.tar.xz").is_file():
        yield _mall_replay(mall)
    settings = WalkSettings()
    room = Room(settings.arena, 0)
    trace, area = simulated_trace(settings, room, 120, np.random.default_rng(0)), room.surveyed()
    seconds = best_time(lambda: follow(trace, area, LocatorSettings(), Health()), 3)
    yield Result("Phone replay of a simulated walk", seconds, "s", "real time", trace.duration)
